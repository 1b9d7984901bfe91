package reference

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
)

func TestHubbardDimerHasItsClosedFormSpectrum(t *testing.T) {
	const u = 3
	in := ham.NewRestricted(2, ham.EightFold)
	copy(in.One[ham.Alpha], []float64{0, -1, -1, 0})
	in.Mixed.Set(0, 0, 0, 0, u)
	in.Mixed.Set(1, 1, 1, 1, u)
	root := math.Sqrt(u*u + 16)
	want := []State{{Energy: (u - root) / 2}, {S2: 2}, {Energy: u}, {Energy: (u + root) / 2}}
	got := NewBasis(ham.Sector{Integrals: in, Symmetry: det.NoSymmetry(2), Electrons: [2]int{1, 1}}).States(9)
	if !slices.EqualFunc(got, want, func(a, b State) bool { return math.Abs(a.Energy-b.Energy)+math.Abs(a.S2-b.S2) < 1e-12 }) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestDensitiesRebuildTheEnergy(t *testing.T) {
	const n = 5
	space := NewBasis(Random{Orbitals: n, Symmetry: Group(1, n, 3), Fold: ham.FourFold, Unrestricted: true, Strong: true}.Sector(3, 2, 1))
	state, in := space.States(2)[1], space.Integrals
	one, two := space.OneRDM(state.Vector), space.TwoRDM(state.Vector)
	energy := in.Core + floats.Dot(one[ham.Alpha], in.One[ham.Alpha]) + floats.Dot(one[ham.Beta], in.One[ham.Beta])
	for i := range n * n * n * n {
		p, q, r, s := i/(n*n*n), i/(n*n)%n, i/n%n, i%n
		energy += two[0][i]*in.Same[ham.Alpha].At(p, q, r, s)/2 + two[1][i]*in.Mixed.At(p, q, r, s) + two[2][i]*in.Same[ham.Beta].At(p, q, r, s)/2
	}
	if math.Abs(energy-state.Energy) > 1e-11 {
		t.Errorf("got %v, want %v", energy, state.Energy)
	}
}

func TestTransitionIndexOrder(t *testing.T) {
	space := NewBasis(Random{Orbitals: 2}.Sector(1, 0, 0))
	// ⟨1| a†(1) a(0) |0⟩ is element p = 0, q = 1.
	if got := Transition(space, []float64{0, 1}, space, []float64{1, 0})[ham.Alpha]; !slices.Equal(got, []float64{0, 1, 0, 0}) {
		t.Errorf("got %v", got)
	}
}

func TestIrrepsShareOutTheSpectrum(t *testing.T) {
	for _, r := range []Random{
		{Orbitals: 5, Symmetry: PointGroup(1, 5, 2), Unrestricted: true},
		{Orbitals: 5, Symmetry: Group(1, 5, 4), Fold: ham.FourFold, Strong: true},
	} {
		var parts []float64
		for g := range det.Irrep(4) {
			parts = append(parts, NewBasis(r.Sector(2, 2, g)).Energies()...)
		}
		slices.Sort(parts)
		whole := r.Sector(2, 2, 0)
		whole.Symmetry = det.NoSymmetry(5)
		if want := NewBasis(whole).Energies(); !floats.EqualApprox(parts, want, 1e-11) {
			t.Errorf("got %v, want %v", parts, want)
		}
	}
}

func TestDegenerateSetsAreSpinPure(t *testing.T) {
	for _, r := range []Random{{Orbitals: 5, Triples: 1, Hidden: 1}, {Orbitals: 5, Dissociated: true, Strong: true}} {
		states, pairs := NewBasis(r.Sector(2, 2, 0)).States(100), 0
		for l, state := range states {
			if l > 0 && math.Abs(state.Energy-states[l-1].Energy) < 1e-11 {
				pairs++
			}
			if spin := math.Sqrt(state.S2+0.25) - 0.5; math.Abs(spin-math.Round(spin)) > 1e-6 {
				t.Errorf("%+v: state %d has S² = %v", r, l, state.S2)
			}
		}
		if pairs < 25 {
			t.Errorf("%+v: only %d of 100 states repeat an energy", r, pairs)
		}
	}
}

func BenchmarkSpace(b *testing.B) {
	space := NewBasis(Random{Orbitals: 8, Symmetry: PointGroup(1, 8, 2)}.Sector(4, 4, 0))
	for name, work := range map[string]func(){
		"Hamiltonian": func() { space.Hamiltonian() },
		"Energies":    func() { space.Energies() },
		"States":      func() { space.States(4) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				work()
			}
			b.ReportMetric(float64(len(space.Determinants)), "determinants")
		})
	}
}
