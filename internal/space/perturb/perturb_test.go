package perturb

import (
	"context"
	"errors"
	"maps"
	"math"
	"slices"
	"sync"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/numeric/poisson"
	"github.com/wtpm-fci/wtpm/internal/numeric/share"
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

func (ladder) Rank([]float64)  {}
func (ladder) Unrank()         {}
func (ladder) RowBytes() int64 { return 1 }

func (l ladder) Reach(_, block int, _ float64, found func(key, uint64)) {
	found(l.x.Outer.Keys()[block], uint64(block))
}

func (l ladder) Draw(_, block int, rows sparsevec.Span, part share.Share, rate func(int) float64, clock *poisson.Clock, found func(outer, inner key)) {
	for row := rows.Start; row < rows.End; row++ {
		from, own := l.x.Inner.Keys()[l.x.Members[row]][0], rate(row)
		for step := uint64(1); step <= rungs; step++ {
			if part.Has(int(step)) && clock.Draws(own*coupling(from, step)*coupling(from, step)) {
				found(l.x.Outer.Keys()[block], key{from + step})
			}
		}
	}
}

func (ladder) Strongest() float64 { return rungs * coupling(0, 1) * coupling(0, 1) }

func (l ladder) MultiplyRows(_ context.Context, rows [][2]key, rate func(int) float64, y []float64) {
	for i, to := range rows {
		span := l.x.Spans[l.x.Outer.Find(to[0])]
		for row := span.Start; row < span.End; row++ {
			if from := l.x.Inner.Keys()[l.x.Members[row]][0]; to[1][0]-from <= rungs {
				element := coupling(from, to[1][0]-from)
				y[2*i], y[2*i+1] = y[2*i]+element*l.x.Values[row], y[2*i+1]+element*element*rate(row)
			}
		}
	}
}

func (l ladder) MultiplyOutside(_ int, _ key, links []uint64, cut float64, part share.Share, sums *sparsevec.Accumulator[key]) {
	span := l.x.Spans[links[0]]
	for row := span.Start + part.Index; row < span.End; row += part.Of {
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
func ones(t *testing.T, workers int, sizes []uint64) *Subject[key] {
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
	return &Subject[key]{Pool: pool, Memory: memory, X: x, A: ladder{x}, Values: []float64{0}, Scales: []float64{1}, Emphasis: []float64{1}}
}

func TestHeavyAndOverfullBlocksCountEachRowOnce(t *testing.T) {
	const cut, threshold = 1e-4, 0x1p-25
	sizes := append([]uint64{1024}, slices.Repeat([]uint64{3, 2}, 40)...)
	s := ones(t, 3, sizes)
	want, _ := terms(sizes, cut)
	maps.DeleteFunc(want, func(_ [2]uint64, gain float64) bool { return gain < threshold })
	for mostRows, room := range map[int]int64{1 << 16: 1 << 30, 3 * sparsevec.MostTerms: 1 << 30, 1 << 15: 1 << 20} { // the last has none for parts
		pass, err := s.Select(t.Context(), Selection{Cut: cut, Least: threshold / 4, MostRows: mostRows, Room: room})
		if err != nil || pass.heavy != 1 || !pass.Whole() {
			t.Fatalf("at most %d rows: got %v", mostRows, err)
		}
		var mutex sync.Mutex
		got := 0
		err = pass.Candidates(threshold)(func(_ int, outer key, inners []key) {
			mutex.Lock()
			defer mutex.Unlock()
			for _, inner := range inners {
				if got++; want[[2]uint64{outer[0], inner[0]}] == 0 {
					t.Errorf("(%v, %v) is no candidate", outer, inner)
				}
			}
		})
		if _, counted := pass.Gains.Threshold(threshold, math.MaxInt); err != nil || got != len(want) || counted != got {
			t.Errorf("at most %d rows: %d candidates are listed and %d counted (%v), want %d", mostRows, got, counted, err, len(want))
		}
		pass.Free()
	}
}

func TestLinksThatDoNotFitAreTakenInWaves(t *testing.T) {
	s := ones(t, 2, slices.Repeat([]uint64{1}, 2000))
	var counts []Histogram
	for _, room := range []int64{1 << 30, 3 * 16 * 100} {
		pass, err := s.Select(t.Context(), Selection{Cut: 0.1, Least: 1e-9, MostRows: 1 << 16, Room: room})
		if err != nil || pass.Whole() != (room == 1<<30) {
			t.Fatalf("in %d bytes: got %v", room, err)
		}
		counts = append(counts, pass.Gains)
		pass.Free()
	}
	if _, rows := counts[0].Threshold(0, math.MaxInt); counts[0] != counts[1] || rows != 9*2000 {
		t.Errorf("%d candidates are counted, and others in waves", rows)
	}
}

// stopping ends its context at the first product, and counts them.
type stopping struct {
	ladder
	stop     func()
	products *int
}

func (s stopping) MultiplyOutside(worker int, target key, links []uint64, cut float64, part share.Share, sums *sparsevec.Accumulator[key]) {
	s.stop()
	*s.products++
	s.ladder.MultiplyOutside(worker, target, links, cut, part, sums)
}

func TestAnOverfullBlockIsGivenUpBetweenItsQuarters(t *testing.T) {
	s := ones(t, 1, []uint64{2})
	ctx, stop := context.WithCancel(t.Context())
	products := 0
	s.A = stopping{ladder{s.X}, stop, &products}
	_, err := s.Select(ctx, Selection{Least: 1, MostRows: 3 * sparsevec.MostTerms, Room: 1 << 30})
	if !errors.Is(err, context.Canceled) || products != 1 {
		t.Errorf("got %v after %d products", err, products)
	}
}
