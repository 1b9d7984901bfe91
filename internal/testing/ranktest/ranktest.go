// Package ranktest runs the ranks of a team as goroutines, so that tests need no MPI.
package ranktest

import (
	"cmp"
	"context"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/wtpm-fci/wtpm/internal/system/ranks"
)

// link sends a copy of a rank's words down a channel to each of the others.
type link struct {
	rank  int
	wires [][]chan []uint64 // by receiver and sender
	signs []atomic.Bool     // by receiver
}

func newWires(size int) (wires [][]chan []uint64) {
	for to := range size {
		wires = append(wires, nil)
		for range size {
			wires[to] = append(wires[to], make(chan []uint64, 2)) // a sender is at most one call ahead
		}
	}
	return wires
}

func (l link) Rank() int { return l.rank }

func (l link) Size() int { return len(l.wires) }

func (l link) Gather(ctx context.Context, words []uint64, counts []int) error {
	slot := func(rank int) []uint64 { return words[rank*(len(words)/len(counts)):][:counts[rank]] }
	own := slices.Clone(slot(l.rank))
	for _, wires := range l.wires {
		wires[l.rank] <- own
	}
	for from, wire := range l.wires[l.rank] {
		select {
		case theirs := <-wire:
			if len(theirs) != counts[from] {
				panic("ranktest: the ranks disagree about a count")
			}
			copy(slot(from), theirs)
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

func (l link) Awaited() bool {
	return slices.ContainsFunc(l.wires[l.rank], func(wire chan []uint64) bool { return len(wire) > 0 })
}

func (l link) Sign() {
	for i := range l.signs {
		l.signs[i].Store(true)
	}
}

func (l link) Signed() bool { return l.signs[l.rank].Swap(false) }

// Each calls body for so many ranks at once, and waits for all. Their teams divide every loop,
// and have slots so small that most exchanges take several.
func Each(size int, body func(rank int, config ranks.Config)) {
	work, pulse, signs := newWires(size), newWires(size), make([]atomic.Bool, size)
	var running sync.WaitGroup
	for rank := range size {
		running.Go(func() {
			body(rank, ranks.Config{Work: link{rank, work, nil}, Pulse: link{rank, pulse, signs}, Host: "here", Slot: 1000, Eager: true})
		})
	}
	running.Wait()
}

// Run is Each for ranks that have joined their team.
func Run(ctx context.Context, size int, body func(ctx context.Context, rank int, team *ranks.Team)) {
	Each(size, func(rank int, config ranks.Config) {
		ctx, team := ranks.Join(ctx, config)
		body(ctx, rank, team)
		if err := team.Close(); err != nil {
			panic(err)
		}
	})
}

// Launcher returns the command that starts real ranks, which make test-mpi names.
func Launcher() []string { return strings.Fields(cmp.Or(os.Getenv("MPIRUN"), "mpirun")) }
