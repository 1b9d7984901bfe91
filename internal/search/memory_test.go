package search

import (
	"testing"

	"github.com/wtpm-fci/wtpm/internal/system/budget"
	"github.com/wtpm-fci/wtpm/parallel"
)

// With many states X is nearly all of a run's memory, and a run that has filled its cap
// must still be let back in under it.
func TestResumingNeedsLittleMoreThanTheRunHeld(t *testing.T) {
	const rows, states, limit = 2_000_000_000, 40, 900 << 30
	pool := parallel.NewPool(parallel.Config{Workers: 4})
	defer pool.Close()
	env := Environment{Pool: pool, Budget: budget.New(limit, pool.Workers())}
	s := New(env, Goal{States: states}, Scale{}, []Problem[[1]uint64]{{Parities: []float64{1, -1}}})
	held := int64(rows * (matrixBytes(states) + 20))
	ranking := int64(16 * rows)
	if got := s.resumeBytes(Snapshot{Bytes: held}, []Vectors[[1]uint64]{{Count: rows / 2}}); got < held+ranking || got > held+held/10 {
		t.Errorf("a run that held %d bytes needs %d to go on", held, got)
	}
}
