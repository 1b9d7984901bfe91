package wtpm

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/testing/countdown"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
)

// arranged returns one random molecule, whose orbital p is at places[p] and has the label first + irreps[p].
func arranged(t *testing.T, irreps []det.Irrep, places []int, first int) *Problem {
	symmetry, err := det.NewSymmetry(irreps, 2)
	if err != nil {
		t.Fatal(err)
	}
	n := len(places)
	old := reference.Random{Orbitals: n, Symmetry: symmetry}.Integrals()
	h, two, labels := make([]float64, n*n), ham.NewTensor(n, ham.EightFold), make([]int, n)
	for i := range n * n * n * n {
		p, q, r, s := i/n/n/n, i/n/n%n, i/n%n, i%n
		two.Set(places[p], places[q], places[r], places[s], old.Mixed.At(p, q, r, s))
		h[places[p]*n+places[q]], labels[places[p]] = old.One[0][p*n+q], first+int(irreps[p])
	}
	in := &ham.Integrals{Orbitals: n, One: [2][]float64{h, h}, Same: [2]*ham.Tensor{two, two}, Mixed: two}
	problem, err := NewMolecule("arranged", &ham.Molecule{Integrals: in, Electrons: 6, Labels: labels, Target: 1})
	if err != nil {
		t.Fatal(err)
	}
	return problem
}

var someIrreps, inPlace = []det.Irrep{0, 1, 0, 1, 0, 0, 1}, []int{0, 1, 2, 3, 4, 5, 6}

func TestAWarmStartFollowsOrbitalsThatChangePlaces(t *testing.T) {
	for _, orbitals := range []Orbitals{OrbitalsFile, OrbitalsNatural} {
		path := filepath.Join(t.TempDir(), "saved")
		settings := Settings{States: 2, Tolerance: 1e-8, Variational: true, StartSize: 20, Orbitals: orbitals, Checkpoint: path}
		saved := mustSolve(t, arranged(t, someIrreps, inPlace, 1), settings)
		settings.Checkpoint, settings.StartFrom, settings.Orbitals = "", path, ""
		warm, err := Solve(countdown.After(0), arranged(t, someIrreps, []int{1, 0, 3, 2, 5, 6, 4}, 1), sharingCPUs(settings))
		if err != nil || !noted(warm, "changed places") {
			t.Fatalf("got %+v, %v", warm, err)
		}
		expectNothingLost(t, saved, warm)

		other := arranged(t, []det.Irrep{0, 1, 0, 1, 0, 1, 1}, inPlace, 1)
		fresh := mustSolve(t, other, settings)
		if settings.StartFrom = ""; !noted(fresh, "starts afresh") || !slices.Equal(energiesOf(fresh), energiesOf(mustSolve(t, other, settings))) {
			t.Errorf("with other irreps: %+v", fresh)
		}
	}
}

func energiesOf(r *Result) (energies []float64) {
	for _, state := range r.States {
		energies = append(energies, state.Energy)
	}
	return energies
}

func TestWrittenIntegralsKeepTheirLabelsOrSaySo(t *testing.T) {
	for _, c := range []struct {
		first      int
		keep, says bool
		labels     string
	}{{0, false, true, "=1,2,1,2,"}, {0, true, false, "=0,1,0,1,"}, {1, false, false, "=1,2,1,2,"}, {1, true, false, "=1,2,1,2,"}} {
		path := filepath.Join(t.TempDir(), "written")
		want := mustSolve(t, arranged(t, someIrreps, inPlace, c.first), Settings{Tolerance: 1e-8, WriteFCIDUMP: path, KeepLabels: c.keep})
		problem, err := ReadFile(path, ReadOptions{})
		if err != nil {
			t.Fatal(err)
		}
		got := mustSolve(t, problem, Settings{Tolerance: 1e-8})
		text, err := os.ReadFile(path)
		if err != nil || noted(want, "molpro_orbsym") != c.says || !strings.Contains(string(text), c.labels) || math.Abs(got.States[0].Energy-want.States[0].Energy) > 2e-8 {
			t.Errorf("%+v: the notes %q, and %+v read back as %+v", c, want.Notes, want.States, got)
		}
	}
}
