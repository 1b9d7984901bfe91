package wtpm

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
)

// readText returns the problem of a file with this content.
func readText(t *testing.T, text string, options ReadOptions) (*Problem, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "input")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return ReadFile(path, options)
}

func expectCause(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v, want %q", err, want)
	}
}

// dimerText is the Hubbard dimer with U = 4 in its even and odd orbitals.
const dimerText = `&FCI NORB=2, NELEC=2, MS2=0, ORBSYM=1,2, ISYM=1 /
2 1 1 1 1
2 2 2 2 2
2 1 1 2 2
2 1 2 1 2
-1 1 1 0 0
1 2 2 0 0
0 0 0 0 0
`

const pairText = "%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1 1\n"

func TestReadFileRefusals(t *testing.T) {
	_, err := ReadFile(filepath.Join(t.TempDir(), "absent"), ReadOptions{})
	expectCause(t, err, "absent")
	_, err = readText(t, "neither format", ReadOptions{})
	expectCause(t, err, "FCI")
	_, err = readText(t, dimerText, ReadOptions{Fold: 2})
	expectCause(t, err, "fold 2")
	_, err = readText(t, pairText, ReadOptions{Fold: 4})
	expectCause(t, err, "Matrix Market")
}

func TestNewMoleculeRefusals(t *testing.T) {
	in := reference.Random{Orbitals: 2}.Integrals()
	for want, m := range map[string]*ham.Molecule{
		"no integrals":       nil,
		"0 orbitals":         {Integrals: &ham.Integrals{}},
		"5 electrons":        {Integrals: in, Electrons: 5},
		"3 labels":           {Integrals: in, Labels: []int{1, 1, 1}},
		"1 orbital energies": {Integrals: in, OrbitalEnergies: []float64{1}},
		"not finite":         {Integrals: in, OrbitalEnergies: []float64{1, math.NaN()}},
	} {
		_, err := NewMolecule("", m)
		expectCause(t, err, want)
	}
}

// tableOperator is a matrix by columns that reports a diagonal of zeros.
type tableOperator[T ham.Scalar] struct {
	rows   [][]int
	values [][]T
}

func (m tableOperator[T]) Dimension() int       { return len(m.rows) }
func (m tableOperator[T]) Diagonal(int) float64 { return 0 }
func (m tableOperator[T]) Column(j int, rows []int, values []T) ([]int, []T) {
	return append(rows, m.rows[j]...), append(values, m.values[j]...)
}

func TestNewMatrixChecksTheContract(t *testing.T) {
	swap := [][]int{{1}, {0}}
	if p, err := NewMatrix("y", tableOperator[complex128]{swap, [][]complex128{{1i}, {-1i}}}); err != nil || p.complexMatrix == nil {
		t.Errorf("a Hermitian matrix gives %+v, %v", p, err)
	}
	_, err := NewMatrix("", tableOperator[complex128]{swap, [][]complex128{{1i}, {1i}}})
	expectCause(t, err, "not Hermitian")
	for want, operator := range map[string]ham.Operator[float64]{
		"nil":                                 nil,
		"dimension 0":                         tableOperator[float64]{},
		"element (1, 0) is 1 and (0, 1) is 0": tableOperator[float64]{[][]int{{1}, {}}, [][]float64{{1}, {}}},
		"1 rows and 0 values":                 tableOperator[float64]{swap, [][]float64{{}, {}}},
		"row 2, outside":                      tableOperator[float64]{[][]int{{2}, {1}}, [][]float64{{1}, {1}}},
		"row 0 twice":                         tableOperator[float64]{[][]int{{0, 0}}, [][]float64{{1, 1}}},
		"not finite":                          tableOperator[float64]{swap, [][]float64{{math.Inf(1)}, {1}}},
		"0 by Diagonal and 3 by Column":       tableOperator[float64]{[][]int{{0}}, [][]float64{{3}}},
	} {
		_, err := NewMatrix("", operator)
		expectCause(t, err, want)
	}
}

func TestPlanRefusals(t *testing.T) {
	p, err := NewHubbard(ham.Hubbard{Width: 4, Height: 1, T: 1, U: 4}, 2, []int{0})
	if err != nil {
		t.Fatal(err)
	}
	for want, settings := range map[string]Settings{
		"dimension is only 4":      {States: 5},
		"only 1 of multiplicity 3": {States: 2, Multiplicity: 3},
		`start determinant "ab00"`: {Start: []string{"2000", "ab00"}},
		"2.0 KiB of memory":        {MaxMemory: 1000},
	} {
		_, err := p.plan(nil, settings)
		expectCause(t, err, want)
	}
}
