package main

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/internal/display/report"
)

// endless is a problem that no test can finish.
const endless = "solve --hubbard 20 --u 4 --tol 1e-9 --max-memory 2GiB"

func wantEnergies(t *testing.T, r report.Record, want ...float64) {
	t.Helper()
	if len(r.States) != len(want) {
		t.Fatalf("%d states, want %d", len(r.States), len(want))
	}
	for n, state := range r.States {
		if !(math.Abs(state.Energy-want[n]) <= 1e-7) {
			t.Errorf("state %d at %v, want %v", n, state.Energy, want[n])
		}
	}
}

func TestJSONStandsAlone(t *testing.T) {
	inScratch(t)
	create(t, "matrix", "%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n2 1 2\n2 2 3\n")
	for problem, want := range map[string][]float64{
		"dimer --states 3":                             {-1, 0, 3},
		"dimer --states 2 --multiplicity 1":            {-1, 3},
		"dimer --ms2 2":                                {0},
		"dimer --method cd":                            {-1},
		"dimer --method gd --step exact":               {-1},
		"--hubbard 2 --u 6 --t 2 --open --states 2":    {-2, 0},
		"--hubbard 6 --u 0 --electrons 1 --momentum 1": {-1}, // -2t cos(2π/6)
		"matrix --states 2":                            {-1, 4},
	} {
		t.Run(problem, func(t *testing.T) {
			stdout, _ := invoke(t, exitOK, "solve --tol 1e-7 --json - --label 1.25 "+problem)
			r := decode[report.Record](t, stdout)
			wantEnergies(t, r, want...)
			if r.Status != wtpm.Converged || r.Label != "1.25" {
				t.Errorf("status %q, label %q", r.Status, r.Label)
			}
		})
	}
}

func TestTextAndJSONFile(t *testing.T) {
	inScratch(t)
	stdout, stderr := invoke(t, exitOK, "solve dimer --states 2 --json out.json")
	mentions(t, stdout, "2 electrons in 2 orbitals", "-1.00000", "27.211", "triplet", "Converged", "Peak memory")
	mentions(t, stderr, "seconds determinants state variational")
	wantEnergies(t, decode[report.Record](t, content(t, "out.json")), -1, 0)

	if _, stderr := invoke(t, exitOK, "solve dimer --quiet"); strings.Contains(stderr, "seconds") {
		t.Errorf("--quiet shows progress:\n%s", stderr)
	}
}

func TestNotesReachBothStreams(t *testing.T) {
	stdout, stderr := invoke(t, exitOK, "solve --hubbard 6 --u 1 --electrons 2 --momentum 3 --quiet")
	mentions(t, stdout, "Note on a few determinants")
	mentions(t, stderr, "note: on a few determinants")
}

func TestDefaultToleranceFollowsATinyMatrix(t *testing.T) {
	inScratch(t)
	create(t, "tiny", "%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n2 1 2e-12\n2 2 3e-12\n")
	stdout, _ := invoke(t, exitOK, "solve tiny --json -")
	if got := decode[report.Record](t, stdout).Tolerance; got > 1e-14 {
		t.Errorf("tolerance %v for eigenvalues of 1e-12", got)
	}
}

func TestInfo(t *testing.T) {
	inScratch(t)
	stdout, _ := invoke(t, exitOK, "info dimer")
	mentions(t, stdout, "Orbitals 2", "Electrons 2, MS2 = 0", "Dimension 4 determinants", "Reference")
	stdout, _ = invoke(t, exitOK, "info --hubbard 3x2 --u 4 --ms2 2 --json -")
	if got := decode[wtpm.Info](t, stdout).Dimension; got != "225" { // C(6,4) C(6,2)
		t.Errorf("dimension %s, want 225", got)
	}
	create(t, "odd", strings.Replace(dimer, "NELEC=2", "NELEC=3", 1))
	stdout, _ = invoke(t, exitOK, "info odd")
	mentions(t, stdout, "would be refused", "MS2")
}

func TestBadInput(t *testing.T) {
	inScratch(t)
	create(t, "empty", "")
	create(t, "short", dimer+"1.0 1 1\n")
	refused(t, exitFailure, map[string]string{
		"solve missing --json -":               "missing: no such file",
		"info missing":                         "missing: no such file",
		"solve .":                              "directory",
		"solve empty":                          "empty",
		"solve short":                          "6",
		"solve dimer --states 5":               "only 4",
		"solve dimer --resume missing":         "missing",
		"solve missing --json no/out":          "--json: cannot write no/out",
		"solve missing --checkpoint .":         "--checkpoint: cannot write",
		"solve missing --wavefunction no/out":  "--wavefunction: cannot write",
		"solve missing --properties dimer/dir": "--properties",

		"solve dimer --profile cpu --profile-dir dimer/dir": "--profile",
	})
}

