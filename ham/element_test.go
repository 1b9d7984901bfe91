package ham_test

import (
	"flag"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
)

// The command line overrides this seed.
var _ = flag.Set("rapid.seed", "1")

// scatter returns the integrals with orbital p renamed to places[p].
func scatter(in *ham.Integrals, places []int) *ham.Integrals {
	n, wide := in.Orbitals, slices.Max(places)+1
	out := &ham.Integrals{Orbitals: wide, Core: in.Core}
	for spin, h := range in.One {
		out.One[spin] = make([]float64, wide*wide)
		for i, value := range h {
			out.One[spin][places[i/n]*wide+places[i%n]] = value
		}
	}
	moved := map[*ham.Tensor]*ham.Tensor{}
	for _, t := range []*ham.Tensor{in.Same[ham.Alpha], in.Same[ham.Beta], in.Mixed} {
		if moved[t] != nil {
			continue
		}
		moved[t] = ham.NewTensor(wide, t.Fold())
		for i := range n * n * n * n {
			p, q, r, s := i/(n*n*n), i/(n*n)%n, i/n%n, i%n
			moved[t].SetOrdered(places[p], places[q], places[r], places[s], t.At(p, q, r, s))
		}
	}
	out.Same, out.Mixed = [2]*ham.Tensor{moved[in.Same[ham.Alpha]], moved[in.Same[ham.Beta]]}, moved[in.Mixed]
	return out
}

func TestElementMatchesSecondQuantisation(t *testing.T) {
	t.Run("64", elementsMatch[[1]uint64](0, 1, 2, 31, 32, 62, 63))
	t.Run("128", elementsMatch[[2]uint64](0, 1, 62, 63, 64, 65, 70))
	t.Run("256", elementsMatch[[4]uint64](0, 63, 64, 127, 128, 192, 255))
}

// elementsMatch compares whole matrices, with the orbitals at some of the places.
func elementsMatch[B det.Bits](choices ...int) func(*testing.T) {
	return rapid.MakeCheck(func(t *rapid.T) {
		n := rapid.IntRange(1, 5).Draw(t, "orbitals")
		places := rapid.Permutation(choices).Draw(t, "places")[:n]
		slices.Sort(places)
		space := reference.NewBasis(reference.Random{
			Seed:         rapid.Uint64().Draw(t, "seed"),
			Orbitals:     n,
			Fold:         rapid.SampledFrom([]ham.Fold{ham.EightFold, ham.FourFold}).Draw(t, "fold"),
			Unrestricted: rapid.Bool().Draw(t, "unrestricted"),
			Strong:       true,
		}.Sector(rapid.IntRange(0, n).Draw(t, "alpha"), rapid.IntRange(0, n).Draw(t, "beta"), 0))

		dets := make([]det.Det[B], len(space.Determinants))
		for i, d := range space.Determinants {
			for _, p := range d[ham.Alpha] {
				dets[i].Alpha = det.Flip(dets[i].Alpha, places[p])
			}
			for _, p := range d[ham.Beta] {
				dets[i].Beta = det.Flip(dets[i].Beta, places[p])
			}
		}
		in, want := scatter(space.Integrals, places), space.Hamiltonian()
		for i, bra := range dets {
			for j, ket := range dets {
				if got := ham.Element(in, bra, ket); math.Abs(got-want.At(i, j)) > 1e-12 {
					t.Fatalf("⟨%v|H|%v⟩ = %v, want %v", space.Determinants[i], space.Determinants[j], got, want.At(i, j))
				}
			}
		}
	})
}
