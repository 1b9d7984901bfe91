package perturb

import (
	"context"
	"errors"
	"maps"
	"math"
	"sync"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

type key = [1]uint64

// ladder couples the row (a, b) to (a, b + step), by 1/(step·(1+b)), for each step up to rungs.
// Its diagonal is 10 + a + b.
type ladder struct{ x *sparsevec.Matrix[key] }

const rungs = 1500

func coupling(from, step uint64) float64 { return 1 / float64(step*(1+from)) }

func (ladder) Rank([]float64) {}
func (ladder) Unrank()        {}
func (ladder) Screens() bool  { return true }

func (l ladder) Reach(_, block int, _ float64, found func(key)) { found(l.x.Outer.Keys()[block]) }

func (l ladder) MultiplyOutside(_ int, target key, cut float64, sums *sparsevec.Accumulator[key]) {
	span := l.x.Spans[l.x.Outer.Find(target)]
	for row := span.Start; row < span.End; row++ {
		from := l.x.Inner.Keys()[l.x.Members[row]][0]
		for step := uint64(1); step <= rungs && coupling(from, step) > cut; step++ {
			sums.Add(sparsevec.Term[key]{Key: key{from + step}, Factor: coupling(from, step), Row: row})
		}
	}
}

func (ladder) Energies(_ int, outer key, inners []key, out []float64) {
	for i, inner := range inners {
		out[i] = float64(10 + outer[0] + inner[0])
	}
}

// terms returns the PT2 term of every row outside X, by the definition.
func terms(sizes []uint64, cut float64) (byRow map[[2]uint64]float64, total float64) {
	byRow = map[[2]uint64]float64{}
	for a, size := range sizes {
		for b := size; b < size+rungs && coupling(0, b-size+1) > cut; b++ {
			y := 0.0
			for from := range size {
				if b-from <= rungs && coupling(from, b-from) > cut {
					y += coupling(from, b-from)
				}
			}
			byRow[[2]uint64{uint64(a), b}] = y * y / float64(10+uint64(a)+b)
			total -= byRow[[2]uint64{uint64(a), b}]
		}
	}
	return byRow, total
}

// ones returns an X whose block a has the rows b < sizes[a], each with the value 1.
func ones(t *testing.T, workers int, sizes []uint64) (*parallel.Pool, *offheap.Ledger, *sparsevec.Matrix[key]) {
	pool := parallel.NewPool(parallel.Config{Workers: workers})
	t.Cleanup(pool.Close)
	memory := &offheap.Ledger{Pool: pool}
	t.Cleanup(memory.Close)
	x := sparsevec.NewMatrix[key](memory, 0, nil)
	t.Cleanup(x.Free)
	err := x.Grow(pool, func(visit func(key, []key)) error {
		for a, size := range sizes {
			for b := range size {
				visit(key{uint64(a)}, []key{{b}})
			}
		}
		return nil
	}, []int{-1}, nil)
	if err != nil {
		t.Fatal(err)
	}
	for i := range x.Values {
		x.Values[i] = 1
	}
	return pool, memory, x
}

func TestHeavyAndOverfullBlocksCountEachRowOnce(t *testing.T) {
	const cut, threshold = 1e-4, 0x1p-25
	sizes := []uint64{600, 3, 2} // the first is heavy
	pool, memory, x := ones(t, 3, sizes)
	want, total := terms(sizes, cut)
	maps.DeleteFunc(want, func(_ [2]uint64, gain float64) bool { return gain < threshold })
	_, finer := terms(sizes, fineCut*cut)
	for _, mostRows := range []int{1 << 16, 3 * sparsevec.MostTerms} {
		pass, err := Run(t.Context(), pool, memory, x, ladder{x}, Request{
			Values: []float64{0}, Scales: []float64{1}, Emphasis: []float64{1}, Cut: cut, Least: threshold / 4, MostRows: mostRows, Room: 1 << 30,
		})
		if err != nil || math.Abs(pass.PT2[0]/total-1) > 1e-12 || pass.countHeavy() != 1 {
			t.Fatalf("at most %d rows: PT2 is %v (%v), want %v", mostRows, pass.PT2, err, total)
		}
		// So few blocks are all drawn, which leaves no noise.
		if tail, err := pass.Sample(t.Context(), nil); err != nil || math.Abs(tail.PT2[0]/finer-1) > 1e-12 || tail.Noise[0] != 0 {
			t.Errorf("at most %d rows: the sample gives %+v (%v), but the finer cut %v", mostRows, tail, err, finer)
		}
		var mutex sync.Mutex
		got := 0
		err = pass.Candidates(threshold)(func(outer key, inners []key) {
			mutex.Lock()
			defer mutex.Unlock()
			for _, inner := range inners {
				if got++; want[[2]uint64{outer[0], inner[0]}] == 0 {
					t.Errorf("(%v, %v) is no candidate", outer, inner)
				}
			}
		})
		if _, counted := pass.Threshold(threshold, math.MaxInt); err != nil || got != len(want) || counted != got {
			t.Errorf("at most %d rows: %d candidates are listed and %d counted (%v), want %d", mostRows, got, counted, err, len(want))
		}
		pass.Free()
	}
}

// stopping ends its context at the first product, and counts them.
type stopping struct {
	ladder
	stop     func()
	products *int
}

func (s stopping) MultiplyOutside(worker int, target key, cut float64, sums *sparsevec.Accumulator[key]) {
	s.stop()
	*s.products++
	s.ladder.MultiplyOutside(worker, target, cut, sums)
}

func TestAnOverfullBlockIsGivenUpBetweenItsQuarters(t *testing.T) {
	pool, memory, x := ones(t, 1, []uint64{2})
	ctx, stop := context.WithCancel(t.Context())
	products := 0
	_, err := Run(ctx, pool, memory, x, stopping{ladder{x}, stop, &products}, Request{
		Values: []float64{0}, Scales: []float64{1}, Emphasis: []float64{1}, Least: 1, MostRows: 3 * sparsevec.MostTerms, Room: 1 << 30,
	})
	if !errors.Is(err, context.Canceled) || products != 1 {
		t.Errorf("got %v after %d products", err, products)
	}
}