func TestOutputsSpareInputsAndEachOther(t *testing.T) {
	inScratch(t)
	if err := errors.Join(os.Symlink("dimer", "soft"), os.Link("dimer", "hard")); err != nil {
		t.Fatal(err)
	}
	refused(t, exitUsage, map[string]string{
		"solve dimer --json ./dimer":                  "overwrite",
		"solve dimer --checkpoint soft":               "overwrite",
		"solve soft --wavefunction hard":              "overwrite",
		"info dimer --json soft":                      "overwrite",
		"solve dimer --json new --checkpoint ./new":   "overwrite",
		"solve dimer --json hard --start-from dimer":  "overwrite",
		"solve dimer --wavefunction old --resume old": "overwrite",
	})
	if content(t, "dimer") != dimer {
		t.Error("the input changed")
	}
}

type brokenPipe struct{}

func (brokenPipe) Write([]byte) (int, error) { return 0, errors.New("broken pipe") }

func TestResultSurvivesAFailedWrite(t *testing.T) {
	inScratch(t)
	for _, line := range []string{"solve dimer", "solve dimer --json -"} {
		var stderr strings.Builder
		if code := run(strings.Fields(line), nil, brokenPipe{}, &stderr); code != exitFailure {
			t.Errorf("%s: exit code %d", line, code)
		}
		mentions(t, stderr.String(), "Converged", "standard output: broken pipe")
	}
	if _, err := os.Stat("/dev/full"); err == nil {
		stdout, stderr := invoke(t, exitFailure, "solve dimer --json /dev/full")
		mentions(t, stdout, "Converged")
		mentions(t, stderr, `"status": "converged"`, "no space left")
	}
}

func TestLimitsStillReport(t *testing.T) {
	for flag, want := range map[string]wtpm.Status{"--max-time 1ms": wtpm.TimeLimit, "--max-iterations 1": wtpm.IterationLimit} {
		stdout, _ := invoke(t, exitStopped, endless+" --json - "+flag)
		if r := decode[report.Record](t, stdout); r.Status != want || len(r.States) != 1 {
			t.Errorf("%s: status %s with %d states", flag, r.Status, len(r.States))
		}
	}
}

func TestProfiles(t *testing.T) {
	inScratch(t)
	for kind, profiler := range profilers {
		invoke(t, exitOK, "solve dimer --profile-dir out --profile "+kind)
		if content(t, filepath.Join("out", profiler.file)) == "" {
			t.Errorf("the %s profile is empty", kind)
		}
	}
}

func TestPlot(t *testing.T) {
	inScratch(t)
	invoke(t, exitOK, "solve --hubbard 2 --u 3 --states 2 --json a.json --label 3")
	invoke(t, exitOK, "solve --hubbard 2 --u 0 --json b.json --label 0")
	stdout, _ := invoke(t, exitOK, "plot a.json --out figures --format pdf")
	mentions(t, stdout, "figures/a-convergence.pdf", "figures/a-levels.csv")
	for path := range strings.FieldsSeq(stdout) {
		if content(t, path) == "" {
			t.Errorf("%s is empty", path)
		}
	}
	invoke(t, exitOK, "plot a.json b.json --x-label U")
	mentions(t, content(t, "curves.csv"), "series,U,Energy,error,remark state 0,0,-", "state 1,3,")
	mentions(t, content(t, "curves.svg"), ">state 1<")

	create(t, "foreign.json", `{"name": "x"}`)
	refused(t, exitFailure, map[string]string{
		"plot missing.json":        "missing.json",
		"plot dimer":               "dimer: not JSON",
		"plot a.json foreign.json": "foreign.json: not a result",
		"plot a.json --out dimer":  "--out",
	})
	create(t, "curves.csv", content(t, "a.json"))
	refused(t, exitUsage, map[string]string{"plot curves.csv b.json": "overwrite"})
}

func TestAGapToleranceInEitherUnit(t *testing.T) {
	inScratch(t)
	for text, want := range map[string]float64{"1e-3": 1e-3, "0.027211386245988eV": 1e-3} {
		stdout, _ := invoke(t, exitOK, "solve dimer --states 2 --json out.json --gap-tol "+text)
		mentions(t, stdout, "±", "Converged to 2.7e-02 eV in the excitation energies")
		r := decode[report.Record](t, content(t, "out.json"))
		if state := r.States[1]; math.Abs(r.GapTolerance-want) > 1e-15 || r.Tolerance != 0 || math.Abs(state.Excitation-1) > state.ExcitationError {
			t.Errorf("%s: got %+v", text, r)
		}
	}
	refused(t, exitUsage, map[string]string{
		"solve dimer --gap-tol 1e-3":                          "--states 2",
		"solve dimer --states 2 --gap-tol 1kcal":              "0.03eV",
		"solve dimer --states 2 --gap-tol 1e-3 --method cd":   "--method batch",
		"solve --hubbard 4 --u 4 --states 2 --gap-tol 0.03eV": "lattice",
	})
}
