package ham_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
)

func siteSpectrum(t *testing.T, model ham.Hubbard, alpha, beta int) []float64 {
	t.Helper()
	in, err := model.SiteBasis()
	if err != nil {
		t.Fatal(err)
	}
	return reference.NewBasis(ham.Sector{Integrals: in, Symmetry: det.NoSymmetry(model.Sites()), Electrons: [2]int{alpha, beta}}).Energies()
}

func TestHubbardBasesShareTheirSpectrum(t *testing.T) {
	for _, sides := range [][2]int{{1, 1}, {2, 1}, {1, 2}, {5, 1}, {2, 2}, {3, 2}, {2, 4}, {3, 3}} {
		model := ham.Hubbard{Width: sides[0], Height: sides[1], T: 0.7, U: 3}
		in, symmetry, err := model.PlaneWaves()
		if err != nil {
			t.Fatal(err)
		}
		electrons := [2]int{min(2, model.Sites()), 1}
		var got []float64
		for k := range model.Sites() {
			got = append(got, reference.NewBasis(ham.Sector{Integrals: in, Symmetry: symmetry, Electrons: electrons, Irrep: det.Irrep(k)}).Energies()...)
		}
		slices.Sort(got)
		if want := siteSpectrum(t, model, electrons[0], electrons[1]); !floats.EqualApprox(got, want, 1e-11) {
			t.Errorf("%v: plane waves give %v, sites %v", sides, got, want)
		}
	}
}

func TestHubbardGroundStatesMatchClosedForms(t *testing.T) {
	for _, c := range []struct {
		model       ham.Hubbard
		alpha, beta int
		want        float64
	}{
		{ham.Hubbard{Width: 2, Height: 1, T: 1, U: 4}, 1, 1, 2 - math.Sqrt(8)},
		{ham.Hubbard{Width: 1, Height: 2, T: 1, U: 4, Open: true}, 1, 1, 2 - math.Sqrt(8)},
		{ham.Hubbard{Width: 3, Height: 1, T: 1}, 1, 0, -2},
		{ham.Hubbard{Width: 3, Height: 4, T: 2, Open: true}, 1, 0, -4 * (math.Cos(math.Pi/4) + math.Cos(math.Pi/5))},
	} {
		if got := siteSpectrum(t, c.model, c.alpha, c.beta)[0]; math.Abs(got-c.want) > 1e-12 {
			t.Errorf("%+v: got %v, want %v", c.model, got, c.want)
		}
	}
}

func TestHubbardRefusesImpossibleModels(t *testing.T) {
	for _, model := range []ham.Hubbard{{Width: 4}, {Width: -2, Height: -2}, {Width: 16, Height: 17}, {Width: 1 << 32, Height: 1 << 32}, {Width: 2, Height: 1, U: math.Inf(1)}} {
		_, siteErr := model.SiteBasis()
		if _, _, err := model.PlaneWaves(); err == nil || siteErr == nil {
			t.Errorf("%+v was accepted", model)
		}
	}
	if _, _, err := (ham.Hubbard{Width: 4, Height: 1, Open: true}).PlaneWaves(); err == nil {
		t.Error("an open chain was given momenta")
	}
}
