package dense

import (
	"math"
	"testing"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/operator/whole"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/system/budget"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
	"github.com/wtpm-fci/wtpm/parallel"
)

type key = [1]uint64

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestSweepsFindTheStatesOfBothClassesAndCloseFreesAll(t *testing.T) {
	pool, memory := parallel.NewPool(parallel.Config{Workers: 2}), budget.New(1<<32, 2)
	defer pool.Close()
	sector := reference.Random{Seed: 4, Orbitals: 6}.Sector(3, 3, 0)
	basis, h := reference.NewBasis(sector), whole.Hamiltonian{Sector: sector, Mirrored: true}
	s := Offer(space.Environment{Pool: pool, Budget: memory, Between: func() {}}, Blueprint[key]{
		Rows: len(basis.Determinants), Blocks: h.Estimate(2).Strings, Mirrored: true,
		New: func() Operator[key] { return whole.New[key](pool, &memory.Ledger, h) },
	}).Open(space.Layout{Mirrored: true, EnergyScale: 1})

	closed := det.Pack[key]([]int{0, 1, 2})
	first := space.Listed(pool, []float64{1}, []space.Row[key]{{Outer: closed, Inner: closed}}, []float64{1})
	must(t, s.Load(t.Context(), first))
	must(t, s.AddRandom(t.Context(), []float64{1, 1, -1, -1, -1}, 1))
	for sweep := range 200 {
		var active []int
		for l, parity := range s.Status().Parities {
			if parity == det.Sign(sweep/50) {
				active = append(active, l)
			}
		}
		must(t, s.Sweep(t.Context(), space.Sweep{Active: active, Ceiling: math.Inf(1), Floor: 0.05}))
	}
	must(t, s.Keep(t.Context(), []int{0, 1, 2}, false))
	status, x := s.Status(), s.X()
	for k, state := range basis.States(3) {
		overlap := 0.0
		for i, d := range reference.Packed[key](basis) {
			overlap += state.Vector[i] * x.Row(x.Find(d.Alpha, d.Beta))[k]
		}
		if math.Abs(status.Values[k]-state.Energy) > 1e-9 || math.Abs(overlap) < 1-1e-8 || status.Residuals[k] > 1e-5 {
			t.Errorf("state %d: got %v with the overlap %v and the residual %v, want %v", k, status.Values[k], overlap, status.Residuals[k], state.Energy)
		}
	}
	if s.Close(); !status.Dense || memory.Used() != 0 {
		t.Errorf("dense is %v, and %d bytes are left", status.Dense, memory.Used())
	}
}
