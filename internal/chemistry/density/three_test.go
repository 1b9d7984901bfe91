package density

import (
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
	"github.com/wtpm-fci/wtpm/parallel"
)

func TestThreeParticleMatricesMatchTheReference(t *testing.T) {
	pool := parallel.NewPool(parallel.Config{Workers: 3})
	defer pool.Close()
	rapid.Check(t, func(t *rapid.T) {
		n, seed := 5-rapid.IntRange(1, 4).Draw(t, "5 - orbitals"), rapid.Uint64().Draw(t, "seed")
		groups := []*det.Symmetry{det.NoSymmetry(n), reference.PointGroup(seed, n, 1), reference.Group(seed, n, 3)}
		group, mirrored := rapid.IntRange(0, 2).Draw(t, "group"), rapid.Bool().Draw(t, "mirrored")
		s := Setting{Pool: pool, Memory: new(offheap.Ledger), Orbitals: n, Symmetry: groups[group]}
		t.Cleanup(s.Memory.Close)
		counts, fold := rapid.SampledFrom([]int{n / 2, (n + 2) / 2, n / 3, 0, n}), []ham.Fold{8, 8, 4}[group]
		sector := ham.Sector{
			Integrals: reference.Random{Seed: seed, Orbitals: n, Symmetry: s.Symmetry, Fold: fold}.Integrals(), Symmetry: s.Symmetry,
			Electrons: [2]int{counts.Draw(t, "alpha"), counts.Draw(t, "beta")}, Irrep: det.Irrep(rapid.IntRange(0, s.Symmetry.Order()-1).Draw(t, "irrep")),
		}
		if mirrored {
			sector.Electrons[ham.Beta] = sector.Electrons[ham.Alpha]
		}
		samples := drawSamples[[2]uint64](t, s, sector, mirrored)
		if samples == nil {
			return
		}
		in := rapid.SampledFrom([]*ham.Integrals{nil, sector.Integrals}).Draw(t, "integrals")
		held, want := s.Memory.Used(), samples[0].space.ThreeRDM(samples[0].vector, in != nil)
		got := make([]float64, len(want))
		ThreeParticle(s, samples[0].State, in, 1<<rapid.IntRange(0, 20).Draw(t, "log room"), got)
		if !floats.EqualApprox(got, want, 1e-10) || s.Memory.Used() != held {
			t.Fatalf("the matrix is off by %g, and %d bytes are left in use", floats.Distance(got, want, 2), s.Memory.Used()-held)
		}
	})
}
