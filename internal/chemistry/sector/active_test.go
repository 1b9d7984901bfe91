package sector

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
)

// checkSubmatrix compares the Hamiltonian of a narrowed plan with
// the whole one on the determinants that have the frozen orbitals filled and the
// dropped ones empty.
func checkSubmatrix(t *testing.T, whole, narrowed *Plan) {
	t.Helper()
	large, small := reference.NewBasis(whole.Targets[0].Sector), reference.NewBasis(narrowed.Targets[0].Sector)
	var rows []int
	var signs []float64
	for _, d := range small.Determinants {
		sign := 1.0
		var full reference.Determinant
		for spin, orbitals := range d {
			for _, p := range orbitals {
				full[spin] = append(full[spin], narrowed.Active[p]-1)
				if below, _ := slices.BinarySearch(narrowed.Frozen, narrowed.Active[p]); below%2 == 1 {
					sign = -sign
				}
			}
			for _, number := range narrowed.Frozen {
				full[spin] = append(full[spin], number-1)
			}
			slices.Sort(full[spin])
		}
		row := slices.IndexFunc(large.Determinants, func(e reference.Determinant) bool {
			return slices.Equal(e[0], full[0]) && slices.Equal(e[1], full[1])
		})
		if row < 0 {
			t.Fatalf("%v is not in the whole sector", full)
		}
		rows, signs = append(rows, row), append(signs, sign)
	}
	got, want := small.Hamiltonian(), large.Hamiltonian()
	for i, row := range rows {
		for j, column := range rows {
			if element := signs[i] * signs[j] * want.At(row, column); math.Abs(got.At(i, j)-element) > 1e-12 {
				t.Fatalf("element (%d, %d) is %v, want %v", i, j, got.At(i, j), element)
			}
		}
	}
}

func must(t *testing.T) func(*Plan, error) *Plan {
	return func(plan *Plan, err error) *Plan {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return plan
	}
}

func TestFoldingKeepsTheMatrix(t *testing.T) {
	for _, kind := range []reference.Random{{}, {Fold: ham.FourFold}, {Unrestricted: true}, {Unrestricted: true, Fold: ham.FourFold}} {
		m := molecule(t, kind)
		m.Electrons, m.MS2 = 5, 1
		for _, c := range []struct {
			Selection
			frozen, active []int
		}{
			{Selection{Frozen: 1}, []int{1}, []int{2, 3, 4, 5}},
			{Selection{Frozen: 2}, []int{1, 2}, []int{3, 4, 5}},
			{Selection{Active: []int{5, 3, 1}}, []int{2}, []int{1, 3, 5}},
			{Selection{Active: []int{1, 2, 3, 4}}, nil, []int{1, 2, 3, 4}},
			{Selection{Frozen: 1, Active: []int{3, 4}}, []int{1, 2}, []int{3, 4}},
		} {
			plan := must(t)(ForMolecule(m, c.Selection))
			if !slices.Equal(plan.Frozen, c.frozen) || !slices.Equal(plan.Active, c.active) || plan.Integrals.Restricted() == kind.Unrestricted {
				t.Fatalf("%+v: froze %v and kept %v", c.Selection, plan.Frozen, plan.Active)
			}
			checkSubmatrix(t, must(t)(ForMolecule(m, Selection{})), plan)
		}
		if plan := must(t)(ForMolecule(m, Selection{Active: []int{5, 4, 3, 2, 1}})); plan.Integrals != m.Integrals || plan.Active != nil {
			t.Error("the integrals were copied although all orbitals are active")
		}
	}
}

func TestFrozenOrbitalsAreTheLowest(t *testing.T) {
	for _, c := range []struct {
		energies []float64
		frozen   int
		note     string
	}{
		{nil, 4, ""},
		{[]float64{-2, 0, 1, -1, 2}, 1, ""},
		{[]float64{-1, 0, 1, -1, 2}, 1, "orbital 1 is frozen and orbital 4 is not"},
		{[]float64{0, 1, 1, 1, -1}, 5, "not doubly occupied"},
	} {
		m := molecule(t, reference.Random{})
		m.Integrals.One[ham.Alpha][3*5+3], m.OrbitalEnergies = -20, c.energies
		if plan := must(t)(ForMolecule(m, Selection{Frozen: 1})); !slices.Equal(plan.Frozen, []int{c.frozen}) || !hasNote(plan, c.note) {
			t.Errorf("energies %v: froze %v, with notes %q", c.energies, plan.Frozen, plan.Notes)
		}
	}
}

// With negative hopping the lowest plane wave of an odd ring has momentum.
func TestFrozenPlaneWavesKeepTheirMomentum(t *testing.T) {
	model := ham.Hubbard{Width: 5, Height: 1, T: -1, U: 2}
	plan := must(t)(ForHubbard(model, 5, []int{1}, Selection{Frozen: 1}))
	if labelsOf(plan) != "1" || plan.Targets[0].Irrep == 1 || !strings.Contains(plan.Notes[0], "degenerate") {
		t.Fatalf("got momentum %s as irrep %d, with notes %q", labelsOf(plan), plan.Targets[0].Irrep, plan.Notes)
	}
	checkSubmatrix(t, must(t)(ForHubbard(model, 5, []int{1}, Selection{})), plan)
}
