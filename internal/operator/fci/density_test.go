package fci

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/chemistry/orbital"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
)

func TestRefilledProductsAndDensitiesMatchTheReference(t *testing.T) {
	forAllWidths(t, checkDensity, checkDensity)
}

// checkDensity puts other integrals in the place of those for which couplings have been kept.
func checkDensity[B det.Bits](t *rapid.T, f *fixture[B]) {
	sector := f.space.Sector
	if !orbital.Rotatable(sector.Integrals, sector.Symmetry) {
		t.Skip()
	}
	f.Keep(rapid.SampledFrom([]int64{0, 1 << 30}).Draw(t, "room"))
	f.product(t, f.allBlocks(), false)
	layout := orbital.NewLayout(f.orbitals, sector.Symmetry)
	list, weights := make([]float64, layout.Size()), make([]float64, f.x.Columns)
	layout.Pack(f.pool, list, sector.Integrals)
	floats.Scale(1.5, list[f.orbitals*f.orbitals:])
	sector.Integrals = layout.Unpack(f.pool, list, 0)
	f.Refill(HamiltonianOf(sector, shift))
	f.Refresh()
	h := reference.NewBasis(sector).Hamiltonian()
	f.checkProduct(t, f.product(t, f.allBlocks(), false), h)

	want, y, random := 0.0, f.times(h), rand.New(rand.NewPCG(1, 2))
	for l := range weights {
		weights[l] = random.Float64() / (1 + mat.Dot(f.dense.ColView(l), f.dense.ColView(l)))
		want += weights[l] * mat.Dot(f.dense.ColView(l), y.ColView(l))
	}
	density := slices.Clone(list)
	SumDensities(density, []Density[B]{{f.Operator, layout, weights}})
	if got := floats.Dot(density, list); math.Abs(got-want) > 1e-11*(1+math.Abs(want)) {
		t.Fatalf("the density gives the energy %v, want %v", got, want)
	}
}
