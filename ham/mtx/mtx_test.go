package mtx

import (
	"fmt"
	"math/cmplx"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/ham"
)

// text returns a file from the last three words of its banner and its lines,
// which semicolons separate.
func text(lines string) string {
	return "%%MatrixMarket matrix " + strings.ReplaceAll(lines, "; ", "\n") + "\n"
}

// elements returns the non-zero elements by row and column.
func (f *File) elements() map[[2]int]complex128 {
	if f.Complex != nil {
		return elementsOf(f.Complex, func(z complex128) complex128 { return z })
	}
	return elementsOf(f.Real, func(x float64) complex128 { return complex(x, 0) })
}

func elementsOf[T ham.Scalar](m ham.Operator[T], widen func(T) complex128) map[[2]int]complex128 {
	all := map[[2]int]complex128{}
	for j := range m.Dimension() {
		rows, values := m.Column(j, nil, nil)
		for n, i := range rows {
			all[[2]int{i, j}] = widen(values[n])
		}
	}
	return all
}

var readable = []struct {
	want    [][]complex128
	complex bool
	files   []string
}{
	{[][]complex128{{1, 2, 0}, {2, 0, -3}, {0, -3, 4}}, false, []string{
		"coordinate real symmetric; % comment; ; 3 3 4; 1 1 1; 2 1 2.0; 3 2 -.3D1; 3 3 4",
		"coordinate integer symmetric; 3 3 5; 3 3 4; 2 3 -3; 1 2 2; 1 1 1; 2 2 0",
		"coordinate real symmetric; 3 3 6; 1 1 1; 2 1 2; 1 2 2; 3 2 -3; 2 3 -3; 3 3 4",
		"COORDINATE Double General; 3 3 6; 1 1 1; 2 1 2; 1 2 2; 3 2 -3; 2 3 -3; 3 3 4; ; % end",
		"coordinate complex symmetric; 3 3 4; 1 1 1 0; 2 1 2 0; 3 2 -3 0; 3 3 4 0",
		"array real general; 3 3; 1; 2; 0; 2; 0; -3; 0; -3; 4",
		"array real symmetric; 3 3; 1; 2; 0; 0; -3; 4",
	}},
	{[][]complex128{{1, 2 - 3i}, {2 + 3i, 4}}, true, []string{
		"coordinate complex hermitian; 2 2 3; 1 1 1 0; 2 1 2 3; 2 2 4 1e-17",
		"coordinate complex hermitian; 2 2 3; 1 1 1 0; 1 2 2 -3; 2 2 4 0",
		"array complex hermitian; 2 2; 1 0; 2 3; 4 0",
		"array complex general; 2 2; 1 0; 2 3; 2 -3; 4 0",
	}},
	{[][]complex128{{0, -1i, -2i}, {1i, 0, -3i}, {2i, 3i, 0}}, true, []string{
		"coordinate complex skew-symmetric; 3 3 3; 2 1 0 1; 3 1 0 2; 3 2 0 3",
		"array complex skew-symmetric; 3 3; 0 1; 0 2; 0 3",
	}},
	{[][]complex128{{0, 1}, {1, 1}}, false, []string{
		"coordinate pattern symmetric; 2 2 2; 2 1; 2 2",
		"coordinate pattern general; 2 2 3; 2 1; 1 2; 2 2",
	}},
	{[][]complex128{{0}}, false, []string{"coordinate real general; 1 1 0", "array real skew-symmetric; 1 1"}},
}

func TestForms(t *testing.T) {
	for _, test := range readable {
		want := map[[2]int]complex128{}
		for i, row := range test.want {
			for j, value := range row {
				if value != 0 {
					want[[2]int{i, j}] = value
				}
			}
		}
		for _, lines := range test.files {
			file, err := Read(strings.NewReader(text(lines)), "f")
			if err != nil {
				t.Errorf("%s: %v", lines, err)
			} else if got := file.elements(); !reflect.DeepEqual(got, want) || (file.Real == nil) != test.complex || file.Notes != nil {
				t.Errorf("%s: got %v in %+v", lines, got, file)
			}
		}
	}
}

func TestToleranceIsRelative(t *testing.T) {
	for _, scale := range []float64{1e-300, 1e-20, 1, 1e20, 1e300} {
		read := func(lower, upper float64) (*File, error) {
			lines := fmt.Sprintf("array real general; 2 2; %v; %v; %v; %[1]v", scale, lower*scale, upper*scale)
			return Read(strings.NewReader(text(lines)), "f")
		}
		file, err := read(1, 1+2e-10)
		if err != nil || cmplx.Abs(file.elements()[[2]int{0, 1}]/complex(scale, 0)-(1+1e-10)) > 1e-15 {
			t.Errorf("scale %v: rounding is not averaged: %v", scale, err)
		}
		if _, err := read(1e-16, -1e-16); err != nil {
			t.Errorf("scale %v: cancellation is refused: %v", scale, err)
		}
		if _, err := read(1, 1+1e-7); err == nil {
			t.Errorf("scale %v: an asymmetry is accepted", scale)
		}
	}
}

