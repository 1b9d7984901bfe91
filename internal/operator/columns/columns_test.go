package columns

import (
	"slices"
	"testing"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/testing/eigentest"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

func smallSectors(t *testing.T) map[string]ham.Sector {
	model := ham.Hubbard{Width: 3, Height: 2, T: 1, U: 4}
	sites, err := model.SiteBasis()
	if err != nil {
		t.Fatal(err)
	}
	waves, momentum, err := model.PlaneWaves()
	if err != nil {
		t.Fatal(err)
	}
	// Unrestricted, with one integral that moves a beta electron and no alpha one.
	lone := reference.Random{Orbitals: 3, Unrestricted: true}.Sector(1, 1, 0)
	lone.Integrals = ham.NewRestricted(3, ham.EightFold)
	lone.Integrals.Mixed = ham.NewTensor(3, ham.EightFold)
	lone.Integrals.Mixed.SetOrdered(0, 0, 1, 2, 0.5)
	return map[string]ham.Sector{
		"plain":        reference.Random{Seed: 1, Orbitals: 5}.Sector(3, 2, 0),
		"point group":  reference.Random{Seed: 2, Orbitals: 7, Symmetry: reference.PointGroup(2, 7, 2)}.Sector(3, 2, 1),
		"unrestricted": reference.Random{Seed: 3, Orbitals: 5, Unrestricted: true}.Sector(2, 3, 0),
		"fourfold":     reference.Random{Seed: 4, Orbitals: 6, Fold: ham.FourFold, Symmetry: reference.Group(4, 6, 3)}.Sector(3, 2, 2),
		"both":         reference.Random{Seed: 5, Orbitals: 5, Fold: ham.FourFold, Unrestricted: true}.Sector(2, 2, 0),
		"no beta":      reference.Random{Seed: 6, Orbitals: 7}.Sector(4, 0, 0),
		"full":         reference.Random{Seed: 7, Orbitals: 3}.Sector(3, 3, 0),
		"sites":        {Integrals: sites, Symmetry: det.NoSymmetry(6), Electrons: [2]int{2, 2}},
		"waves":        {Integrals: waves, Symmetry: momentum, Electrons: [2]int{3, 2}, Irrep: 1},
		"lone":         lone,
	}
}

func TestEnumeratedAgainstReference(t *testing.T) {
	for name, sector := range smallSectors(t) {
		space, enumerated := reference.NewBasis(sector), Enumerate(sector)
		want, dets := space.Hamiltonian(), reference.Packed[Wide](space)
		stored, err := Store(t.Context(), enumerated.Operator, 1<<30)
		if err != nil || stored == enumerated.Operator || enumerated.Dimension() != len(dets) {
			t.Fatalf("%s: dimension %d, want %d; stored as %T with the error %v", name, enumerated.Dimension(), len(dets), stored, err)
		}
		for _, a := range []ham.Operator[float64]{enumerated, stored} {
			for j, d := range dets {
				got := make([]float64, len(dets))
				rows, values := a.Column(enumerated.Row(d), nil, nil)
				for i, row := range rows {
					got[slices.Index(dets, enumerated.Det(row))] += values[i]
				}
				for i := range got {
					eigentest.Near(t, name, got[i:i+1], []float64{want.At(i, j)}, 1e-12)
				}
			}
		}
		if kept, _ := Store(t.Context(), enumerated.Operator, 10); kept != enumerated.Operator {
			t.Errorf("%s: stored in 10 bytes", name)
		}
	}
}

func TestEveryWidth(t *testing.T) {
	testWidth[[1]uint64](t, 32)
	testWidth[[2]uint64](t, 33)
	testWidth[[2]uint64](t, 64)
	testWidth[[4]uint64](t, 128)
	testWidth[[8]uint64](t, 200)
}

// testWidth places five interacting orbitals over all words of a key.
func testWidth[K sparsevec.Key](t *testing.T, orbitals int) {
	if words := len(*new(K)); KeyWords(orbitals) != words {
		t.Fatalf("%d orbitals take %d words, want %d", orbitals, KeyWords(orbitals), words)
	}
	small := reference.Random{Seed: 1, Orbitals: 5}.Sector(3, 2, 0)
	place := []int{0, orbitals / 3, orbitals/2 - 1, orbitals - 2, orbitals - 1}
	in := ham.NewRestricted(orbitals, ham.EightFold)
	for i := range 5 * 5 * 5 * 5 {
		p, q, r, s := i%5, i/5%5, i/25%5, i/125
		in.One[0][place[p]*orbitals+place[q]] = small.Integrals.One[0][p*5+q]
		in.Mixed.Set(place[p], place[q], place[r], place[s], small.Integrals.Mixed.At(p, q, r, s))
	}
	source := NewHamiltonian[K](ham.Sector{Integrals: in, Symmetry: det.NoSymmetry(orbitals), Electrons: small.Electrons})
	ket := det.Det[Wide]{Alpha: det.Pack[Wide]([]int{place[0], place[2], place[4]}), Beta: det.Pack[Wide]([]int{place[1], place[4]})}
	rows, values := source.OffDiagonal(KeyOf[K](ket), nil, nil)
	if want := 6 + 6 + 3 + 3 + 6*6; len(rows) != want {
		t.Errorf("%d orbitals: %d elements, want %d", orbitals, len(rows), want)
	}
	rows, values = append(rows, KeyOf[K](ket)), append(values, source.Diagonal(KeyOf[K](ket)))
	for i, row := range rows {
		eigentest.Near(t, "element", values[i:i+1], []float64{ham.Element(in, DetOf[Wide](row), ket)}, 1e-13)
	}
}

func TestUnits(t *testing.T) {
	a, _ := eigentest.WithSpectrum[float64](1, []float64{3, 1, 4, 1, 0, 1}, 0)
	units, diagonal := Units(NewMatrix(a), 3)
	if want := []Number{{4}, {1}, {3}}; !slices.Equal(units.Keys, want) || !slices.Equal(diagonal, []float64{0, 1, 1}) {
		t.Errorf("rows %v with the diagonal %v, want %v", units.Keys, diagonal, want)
	}
	sector := smallSectors(t)["point group"]
	_, got := Units(NewHamiltonian[[1]uint64](sector), 4)
	_, want := Units(NewMatrix(Enumerate(sector)), 4)
	eigentest.Near(t, "lowest diagonal of a sector", got, want, 1e-12)
}

func TestRitz(t *testing.T) {
	spectrum := eigentest.Ladder(4, -1)
	a, _ := eigentest.WithSpectrum[complex128](1, spectrum, 1)
	got, err := Ritz(NewMatrix(a), Rows[Number, complex128]{Keys: []Number{{2}, {0}, {3}, {1}}, Values: eigentest.Random[complex128](2, 4, 4)})
	if err != nil {
		t.Fatal(err)
	}
	eigentest.Near(t, "Ritz values on the whole space", got, spectrum, 1e-11)
}

func TestMultiply(t *testing.T) {
	pool := parallel.NewPool(parallel.Config{Workers: 2})
	defer pool.Close()
	a, _ := eigentest.WithSpectrum[complex128](1, eigentest.Ladder(9, 0), 1)
	x, got := eigentest.Random[complex128](2, 9, 2), linalg.New[complex128](9, 2)
	if err := Multiply(t.Context(), pool, a, 3, x, got); err != nil {
		t.Fatal(err)
	}
	eigentest.Near(t, "product", got.Data, eigentest.Plus(linalg.Mul(a.Matrix, x), -3, x).Data, 1e-13)
}
