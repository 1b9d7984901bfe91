package offheap

import (
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strings"
	"sync"
	"unsafe"
)

// This file and quarantine.go serve only the build with the tag checkmem. There a free
// panics unless it returns a whole, live array to the ledger that made it, and so does
// closing a ledger that has live arrays.

// array is what the checking build knows of an allocation.
type array struct {
	memory      []byte
	owner       *Ledger
	made, freed callers
}

// tracked is one table for all ledgers, so that it knows the arrays of other runs.
var tracked struct {
	sync.Mutex
	live map[unsafe.Pointer]*array
}

func (l *Ledger) track(memory []byte) {
	if len(memory) == 0 {
		return
	}
	a := &array{memory: memory, owner: l, made: here()}
	tracked.Lock()
	defer tracked.Unlock()
	if tracked.live == nil {
		tracked.live = map[unsafe.Pointer]*array{}
	}
	tracked.live[unsafe.Pointer(&memory[0])] = a
}

// checkedFree takes the place of relinquish. The ledger may be nil.
func (l *Ledger) checkedFree(memory []byte) {
	if len(memory) == 0 {
		return
	}
	base := unsafe.Pointer(&memory[0])
	tracked.Lock()
	a := tracked.live[base]
	if a != nil && a.owner == l && len(a.memory) == len(memory) {
		delete(tracked.live, base)
	}
	tracked.Unlock()
	switch {
	case a == nil && l == nil: // an ordinary slice
	case a == nil:
		if a = l.quarantined(base); a != nil {
			panic(fmt.Sprintf("offheap: an array was freed twice: made at %v, first freed at %v", a.made, a.freed))
		}
		panic("offheap: a freed array is not live: it was freed long ago, or cut at its start, or no ledger made it")
	case a.owner != l:
		panic(fmt.Sprintf("offheap: an array was freed through the wrong ledger: made at %v", a.made))
	case len(a.memory) != len(memory):
		panic(fmt.Sprintf("offheap: %d bytes were freed of an array of %d: made at %v", len(memory), len(a.memory), a.made))
	default:
		a.freed = here()
		l.used.Add(-int64(len(memory)))
		l.confine(a)
	}
}

// checkClose forgets the arrays of l and of its workers, which must all have been freed.
func (l *Ledger) checkClose() {
	owners := map[*Ledger]bool{l: true}
	for i := range l.workers {
		owners[&l.workers[i]] = true
	}
	sizes := map[string][]int{} // by where they were made
	tracked.Lock()
	for base, a := range tracked.live {
		if owners[a.owner] {
			site := a.made.String()
			sizes[site] = append(sizes[site], len(a.memory))
			delete(tracked.live, base)
		}
	}
	tracked.Unlock()
	for owner := range owners {
		owner.shortenQuarantine(0, 0)
	}
	if len(sizes) > 0 && !l.forsaken {
		text := "offheap: arrays leaked, still live when their ledger closed:"
		for _, site := range slices.Sorted(maps.Keys(sizes)) {
			text += fmt.Sprintf("\n%d of up to %d bytes, made at %s", len(sizes[site]), slices.Max(sizes[site]), site)
		}
		panic(text)
	}
}

// callers is the top of a call stack.
type callers [12]uintptr

func here() (c callers) {
	runtime.Callers(3, c[:])
	return c
}

// String names the first few lines outside the allocator, innermost first.
func (c callers) String() string {
	var lines []string
	for frames, more := runtime.CallersFrames(c[:]), true; more && len(lines) < 4; {
		var frame runtime.Frame
		frame, more = frames.Next()
		inside := strings.Contains(frame.Function, "/offheap.") && !strings.HasSuffix(frame.File, "_test.go")
		if path := strings.Split(frame.File, "/"); !inside && len(path) > 1 {
			lines = append(lines, fmt.Sprintf("%s:%d", strings.Join(path[len(path)-2:], "/"), frame.Line))
		}
	}
	return strings.Join(lines, " < ")
}
