package report

import (
	"bytes"
	"math"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm"
)

func water() *Record {
	return &Record{Label: "equilibrium", Result: wtpm.Result{
		Status: wtpm.Converged, Method: wtpm.Batch, Tolerance: 1e-4, Source: "water.fcidump", Unit: "Eh",
		Sector: &wtpm.Sector{Orbitals: 6, Electrons: 8, Irrep: "1", Frozen: []int{1}, Active: []int{2, 3, 4, 5, 6, 9}},
		States: []wtpm.State{
			{Energy: -76.25, ErrorEstimate: 3.1e-5, Variational: -76.249, PT2: new(-9.5e-4), S2: new(-1e-12), Irrep: "1",
				Leading: []wtpm.Determinant{{Occupation: "222200", Coefficient: 0.97}, {Occupation: "222002", Coefficient: -0.05}}},
			{Energy: -75.75, ErrorEstimate: 6e-5, Variational: -75.748, PT2: new(-1.9e-3), S2: new(2.001), Irrep: "1",
				Leading: []wtpm.Determinant{{Occupation: "22a2b0", Coefficient: 0.7}}},
		},
		Dimension: "451681246", Determinants: 108000, Iterations: 7, Threads: 2, Seconds: 2, PeakMemory: 150 << 20,
		Objective: &wtpm.Objective{Mu: 1, Weights: []float64{-74.5, -75.25}, Condition: 812.3},
		Phases:    []wtpm.Phase{{Name: "sweeps", Seconds: 1.5}, {Name: "pt2", Seconds: 0.4}},
		Notes:     []string{"the next state is too close to tell"},
	}}
}

func text(t *testing.T, r *Record, checkpoint string) string {
	t.Helper()
	var out strings.Builder
	if err := WriteResult(&out, r, Options{Checkpoint: checkpoint, Objective: true}); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

// wantPhrases looks for each phrase in got, however its words are spaced.
func wantPhrases(t *testing.T, got string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(strings.Join(strings.Fields(got), " "), phrase) {
			t.Errorf("no %q in\n%s", phrase, got)
		}
	}
}

