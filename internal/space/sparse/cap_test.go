package sparse

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/operator/fci"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/testing/eigentest"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
	"github.com/wtpm-fci/wtpm/parallel"
)

const ample = 1 << 30

// leave moves the cap so that the spaces have so many bytes of room, whatever else is resident.
func (f *Family[K]) leave(room int64) { f.env.Budget.SetAside(f.room() - room) }

// twoSpaces returns equal ones that share a cap. Neither has swept.
func twoSpaces(t *testing.T) (spaces [2]*selected[key]) {
	const rows, columns = 2000, 8
	pool, sector := parallel.NewPool(parallel.Config{Workers: 1}), reference.Random{Seed: 1, Orbitals: 9}.Sector(3, 3, 0)
	t.Cleanup(pool.Close)
	family, tables := newFamily(t, pool, sector)
	t.Cleanup(family.env.Budget.Close)
	var names []space.Row[key]
	for _, d := range ham.LowestOn[key](pool, sector, rows, nil) {
		names = append(names, space.Row[key]{Outer: d.Alpha, Inner: d.Beta})
	}
	for i := range spaces {
		spaces[i] = family.Add(fci.NewOperator[key](tables))(space.Layout{EnergyScale: 1}).(*selected[key])
	}
	for _, s := range spaces {
		must(t, s.Load(context.Background(), space.Listed(pool, slices.Repeat([]float64{1}, columns), names, eigentest.Random[float64](1, rows, columns).Data)))
	}
	return spaces
}

// sweepWith allows conjugate directions, or leaves them no room.
func sweepWith(t *testing.T, s *selected[key], conjugate bool) {
	if s.leave(0); conjugate {
		s.leave(ample)
	}
	if must(t, s.Sweep(context.Background(), space.Sweep{Conjugate: true})); s.batch.Conjugated() != conjugate {
		t.Fatalf("conjugate directions are in use: %v", !conjugate)
	}
	s.leave(ample)
}

func exploreAll(t *testing.T, s *selected[key]) space.Admission {
	outside, err := s.Explore(context.Background(), space.Request{Emphasis: slices.Repeat([]float64{1}, s.x.Columns), Least: 1e-12})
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
	change := space.Change[key]{Kept: []int{0}, Candidates: exploreAll(t, s), Fewest: 10}
	before := slices.Clone(s.x.Values)
	s.leave(0)
	if _, err := s.Change(context.Background(), change); !errors.Is(err, space.ErrMemory) || !slices.Equal(s.x.Values, before) {
		t.Fatalf("got %v, and %d values in place of %d", err, len(s.x.Values), len(before))
	}
	s.leave(ample)
	rows := s.x.Rows() + change.Candidates.Rows
	if taken, err := s.Change(context.Background(), change); err != nil || taken != change.Candidates || s.x.Rows() != rows {
		t.Errorf("with room: took %+v of %+v, for %d rows: %v", taken, change.Candidates, s.x.Rows(), err)
	}
}
