package density

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
	"github.com/wtpm-fci/wtpm/parallel"
)

// drawArray returns random coefficients in the reference's order, and as an array. A parity
// of zero selects none.
func drawArray(t *rapid.T, space *reference.Basis, parity float64) ([]float64, Array) {
	random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "vector"), 0))
	determinants, values := reference.Packed[[1]uint64](space), map[det.Det[[1]uint64]]float64{}
	for _, d := range determinants {
		value := random.NormFloat64()
		values[d] += value
		values[det.Det[[1]uint64]{Alpha: d.Beta, Beta: d.Alpha}] += parity * value
	}
	list := func() (vector []float64) {
		for _, d := range determinants {
			vector = append(vector, values[d])
		}
		return vector
	}
	vector := list()
	slices.SortFunc(determinants, func(a, b det.Det[[1]uint64]) int {
		return cmp.Or(cmp.Compare(a.Alpha[0], b.Alpha[0]), cmp.Compare(a.Beta[0], b.Beta[0]))
	})
	return vector, Array{space.Electrons, space.Irrep, list()}
}

func TestArraysMatchTheReference(t *testing.T) {
	one, three := parallel.NewPool(parallel.Config{Workers: 1}), parallel.NewPool(parallel.Config{Workers: 3})
	defer one.Close()
	defer three.Close()
	defer func(values int) { panelValues = values }(panelValues)
	rapid.Check(t, func(t *rapid.T) {
		panelValues = 1 << rapid.IntRange(0, 14).Draw(t, "log panel")
		n, seed := 7-rapid.IntRange(1, 6).Draw(t, "7 - orbitals"), rapid.Uint64().Draw(t, "seed")
		groups := []*det.Symmetry{det.NoSymmetry(n), reference.PointGroup(seed, n, 2), reference.Group(seed, n, 3)}
		s := Setting{Pool: three, Memory: new(offheap.Ledger), Orbitals: n, Symmetry: rapid.SampledFrom(groups).Draw(t, "group")}
		t.Cleanup(s.Memory.Close)
		counts, parity := rapid.SampledFrom([]int{n / 2, (n + 2) / 2, n / 3, 0, n}), float64(rapid.IntRange(-1, 1).Draw(t, "parity"))
		sector := ham.Sector{Integrals: ham.NewRestricted(n, ham.FourFold), Symmetry: s.Symmetry, Electrons: [2]int{counts.Draw(t, "alpha"), counts.Draw(t, "beta")}}
		if sector.Irrep = det.Irrep(rapid.IntRange(0, s.Symmetry.Order()-1).Draw(t, "irrep")); parity != 0 {
			sector.Electrons[ham.Beta] = sector.Electrons[ham.Alpha]
		}
		space := reference.NewBasis(sector)
		vector, array := drawArray(t, space, parity)
		singles, pairs := s.OfArray(array, true)
		wantSingles, wantPairs := space.OneRDM(vector), space.TwoRDM(vector)
		if !floats.EqualApprox(singles, slices.Concat(wantSingles[:]...), 1e-11) || !floats.EqualApprox(pairs, slices.Concat(wantPairs[:]...), 1e-11) {
			t.Fatalf("the matrices are %v and %v, want %v and %v", singles, pairs, wantSingles, wantPairs)
		}
		s.Pool = one
		alone, none := s.OfArray(array, false)
		if _, again := s.OfArray(array, true); !slices.Equal(alone, singles) || none != nil || !slices.Equal(again, pairs) {
			t.Fatal("one worker gives other bits than three")
		}
	})
}

func BenchmarkArray(b *testing.B) {
	for name, symmetry := range map[string]*det.Symmetry{"C1": det.NoSymmetry(12), "D2h": reference.PointGroup(1, 12, 3)} {
		b.Run(name, func(b *testing.B) {
			s := Setting{Pool: parallel.NewPool(parallel.Config{Workers: 1}), Orbitals: 12, Symmetry: symmetry}
			defer s.Pool.Close()
			array := Array{Electrons: [2]int{5, 5}, Values: slices.Repeat([]float64{1}, int(symmetry.Dimensions(5, 5)[0].Int64()))}
			for b.Loop() {
				s.OfArray(array, true)
			}
		})
	}
}