func TestMoleculeReport(t *testing.T) {
	const want = `Source        water.fcidump
Label         equilibrium
Sector        8 electrons in 6 orbitals, MS2 = 0, irrep 1
Frozen        1
Active        2-6,9
Dimension     451,681,246 determinants, of which the states use 108,000

State  Energy (Eh)    Error  Variational        PT2  Excitation (eV)     S²  Spin     Irrep
    0   -76.250000  3.1e-05   -76.249000  -9.50e-04                   0.000  singlet      1
    1   -75.750000  6.0e-05   -75.748000  -1.90e-03         13.60569  2.001  triplet      1

State  Coefficient  Weight  Determinant  Excitation from the first
    0      +0.9700   94.1%  222200
           -0.0500    0.3%  222002       a 5→9  b 5→9
    1      +0.7000   49.0%  22a2b0       b 4→6

Status        Converged to 1.0e-04 Eh.
Note          the next state is too close to tell
Method        batch, 7 sweeps on 2 threads
Objective     μ = 1, W = diag(-74.5, -75.25)
Hessian       condition number about 812
Peak memory   150 MiB
Time          2.00 s
              sweeps  1.50 s    75%
              pt2     0.40 s    20%
`
	if got := text(t, water(), ""); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestMatrixReportHasNoChemistry(t *testing.T) {
	got := text(t, &Record{Result: wtpm.Result{
		Status: wtpm.Converged, Method: wtpm.GD, Tolerance: 1e-20, Dimension: "40", Determinants: 40,
		States: []wtpm.State{
			{Energy: 1.25e-12, Variational: 1.25e-12, ErrorEstimate: 1e-21,
				Leading: []wtpm.Determinant{{Occupation: "17", Coefficient: 0.6, Imaginary: -0.8}}},
			{Energy: 3.5e-12, Variational: 3.5e-12, ErrorEstimate: 1e-21},
		},
	}}, "")
	wantPhrases(t, got, "40 rows", "1.2500000000e-12", "2.2500000000e-12", "+0.6000-0.8000i 100.0% 17")
	for _, word := range []string{"eV", "Eh", "S²", "PT2", "Irrep", "Sector"} {
		if strings.Contains(got, word) {
			t.Errorf("%q in\n%s", word, got)
		}
	}
}

func TestEarlyEndSaysWhatToDo(t *testing.T) {
	for status, advice := range map[wtpm.Status]string{
		wtpm.TimeLimit: "--max-time", wtpm.MemoryLimit: "--max-memory",
		wtpm.IterationLimit: "--max-iterations", wtpm.Interrupted: "interrupted",
	} {
		r := water()
		r.Status, r.States[0].ErrorEstimate = status, math.Inf(1)
		wantPhrases(t, text(t, r, ""), "NOT CONVERGED", advice, "--checkpoint FILE")
		wantPhrases(t, text(t, r, "run.ckpt"), "--resume run.ckpt")
		r.States = nil
		wantPhrases(t, text(t, r, ""), "Nothing was solved")
	}
}

func TestDigitsSuitTheErrorAtAnyScale(t *testing.T) {
	for power := -200; power <= 200; power++ {
		for _, relative := range []float64{1e-1, 1e-4, 1e-8, 1e-12} {
			v := -math.Pi * math.Pow10(power)
			uncertainty := relative * -v
			shown := notationFor([]float64{v}, uncertainty).format(v)
			read, err := strconv.ParseFloat(shown, 64)
			if err != nil || math.Abs(read-v) > uncertainty/10 || len(shown) > 21 {
				t.Fatalf("%v ± %v is shown as %s", v, uncertainty, shown)
			}
		}
	}
}

func TestSpinNames(t *testing.T) {
	for _, c := range []struct {
		ms2  int
		s2   float64
		want string
	}{
		{0, 0.01, "singlet"}, {1, 0.75, "doublet"}, {-1, 3.75, "quartet"}, {0, 6, "quintet"},
		{0, 1, "mixed"}, {0, 0.75, "mixed"}, {10, 30, "2S+1=11"},
	} {
		r := wtpm.Result{Sector: &wtpm.Sector{MS2: c.ms2}, States: []wtpm.State{{S2: &c.s2}}}
		if got := Spin(&r, 0); got != c.want {
			t.Errorf("MS2 %d, S² %v: got %s, want %s", c.ms2, c.s2, got, c.want)
		}
	}
}

func TestManyOrbitalsStayReadable(t *testing.T) {
	r := water()
	r.Sector.Active, r.Dimension = nil, "19001665507723090592400"
	r.States[0].Leading = []wtpm.Determinant{{Occupation: "222" + strings.Repeat("0", 96) + "2"}}
	r.States[1].Leading = []wtpm.Determinant{{Occupation: "22a" + strings.Repeat("0", 95) + "b2"}}
	got := text(t, r, "")
	wantPhrases(t, got, "2[1-3,100]", "2[1-2,100] a[3] b[99] b 3→99", "1.900e+22 determinants")
	for line := range strings.Lines(got) {
		if width(line) > 100 {
			t.Errorf("too wide: %s", line)
		}
	}
}

func TestRecordRoundTrip(t *testing.T) {
	var stored bytes.Buffer
	if err := WriteJSON(&stored, water()); err != nil {
		t.Fatal(err)
	}
	later := strings.Replace(stored.String(), "{", `{"key_of_a_later_release": [1],`, 1)
	got, err := ReadRecord(strings.NewReader(later))
	if err != nil || !reflect.DeepEqual(got, water()) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestReadRecordNamesTheFault(t *testing.T) {
	for input, want := range map[string]string{
		``:                             "empty",
		`{"status": "converged", "sta`: "cut short",
		` &FCI NORB=2`:                 "not JSON",
		`[1, 2]`:                       "array",
		`null`:                         "not a result",
		`{"name": "package"}`:          "not a result",
		`{"status": "interrupted", "states": []}`:  "before it had any state",
		`{"status": "converged", "states": [{}]}`:  `no "energy"`,
		`{"states": [{"energy": "low"}]}`:          "states.energy",
		`{"states": [{"energy": 1}]} {"again": 1}`: "more follows",
	} {
		if _, err := ReadRecord(strings.NewReader(input)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", input, err, want)
		}
	}
}

func TestNotesThatAreOnTheScreenAreNotRepeated(t *testing.T) {
	for _, shown := range []bool{false, true} {
		var text strings.Builder
		if err := WriteResult(&text, &Record{Result: wtpm.Result{Notes: []string{"beware"}}}, Options{NotesShown: shown}); err != nil || strings.Contains(text.String(), "beware") == shown {
			t.Errorf("%v: %s", err, &text)
		}
	}
}
