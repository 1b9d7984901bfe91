package ranks

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"time"
)

const (
	usualBeat = 100 * time.Millisecond
	// A rank that has missed this many beats is taken for dead. They are counted and not timed,
	// so a job may be suspended for any time.
	patience = 600
	// So many suffice once the run is to stop, as its time may be up.
	haste = 50
)

// What a rank can tell with a beat.
const (
	alarm   = 1 << iota // it has been told to stop, or cannot go on
	request             // of Relay
	closing
)

// pulse reaches the other ranks in the midst of their work, which between two meetings may last
// hours. It also notices a rank that has died, if the launcher does not.
type pulse struct {
	alive context.Context // ends once contact is lost
	lose  context.CancelCauseFunc

	flags   atomic.Uint64
	run     atomic.Pointer[context.Context] // once there is one
	answer  atomic.Pointer[func()]          // to a request
	closing chan struct{}
	done    chan struct{}
}

// startPulse calls hurry once the ctx of any rank has ended, any raises the alarm, or contact is lost.
func startPulse(ctx context.Context, link Link, beat time.Duration, hurry func()) *pulse {
	p := &pulse{closing: make(chan struct{}), done: make(chan struct{})}
	alive, lose := context.WithCancelCause(context.Background())
	p.alive, p.lose = alive, func(err error) { lose(err); hurry() }
	go func() {
		defer close(p.done)
		beat := cmp.Or(beat, usualBeat)
		for p.alive.Err() == nil {
			select {
			case <-p.closing:
				p.raise(closing)
			case <-time.After(beat):
			}
			if ctx.Err() != nil {
				p.raise(alarm)
			}
			some, all := p.share(link, beat)
			if some&alarm != 0 {
				hurry()
			}
			if answer := p.answer.Load(); some&request != 0 && answer != nil {
				(*answer)()
			}
			if all&closing != 0 {
				return
			}
		}
		p.outlast(link, beat)
	}()
	return p
}

// outlast keeps the survivors of a loss alive until the leader has closed: a launcher that sees one
// end kills all, and so the leader in the middle of its checkpoint.
func (p *pulse) outlast(link Link, beat time.Duration) {
	for link.Rank() == 0 {
		select {
		case <-p.closing:
			return
		case <-time.After(beat):
			link.Sign()
		}
	}
	for silent := 0; silent < patience; silent++ {
		if time.Sleep(beat); link.Signed() {
			silent = 0
		}
	}
}

func (p *pulse) raise(flag uint64) { p.flags.Or(flag) }

// share returns the flags that some rank has raised, and those that all have.
func (p *pulse) share(link Link, beat time.Duration) (some, all uint64) {
	words, answered := make([]uint64, link.Size()), make(chan error, 1)
	words[link.Rank()] = p.flags.And(^uint64(request))
	go func() { answered <- link.Gather(p.alive, words, slices.Repeat([]int{1}, len(words))) }()
	for missed := 0; ; missed++ {
		select {
		case err := <-answered:
			if err != nil {
				p.lose(err)
				return 0, 0
			}
			all = words[0]
			for _, flags := range words {
				some, all = some|flags, all&flags
			}
			return some, all
		case <-time.After(beat):
			if run := p.run.Load(); missed >= patience || missed >= haste && link.Rank() == 0 && run != nil && (*run).Err() != nil {
				p.lose(fmt.Errorf("it has not answered for %v", time.Duration(missed)*beat))
			}
		}
	}
}

// stop returns once all ranks have called it, or else with the cause.
func (p *pulse) stop() error {
	close(p.closing)
	<-p.done
	return context.Cause(p.alive)
}

// Relay returns a function that any rank may call, from any goroutine, to have the leader call
// answer. Calls that come close together may count as one.
func (t *Team) Relay(answer func()) (ask func()) {
	if t == nil {
		return answer
	}
	if t.Leads() {
		t.pulse.answer.Store(&answer)
	}
	return func() { t.pulse.raise(request) }
}
