package parallel

import (
	"cmp"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/numeric/tally"
)

func TestChunks(t *testing.T) {
	forWorkers(t, func(t *testing.T, p *Pool) {
		for _, c := range []struct {
			n, grain int
			ends     []int // by lo
		}{
			{0, 3, []int{}},
			{6, 3, []int{3, 0, 0, 6, 0, 0}},
			{5, 2, []int{2, 0, 4, 0, 5}},
			{2, 0, []int{1, 2}},
			{3, math.MaxInt, []int{3, 0, 0}},
		} {
			ends := make([]int, c.n)
			Chunks(p, c.n, c.grain, func(_, lo, hi int) { ends[lo] += hi })
			if !slices.Equal(ends, c.ends) {
				t.Errorf("n = %d, grain = %d: ends %v, want %v", c.n, c.grain, ends, c.ends)
			}
		}
	})
}

func TestScan(t *testing.T) {
	forWorkers(t, func(t *testing.T, p *Pool) {
		for _, n := range []int{0, 1, 2 * scanGrain, 9*scanGrain + 5, 2*scanGrain + 1} {
			values := make([]int, n)
			for i := range values {
				values[i] = 2*i + 1
			}
			if total := Scan(p, values); total != n*n {
				t.Errorf("n = %d: total %d", n, total)
			}
			for i, v := range values {
				if v != i*i {
					t.Fatalf("n = %d: the first %d odd numbers sum to %d", n, i, v)
				}
			}
		}
	})
}

// term spans 40 binary orders of magnitude, with either sign.
func term(index, column int) float64 {
	h := uint64(index*7919+column+1) * 0x9e3779b97f4a7c15
	return float64(int64(h)) / float64(uint64(1)<<(h>>20%40))
}

func TestSumIsAccurateAndTheSameForAnyWorkers(t *testing.T) {
	shapes := []struct{ n, width int }{
		{0, 3}, {5, 0}, {1, 1}, {2, 3}, {65, 9}, {66, 64}, {67, 65},
		{40_000, 2},              // narrow, in waves
		{600, 500},               // in several strips, trees and waves
		{61, 5000}, {11, 40_000}, // trees of one tier, and of none
		{3, tally.Budget + 1}, // wider than the budget
	}
	first := make([][]float64, len(shapes))
	forWorkers(t, func(t *testing.T, p *Pool) {
		for i, shape := range shapes {
			out := slices.Repeat([]float64{math.NaN()}, shape.width)
			Sum(p, shape.n, out, func(_, index int, partial []float64) {
				for j := range partial {
					partial[j] += term(index, j)
				}
			})
			if first[i] == nil {
				first[i] = out
				checkAgainstExactSum(t, shape.n, out)
			}
			if !slices.Equal(out, first[i]) {
				t.Errorf("%+v: the sum depends on the workers", shape)
			}
		}
	})
}

func checkAgainstExactSum(t *testing.T, n int, out []float64) {
	for j := len(out) - 1; j >= 0; j -= 1 + len(out)/20 {
		exact := new(big.Float).SetPrec(256)
		for index := range n {
			exact.Add(exact, big.NewFloat(term(index, j)))
		}
		if want, _ := exact.Float64(); !(math.Abs(out[j]-want) <= 0x1p-52*math.Abs(want)) {
			t.Errorf("n = %d, column %d of %d: %v, want %v", n, j, len(out), out[j], want)
		}
	}
}

func TestSumSurvivesCancellationAndInfinity(t *testing.T) {
	out := make([]float64, 2)
	Sum(newPool(t, Config{Workers: 2}), 1000, out, func(_, index int, partial []float64) {
		partial[0], partial[1] = 1, 1
		switch index {
		case 3:
			partial[0], partial[1] = 1e30, math.Inf(1)
		case 900:
			partial[0] = -1e30
		}
	})
	if out[0] != 998 || !math.IsInf(out[1], 1) {
		t.Errorf("sums %v, want 998 and +Inf", out)
	}
}

func TestSumBoundsItsBuffer(t *testing.T) {
	p := newPool(t, Config{Workers: 2})
	Sum(p, 3000, make([]float64, 500), func(_, _ int, _ []float64) {})
	if size := p.summer.Held(); size > 2*tally.Budget {
		t.Errorf("the buffer holds %d numbers", size)
	}
}

func TestSort(t *testing.T) {
	type item struct{ key, origin int }
	byKey := func(a, b item) int { return cmp.Compare(a.key, b.key) }
	first := map[[2]int][]item{}
	forWorkers(t, func(t *testing.T, p *Pool) {
		for _, n := range []int{0, 1, sortGrain, sortGrain + 1, 3 * sortGrain, 4 * sortGrain, 5*sortGrain - 3} {
			for _, keys := range []int{1, 10, 1 << 30} {
				random := rand.New(rand.NewPCG(uint64(n), 1))
				items := make([]item, n)
				for i := range items {
					items[i] = item{random.IntN(keys), i}
				}
				left := slices.Clone(items)
				Sort(p, items, make([]item, n), byKey)
				if !slices.IsSortedFunc(items, byKey) {
					t.Fatalf("n = %d, %d keys: not sorted", n, keys)
				}
				for _, it := range items {
					if left[it.origin] != it {
						t.Fatalf("n = %d, %d keys: %v is doubled or made up", n, keys, it)
					}
					left[it.origin].origin = -1
				}
				if want, ok := first[[2]int{n, keys}]; ok && !slices.Equal(items, want) {
					t.Fatalf("n = %d, %d keys: the order depends on the workers", n, keys)
				}
				first[[2]int{n, keys}] = items
			}
		}
	})
}
