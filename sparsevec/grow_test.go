package sparsevec

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/testing/countdown"
	"github.com/wtpm-fci/wtpm/parallel"
)

// numbered returns a matrix of the rows (a, b) with a ≤ b < n and a + b even, whose values count up.
func numbered(t *testing.T, n, columns int) (*parallel.Pool, *offheap.Ledger, *Matrix[key]) {
	pool := parallel.NewPool(parallel.Config{Workers: 3})
	ledger := &offheap.Ledger{Pool: pool}
	m := NewMatrix[key](ledger, 0, nil)
	t.Cleanup(func() { m.Free(); ledger.Close(); pool.Close() })
	if err := m.Grow(pool, grid(pool, n, func(a, b int) bool { return (a+b)%2 == 0 }), slices.Repeat([]int{-1}, columns), nil); err != nil {
		t.Fatal(err)
	}
	for i := range m.Values {
		m.Values[i] = float64(i)
	}
	return pool, ledger, m
}

func TestAGrowthThatIsGivenUpChangesNothing(t *testing.T) {
	if once, twice := giveUpGrowths(t, false), giveUpGrowths(t, true); twice < once+20 {
		t.Errorf("it can be given up at %d places, and with room for two matrices at only %d", once, twice)
	}
}

// giveUpGrowths does so ever later, and returns how many looks at the context a whole one takes.
func giveUpGrowths(t *testing.T, twice bool) (looks int64) {
	const n = 150
	pool, ledger, m := numbered(t, n, 1)
	more := Growth[key]{Source: grid(pool, n, func(a, b int) bool { return (a+b)%2 == 1 }), Twice: func() bool { return twice }}
	before, used := slices.Clone(m.Values), ledger.Used()
	unchanged := func(err error) {
		if !slices.Equal(m.Values, before) || ledger.Used() != used {
			t.Fatalf("after %v there are %d values in %d bytes, in place of %d in %d", err, len(m.Values), ledger.Used(), len(before), used)
		}
	}
	most := mostKeys
	mostKeys = n - 1
	err := m.GrowBy(t.Context(), pool, more, []int{0}, nil)
	if mostKeys = most; !offheap.Refused(err) {
		t.Fatalf("with too many keys: got %v", err)
	}
	for ; err != nil; looks += 7 {
		unchanged(err)
		if err = m.GrowBy(countdown.After(looks), pool, more, []int{0}, nil); err != nil && !errors.Is(err, context.Canceled) {
			t.Fatal(err)
		}
	}
	if looks < 100 || m.Rows() != n*(n+1)/2 {
		t.Errorf("grew to %d rows with %d looks at the context", m.Rows(), looks)
	}
	return looks
}

func TestKeepColumns(t *testing.T) {
	const columns = 5
	for kept := range columns + 1 {
		pool, _, m := numbered(t, 200, columns)
		if m.KeepColumns(pool, kept); m.Columns != kept || len(m.Values) != kept*m.Rows() {
			t.Fatalf("%d values in %d columns, want %d", len(m.Values), m.Columns, kept)
		}
		for i, value := range m.Values {
			if want := float64(i/kept*columns + i%kept); value != want {
				t.Fatalf("of %d columns, value %d is %v, want %v", kept, i, value, want)
			}
		}
	}
}

// Loading a checkpoint is such a growth.
func TestALargeGrowthOfAnEmptyMatrixHasManyLocks(t *testing.T) {
	const n = 600
	pool, _, m := numbered(t, 0, 0)
	if err := m.GrowBy(t.Context(), pool, Growth[key]{Source: grid(pool, n, func(_, _ int) bool { return true }), Count: n * n / 2}, nil, nil); err != nil {
		t.Fatal(err)
	}
	if m.Rows() != n*(n+1)/2 || len(m.Outer.shards) < 16 || len(m.Inner.shards) < 16 {
		t.Errorf("%d rows, with indexes of %d and %d shards", m.Rows(), len(m.Outer.shards), len(m.Inner.shards))
	}
}