var refused = map[string]string{
	"coordinate real":                                         `^f: line 1: the banner goes on with "matrix coordinate real"`,
	"coordinate quaternion general":                           `^f: line 1: .*"quaternion"`,
	"array pattern general":                                   `^f: line 1: a pattern matrix`,
	"coordinate real general":                                 `^f: line 1: expected the size line`,
	"coordinate real general; 2 2":                            `^f: line 2: expected the size line`,
	"coordinate real general; 2 2 -1":                         `^f: line 2: "-1" .* entries`,
	"coordinate real general; 2 3 0":                          `^f: line 2: .*2 by 3, not square`,
	"coordinate real general; 0 0 0":                          `^f: line 2: the dimension 0`,
	"array real general; 9999999999 9999999999":               `^f: line 2: .*limit of 2147483647`,
	"coordinate real general; 2000000000 2000000000 1; 1 1 1": `^f: line 2: .*too large for 1 entries`,
	"array real general; 2000000000 2000000000; 1":            `^f: line 3: .*after 1 of its 4000000000000000000 entries`,
	"coordinate real general; 2 2 5":                          `^f: line 2: 5 entries do not fit`,
	"coordinate real general; 2 2 2; 1 1 1":                   `^f: line 3: .*cut short`,
	"coordinate real general; 2 2 1; 1 1 1; 2 2 1":            `^f: line 4: more entries than the 1`,
	"coordinate real general; 2 2 1; 0 1 1":                   `^f: line 3: the index "0"`,
	"coordinate real general; 2 2 1; 1 3 1":                   `^f: line 3: the index "3"`,
	"coordinate real general; 2 2 1; 1 1 1,5":                 `^f: line 3: 4 fields`,
	"coordinate complex general; 2 2 1; 1 1 1":                `^f: line 3: 3 fields`,
	"coordinate real general; 2 2 1; 1 1 nan":                 `^f: line 3: .*not finite`,
	"coordinate real symmetric; 2 2 3; 2 1 1; 1 2 1; 2 1 1":   `^f: line 5: entry \(2, 1\) is listed twice, first on line 3`,
	"coordinate real general; 2 2 1; 2 1 5":                   `^f: line 3: .*not Hermitian: entry \(2, 1\) is 5, but entry \(1, 2\) is 0`,
	"coordinate real symmetric; 2 2 2; 2 1 5; 1 2 6":          `^f: line 4: .*not Hermitian: entry \(1, 2\) is 6, but entry \(2, 1\) is 5`,
	"coordinate real skew-symmetric; 2 2 1; 2 1 5":            `^f: line 3: .*not Hermitian.* -5`,
	"coordinate complex symmetric; 2 2 1; 2 1 5 1":            `^f: line 3: .*not Hermitian: entry \(2, 1\) is \(5\+1i\)`,
	"coordinate complex hermitian; 2 2 1; 2 2 5 1":            `^f: line 3: .*not Hermitian: diagonal entry \(2, 2\)`,
	"array real general; 2 2; 1e30; 1; 2; 1":                  `^f: line 5: .*not Hermitian`,
	"array real general; 2 2; 0; 1e308; -1e308; 0":            `^f: line 5: .*not Hermitian`,
}

func TestRefusals(t *testing.T) {
	for lines, want := range refused {
		if _, err := Read(strings.NewReader(text(lines)), "f"); err == nil || !regexp.MustCompile(want).MatchString(err.Error()) {
			t.Errorf("%s: got %v, want %s", lines, err, want)
		}
	}
}

func TestUnterminatedLastLineIsNoted(t *testing.T) {
	file, err := Read(strings.NewReader(strings.TrimSpace(text("array real general; 1 1; 1.5"))), "f")
	if err != nil || len(file.Notes) != 1 || !strings.Contains(file.Notes[0], "line 3") {
		t.Errorf("got %+v, %v", file, err)
	}
}

func TestRecognise(t *testing.T) {
	for prefix, want := range map[string]bool{
		"%%MatrixMarket matrix": true, "\r\n %matrixmarket": true, "% a title\n%%MatrixMarket": true,
		"": false, "%%Matrix": false, "MatrixMarket": false, " &FCI NORB=2": false,
	} {
		if Recognise([]byte(prefix)) != want {
			t.Errorf("%q: want %v", prefix, want)
		}
	}
}

// FuzzRead checks that any text gives a Hermitian matrix or a one-line error.
func FuzzRead(f *testing.F) {
	for _, test := range readable {
		for _, lines := range test.files {
			f.Add(text(lines))
		}
	}
	for lines := range refused {
		f.Add(text(lines))
	}
	located := regexp.MustCompile(`^f: line \d+: [ -~]+$`)
	f.Fuzz(func(t *testing.T, input string) {
		file, err := Read(strings.NewReader(input), "f")
		if err != nil {
			if !located.MatchString(err.Error()) {
				t.Fatalf("malformed error %q", err)
			}
			return
		}
		elements := file.elements()
		for at, value := range elements {
			if cmplx.IsInf(value) || elements[[2]int{at[1], at[0]}] != cmplx.Conj(value) {
				t.Fatalf("element %v is %v", at, value)
			}
		}
	})
}
