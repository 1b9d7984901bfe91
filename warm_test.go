package wtpm

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/wtpm-fci/wtpm/internal/testing/countdown"
)

func TestAWarmStartNeverLosesTheFileThatItReplaces(t *testing.T) {
	c, path := caseNamed(t, "oh_631g"), filepath.Join(t.TempDir(), "saved")
	saved := mustSolve(t, c.problem(t), Settings{Tolerance: 1e-6, Checkpoint: path})
	before, err := os.Stat(path)
	if err != nil {
		t.Fatal(err)
	}
	for name, settings := range map[string]Settings{"a loose tolerance": {Tolerance: 1}, "an early stop": {Paper: PaperSettings{MaxIterations: 1}}} {
		settings.StartFrom, settings.Checkpoint, settings.CheckpointEvery = path, path, time.Nanosecond
		settings.Progress = func(Progress) {
			if now, err := os.Stat(path); err != nil || now.Size() < before.Size()/2 {
				t.Fatalf("with %s, the file was replaced before it was loaded (%v)", name, err)
			}
		}
		if warm := mustSolve(t, c.problem(t), settings); warm.Determinants < saved.Determinants {
			t.Errorf("with %s, %d of %d determinants are left", name, warm.Determinants, saved.Determinants)
		}
	}
}

func TestAWarmStartOfAMatrixMayStopAtOnce(t *testing.T) {
	problem, path := ring(t, 100, 1, -1.0, -1.0), filepath.Join(t.TempDir(), "saved")
	mustSolve(t, problem, Settings{Checkpoint: path})
	result, err := Solve(countdown.After(0), problem, Settings{StartFrom: path, StartSize: 10})
	if err != nil || result.Status != Interrupted || result.States[0].Variational > 1e-9 {
		t.Errorf("got %+v, %v", result, err)
	}
}

func TestAStoppedRunOwnsUpToAWrongSpin(t *testing.T) {
	c := caseNamed(t, "n2_sto3g_stretched") // its second state is a quintet
	result := mustSolve(t, c.problem(t), Settings{States: 2, Multiplicity: 1, StartSize: 10, Paper: PaperSettings{MaxIterations: 20}})
	if k := slices.IndexFunc(result.States, func(s State) bool { return *s.S2 > 1 }); k < 0 || result.States[k].ErrorEstimate < 0.1 || len(result.Notes) == 0 {
		t.Errorf("got %+v with the notes %q", result.States, result.Notes)
	}
}
