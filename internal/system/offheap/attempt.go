package offheap

import (
	"context"
	"errors"
	"sync/atomic"
	"unsafe"

	"github.com/wtpm-fci/wtpm/internal/system/toll"
	"github.com/wtpm-fci/wtpm/parallel"
)

// Refusal tells why an array cannot be had. An allocation panics with it, since its callers
// are too many and too hot to return errors; Catch and Attempt make it one again.
type Refusal string

func (r Refusal) Error() string { return string(r) }

// Refused reports whether an error is or wraps a Refusal.
func Refused(err error) bool { return errors.As(err, new(Refusal)) }

// Catch calls work, and returns its error or the Refusal that has ended it. Arrays that
// nothing refers to any more then stay until Close.
func (l *Ledger) Catch(work func() error) error {
	err := l.catch(work)
	if l != nil && err != nil && Refused(err) {
		l.forsaken = true
	}
	return err
}

func (l *Ledger) catch(work func() error) (err error) {
	defer func() {
		if failure := recover(); failure != nil {
			var refusal Refusal
			if err, _ = failure.(error); !errors.As(err, &refusal) {
				panic(failure)
			}
			err = refusal
		}
		if l != nil && l.Refused != nil && err != nil && Refused(err) {
			l.Refused(err)
		}
	}()
	return work()
}

// Attempt calls build, which is given up at its next task if ctx ends or memory is refused.
// After any error, undo runs unless it is nil, and then every array that build has made is
// freed. So undo must free or forget those that others refer to.
func (l *Ledger) Attempt(ctx context.Context, pool *parallel.Pool, build func() error, undo func()) error {
	var first int
	if l != nil {
		first = l.journal.open()
		defer l.journal.close()
	}
	err := pool.Interruptible(ctx, func() error { return l.catch(build) })
	if err != nil && undo != nil {
		undo()
	}
	if err != nil && l != nil {
		for _, entry := range l.journal.since(first) {
			Free(entry.owner, entry.memory)
		}
	}
	return err
}

// journal lists the live arrays that the attempts in progress have made.
type journal struct {
	attempts atomic.Int32
	mutex    toll.Mutex
	count    int
	entries  map[unsafe.Pointer]entry
}

type entry struct {
	owner  *Ledger
	memory []byte
	number int
}

// open begins an attempt, and returns the number of its first array.
func (j *journal) open() int {
	if j.attempts.Add(1) == 1 {
		j.entries = map[unsafe.Pointer]entry{}
	}
	return j.count
}

func (j *journal) close() {
	if j.attempts.Add(-1) == 0 {
		j.entries = nil
	}
}

func (j *journal) enter(owner *Ledger, memory []byte) {
	if j.attempts.Load() > 0 && len(memory) > 0 {
		j.mutex.Lock()
		defer j.mutex.Unlock()
		j.entries[unsafe.Pointer(&memory[0])] = entry{owner, memory, j.count}
		j.count++
	}
}

func (j *journal) strike(base unsafe.Pointer) {
	if j.attempts.Load() > 0 {
		j.mutex.Lock()
		defer j.mutex.Unlock()
		delete(j.entries, base)
	}
}

func (j *journal) since(first int) (entries []entry) {
	for _, e := range j.entries {
		if e.number >= first {
			entries = append(entries, e)
		}
	}
	return entries
}
