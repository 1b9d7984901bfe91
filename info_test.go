package wtpm

import (
	"reflect"
	"strings"
	"testing"
)

func describeText(t *testing.T, text string, settings Settings) *Info {
	t.Helper()
	p, err := readText(t, text, ReadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	info, err := Describe(p, settings)
	if err != nil {
		t.Fatal(err)
	}
	return info
}

func TestDescribeMolecule(t *testing.T) {
	got := describeText(t, dimerText, Settings{})
	want := &Info{
		Source: got.Source, Dialect: got.Dialect, Unit: "Eh",
		Orbitals: 2, Electrons: 2, Labels: []int{1, 2}, ISYM: 1, Convention: "Molpro",
		Irreps:    []IrrepInfo{{"1", "2", Reference{"20", 0}}, {"2", "2", Reference{"ab", 2}}},
		Sector:    &Sector{Orbitals: 2, Electrons: 2, Irrep: "1", Labels: []string{"1", "2"}},
		Dimension: "2", Reference: &Reference{"20", 0},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestDescribeWhatSolveRefuses(t *testing.T) {
	for _, c := range []struct {
		old, replacement, note string
		irreps                 int
	}{
		{"MS2=0", "MS2=1", "parity", 2},
		{"ISYM=1", "ISYM=3", "holds no determinant", 2},
		{"1 2 2 0 0\n", "1 2 2 0 0\n0.5 2 1 0 0\n", "ORBSYM forbids the integral 2 1 0 0", 1},
	} {
		info := describeText(t, strings.Replace(dimerText, c.old, c.replacement, 1), Settings{})
		if info.Sector != nil || len(info.Irreps) != c.irreps || !strings.Contains(strings.Join(info.Notes, "\n"), c.note) {
			t.Errorf("%s: got %+v", c.note, info)
		}
	}
}

func TestDescribeRefusesImpossibleSettings(t *testing.T) {
	p, err := readText(t, dimerText, ReadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	_, err = Describe(p, Settings{MS2: new(4)})
	expectCause(t, err, "MS2=4")
	_, err = Describe(&Problem{}, Settings{})
	expectCause(t, err, "no problem")
}

func TestDescribeMatrix(t *testing.T) {
	for text, want := range map[string]string{
		pairText: "real symmetric",
		"%%MatrixMarket matrix coordinate complex hermitian\n2 2 1\n2 1 0 1\n": "complex Hermitian",
	} {
		if info := describeText(t, text, Settings{}); info.Matrix != want || info.Dimension != "2" || info.Sector != nil {
			t.Errorf("got %+v, want a %s matrix of dimension 2", info, want)
		}
	}
}
