package sparse

import (
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/testing/eigentest"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

const ample = 1 << 30

// leave moves the cap so that the spaces have so many bytes of room, whatever else is resident.
func (f *Family[K]) leave(room int64) { f.env.Budget.SetAside(f.room() - room) }

// twoSpaces returns equal ones that share a cap. Neither has swept.
func twoSpaces(t *testing.T) [2]*selected[key] { return spacesOn(t, 1) }

func spacesOn(t *testing.T, workers int) (spaces [2]*selected[key]) {
	const rows, columns = 2000, 8
	pool, sector := parallel.NewPool(parallel.Config{Workers: workers}), reference.Random{Seed: 1, Orbitals: 9}.Sector(3, 3, 0)
	t.Cleanup(pool.Close)
	family, tables := newFamily(t, pool, sector)
	t.Cleanup(family.env.Budget.Close)
	t.Cleanup(tables.Free)
	var names []space.Row[key]
	for _, d := range ham.LowestOn[key](pool, sector, rows, nil) {
		names = append(names, space.Row[key]{Outer: d.Alpha, Inner: d.Beta})
	}
	for i := range spaces {
		spaces[i] = family.Add(operatorsOf(tables))(space.Layout{EnergyScale: 1}).(*selected[key])
	}
	for _, s := range spaces {
		t.Cleanup(s.Close)
		must(t, s.Load(context.Background(), space.Listed(pool, slices.Repeat([]float64{1}, columns), names, eigentest.Random[float64](1, rows, columns).Data)))
	}
	return spaces
}

// sweepWith allows conjugate directions, or leaves them no room.
func sweepWith(t *testing.T, s *selected[key], conjugate bool) {
	s.leaveSweeping() // which ends those of the Load
	if s.leave(0); conjugate {
		s.leave(ample)
	}
	if must(t, s.Sweep(context.Background(), space.Sweep{})); s.batch.Conjugated() != conjugate {
		t.Fatalf("conjugate directions are in use: %v", !conjugate)
	}
	s.leave(ample)
}

func exploreAll(t *testing.T, s *selected[key]) space.Admission {
	outside, err := s.Explore(context.Background(), exactly(slices.Repeat([]float64{1}, s.x.Columns)))
	must(t, err)
	return outside.Candidates(0, math.MaxInt)
}

// Their arrays are three times X, and the next level can do without them. A plan that took
// them for indexes, which grow with the rows, would stop early.
func TestConjugateDirectionsCostNoAffordableRows(t *testing.T) {
	affordable := func(own, other bool) float64 {
		spaces := twoSpaces(t)
		sweepWith(t, spaces[0], own)
		sweepWith(t, spaces[1], other)
		exploreAll(t, spaces[0])
		spaces[0].leave(ample) // beside which a few more resident pages are nothing
		return float64(spaces[0].affordableRows())
	}
	plain := affordable(false, false)
	for name, got := range map[string]float64{"its own": affordable(true, false), "another's": affordable(false, true)} {
		if got < 0.99*plain || plain == 0 {
			t.Errorf("with %s a space affords %.0f rows, and with none %.0f", name, got, plain)
		}
	}
}

func TestAGrowthWithoutRoomChangesNothing(t *testing.T) {
	s := twoSpaces(t)[0]
	change := space.Growth[key]{Kept: []int{0}, Candidates: exploreAll(t, s), Fewest: 10}
	before := slices.Clone(s.x.Values)
	s.leave(0)
	if _, err := s.Grow(context.Background(), change); !errors.Is(err, space.ErrMemory) || !slices.Equal(s.x.Values, before) {
		t.Fatalf("got %v, and %d values in place of %d", err, len(s.x.Values), len(before))
	}
	s.leave(ample)
	rows := s.x.Rows()
	if taken, err := s.Grow(context.Background(), change); err != nil || taken.Limited || taken.Rows < change.Candidates.Rows*9/10 || s.x.Rows() != rows+taken.Rows {
		t.Errorf("with room: took %+v of %+v, for %d rows: %v", taken, change.Candidates, s.x.Rows(), err)
	}
}

// crowded claims an index that 32 bits can only just number.
type crowded struct {
	Operator[key]
	share float64
}

func (c crowded) LongestIndex() int { return int(c.share * math.MaxInt32) }

func TestGrowthStopsShortOfTheLimitOnStrings(t *testing.T) {
	s := twoSpaces(t)[0]
	change, operator, rows := space.Growth[key]{Kept: []int{0}, Candidates: exploreAll(t, s), Fewest: 10}, s.operator, s.x.Rows()
	s.operator = crowded{operator, 0.9}
	if _, err := s.Grow(context.Background(), change); !offheap.Refused(err) || s.x.Rows() != rows {
		t.Fatalf("near the limit: got %v, and %d rows in place of %d", err, s.x.Rows(), rows)
	}
	s.operator = crowded{operator, 0.5}
	if _, err := s.Grow(context.Background(), change); err != nil || s.x.Rows() < rows*5/4 || s.x.Rows() >= 2*rows || change.Candidates.Rows < rows {
		t.Errorf("at half the limit, %d rows grew to %d, with %d candidates: %v", rows, s.x.Rows(), change.Candidates.Rows, err)
	}
}

// counting sets a bit for each worker that takes part in a step.
type counting struct {
	Operator[key]
	used *atomic.Int64
}

func (c counting) Diagonal(worker, block int, rows sparsevec.Span, out []float64) {
	c.used.Or(1 << worker)
	runtime.Gosched() // so that every worker has its chance
	c.Operator.Diagonal(worker, block, rows, out)
}

func TestSweepsUseTheWorkersThatFit(t *testing.T) {
	const workers, each = 16, 64 << 20
	s, used := spacesOn(t, workers)[0], new(atomic.Int64)
	s.operator = counting{s.operator, used}
	s.Idle()
	must(t, s.enter(context.Background(), sweeping))
	s.workerScratch = each
	s.leave(each*7/2 - s.scratch)
	must(t, s.multiplying(func() error { return s.batch.Sweep(context.Background(), func() {}) }))
	if used.Load() >= 1<<3 || s.env.Budget.FewestWorkers() != 3 {
		t.Errorf("with room for three, %d were allowed and the workers %b multiplied", s.env.Budget.FewestWorkers(), used.Load())
	}
}

func TestCouplingsTakeOnlySpareRoomAndCostNoAffordableRows(t *testing.T) {
	s := twoSpaces(t)[0]
	sweepWith(t, s, true)
	kept, room, needed := s.kept(), s.room(), s.needed()
	s.shed()
	if kept == 0 || s.kept() != 0 || math.Abs(float64(s.room()-room)) > float64(kept)/2 || math.Abs(float64(s.needed()-needed)) > float64(kept)/2 {
		t.Errorf("with %d bytes kept the room is %d and the need %d, and without %d and %d", kept, room, needed, s.room(), s.needed())
	}
	s.leave(0)
	if must(t, s.Sweep(context.Background(), space.Sweep{})); s.kept() != 0 {
		t.Errorf("%d bytes are kept without room", s.kept())
	}
}
