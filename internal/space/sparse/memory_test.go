package sparse

import (
	"testing"

	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/system/budget"
	"github.com/wtpm-fci/wtpm/parallel"
)

// With many states X is nearly all of a run's memory, and a run that has filled its cap
// must still be let back in under it.
func TestResumingNeedsLittleMoreThanTheRunHeld(t *testing.T) {
	const rows, states, limit = 2_000_000_000, 40, 900 << 30
	pool := parallel.NewPool(parallel.Config{Workers: 4})
	defer pool.Close()
	family := NewFamily[[1]uint64](space.Environment{Pool: pool, Budget: budget.New(limit, pool.Workers())})
	held := int64(rows * (matrixBytes(states) + 20))
	if got := family.ResumeBytes(held, rows, states); got < held || got > held+held/10 {
		t.Errorf("a run that held %d bytes needs %d to go on", held, got)
	}
}
