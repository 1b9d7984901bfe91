package density

import (
	"flag"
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
	"github.com/wtpm-fci/wtpm/sparsevec"
)

var _, _ = flag.Set("rapid.seed", "1"), flag.Set("rapid.checks", "150")

// sample is a state that is also known in dense form.
type sample[B det.Bits] struct {
	State[B]
	space  *reference.Basis
	vector []float64
}

// drawSamples returns random sparse states of a sector, which share a matrix.
func drawSamples[B det.Bits](t *rapid.T, s Setting, sector ham.Sector, mirrored bool) []sample[B] {
	space := reference.NewBasis(sector)
	determinants := reference.Packed[B](space)
	if len(determinants) == 0 {
		return nil
	}
	random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "vectors"), 0))
	columns, fill := rapid.IntRange(1, 5).Draw(t, "columns"), rapid.Float64Range(0.2, 1).Draw(t, "fill")
	var parity []float64
	for mirrored && len(parity) < columns {
		parity = append(parity, det.Sign(random.IntN(2)))
	}
	var chosen []det.Det[B]
	for _, d := range determinants {
		if (!mirrored || sparsevec.Hash(d.Alpha) <= sparsevec.Hash(d.Beta)) && (chosen == nil || random.Float64() < fill) {
			chosen = append(chosen, d)
		}
	}
	x := sparsevec.NewMatrix[B](s.Memory, 0, nil)
	t.Cleanup(x.Free)
	rows := func(visit func(B, []B)) error {
		for _, d := range chosen {
			visit(d.Alpha, []B{d.Beta})
		}
		return nil
	}
	if err := x.Grow(s.Pool, rows, slices.Repeat([]int{-1}, columns), parity); err != nil {
		t.Fatal(err)
	}
	for block := range x.Spans {
		for row := x.Computed(block).Start; row < x.Spans[block].End; row++ {
			for l := range columns {
				x.Row(row)[l] = random.NormFloat64()
			}
			x.Reflect(row)
		}
	}
	var samples []sample[B]
	for _, l := range random.Perm(columns) {
		next := sample[B]{State[B]{x, l, random.NormFloat64()}, space, make([]float64, len(determinants))}
		for i, d := range determinants {
			if row := x.Find(d.Alpha, d.Beta); row >= 0 {
				next.vector[i] = next.Scale * x.Row(row)[l]
			}
		}
		samples = append(samples, next)
	}
	return samples
}

func TestMatricesMatchTheReference(t *testing.T) {
	pool := parallel.NewPool(parallel.Config{Workers: 3})
	defer pool.Close()
	defer func(slab, holes int) { slabValues, holesAtOnce = slab, holes }(slabValues, holesAtOnce)
	rapid.Check(t, func(t *rapid.T) {
		slabValues, holesAtOnce = 1<<rapid.IntRange(0, 14).Draw(t, "log slab"), 1<<rapid.IntRange(0, 10).Draw(t, "log holes")
		if rapid.Bool().Draw(t, "wide") {
			checkMatrices[[4]uint64](t, pool)
		} else {
			checkMatrices[[1]uint64](t, pool)
		}
	})
}

func checkMatrices[B det.Bits](t *rapid.T, pool *parallel.Pool) {
	n, seed := 7-rapid.IntRange(1, 6).Draw(t, "7 - orbitals"), rapid.Uint64().Draw(t, "seed")
	groups := []*det.Symmetry{det.NoSymmetry(n), reference.PointGroup(seed, n, 2), reference.Group(seed, n, 3)}
	s := Setting{Pool: pool, Memory: new(offheap.Ledger), Orbitals: n, Symmetry: groups[rapid.IntRange(0, 2).Draw(t, "group")]}
	t.Cleanup(s.Memory.Close)
	counts := rapid.SampledFrom([]int{n / 2, (n + 2) / 2, n / 3, 0, n})
	sector := ham.Sector{Integrals: ham.NewRestricted(n, ham.FourFold), Symmetry: s.Symmetry, Electrons: [2]int{counts.Draw(t, "alpha"), counts.Draw(t, "beta")}}
	mirrored := rapid.Bool().Draw(t, "mirrored")
	if mirrored {
		sector.Electrons[ham.Beta] = sector.Electrons[ham.Alpha]
	}
	var samples []sample[B]
	for range 2 { // of the same irrep or of two
		sector.Irrep = det.Irrep(rapid.IntRange(0, s.Symmetry.Order()-1).Draw(t, "irrep"))
		samples = append(samples, drawSamples[B](t, s, sector, mirrored)...)
	}
	var states, bras, kets []State[B]
	for _, bra := range samples {
		states = append(states, bra.State)
		for _, ket := range samples {
			bras, kets = append(bras, bra.State), append(kets, ket.State)
		}
	}
	held, visits := s.Memory.Used(), 0
	compare := func(got []float64, want ...[]float64) error {
		if visits++; !floats.EqualApprox(got, slices.Concat(want...), 1e-10) {
			t.Fatalf("got %v, want %v", got, want)
		}
		return nil
	}
	_ = OneParticle(s, bras, kets, func(i int, got []float64) error {
		bra, ket := samples[i/len(samples)], samples[i%len(samples)]
		want := reference.Transition(bra.space, bra.vector, ket.space, ket.vector)
		return compare(got, want[:]...)
	})
	_ = TwoParticle(s, states, func(i int, got []float64) error {
		if i%4 != 0 { // the reference is slow
			return compare(nil)
		}
		want := samples[i].space.TwoRDM(samples[i].vector)
		return compare(got, want[:]...)
	})
	if visits != len(bras)+len(states) || s.Memory.Used() != held {
		t.Fatalf("visited %d of %d matrices, and left %d bytes in use", visits, len(bras)+len(states), s.Memory.Used()-held)
	}
}
