package orbital

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
	"github.com/wtpm-fci/wtpm/parallel"
)

// fixedState is the Model of one vector, whose coefficients stay as they are.
type fixedState struct{ density []float64 }

func (f fixedState) Solve(integrals []float64) (float64, error) {
	return floats.Dot(f.density, integrals), nil
}

func (f fixedState) Density(out []float64) { copy(out, f.density) }

func stateOf(layout *Layout, space *reference.Basis, vector []float64) fixedState {
	const n = orbitals
	density, one, two := make([]float64, layout.Size()), space.OneRDM(vector), space.TwoRDM(vector)
	floats.AddTo(density[:n*n], one[0], one[1])
	for i := range n * n * n * n {
		if p, q, r, s := i/(n*n*n), i/(n*n)%n, i/n%n, i%n; layout.irrep(p, q) == layout.irrep(r, s) {
			density[layout.Two(p, q, r, s)] += (two[0][i]+two[2][i])/2 + two[1][i]
		}
	}
	return fixedState{density}
}

// newOptimiser returns that of the ground state, whose coefficients suit the orbitals of the space.
func newOptimiser(t *testing.T, pool *parallel.Pool, space *reference.Basis, u linalg.Matrix[float64]) (o *Optimiser, exact float64) {
	layout, list := packed(pool, space.Integrals, space.Symmetry)
	ground := space.States(1)[0]
	o, err := NewOptimiser(pool, layout, stateOf(layout, space, ground.Vector), list, [2][]float64{slices.Clone(list), slices.Clone(list)}, u)
	if err != nil {
		t.Fatal(err)
	}
	return o, ground.Energy - space.Integrals.Core
}

func TestDerivativesMatchFiniteDifferences(t *testing.T) {
	const h = 1e-4
	forAllCases(t, func(t *testing.T, pool *parallel.Pool, space *reference.Basis, u *mat.Dense) {
		o, _ := newOptimiser(t, pool, space, square(u))
		gradient := o.differentiate(false)
		integrals, density := slices.Clone(o.integrals), slices.Clone(o.density)
		f := o.layout.fock(pool, integrals, density)
		for i, ap := range o.angles {
			at := func(angle float64) float64 {
				step := make([]float64, len(o.angles))
				step[i] = angle
				energy, _ := o.solve(linalg.Mul(o.Rotation, o.exponential(step)))
				return energy
			}
			slope, bend := (at(h)-at(-h))/(2*h), (at(h)+at(-h)-2*o.Energy)/(h*h)
			if got := o.layout.curvature(integrals, density, f, ap[0], ap[1]); math.Abs(gradient[i]-slope) > 1e-6 || math.Abs(got-bend) > 1e-4 {
				t.Errorf("angle %v: got %v and %v, want %v and %v", ap, gradient[i], got, slope, bend)
			}
		}
	})
}

func TestTheOptimiserUndoesARotation(t *testing.T) {
	forAllCases(t, func(t *testing.T, pool *parallel.Pool, space *reference.Basis, _ *mat.Dense) {
		o, exact := newOptimiser(t, pool, space, Identity(orbitals))
		o, _ = newOptimiser(t, pool, space, o.exponential(slices.Repeat([]float64{0.1}, len(o.angles))))
		first := o.Energy - exact
		for range 40 {
			if _, err := o.Step(); err != nil {
				t.Fatal(err)
			}
		}
		if left := o.Energy - exact; left < -1e-10 || left > 1e-4*first+1e-10 {
			t.Errorf("%g of %g is left", left, first)
		}
		if overlap := linalg.Gram(o.Rotation, o.Rotation); !floats.EqualApprox(overlap.Data, Identity(orbitals).Data, 1e-12) {
			t.Errorf("the orbitals have the overlaps %v", overlap.Data)
		}
	})
}

func TestLocalisingFindsTheSitesOfALattice(t *testing.T) {
	const repulsion = 4
	pool := parallel.NewPool(parallel.Config{Workers: 1})
	defer pool.Close()
	sites, err := ham.Hubbard{Width: orbitals, Height: 1, T: 1, U: repulsion}.SiteBasis()
	if err != nil {
		t.Fatal(err)
	}
	none := det.NoSymmetry(orbitals)
	mixed := rotated(pool, sites, none, square(randomRotation(1, none)))
	layout, list := packed(pool, mixed, none)
	found := rotated(pool, mixed, none, layout.Localise(list, [][]int{{0, 1, 2, 3, 4, 5}}))
	for p := range orbitals {
		if got := found.Mixed.At(p, p, p, p); math.Abs(got-repulsion) > 1e-3 {
			t.Errorf("orbital %d has the repulsion %v", p, got)
		}
	}
}
