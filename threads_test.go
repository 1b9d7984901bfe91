package wtpm

import (
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/rig"
	"github.com/wtpm-fci/wtpm/internal/system/toll"
	"github.com/wtpm-fci/wtpm/parallel"
)

func TestWorkersDoNotOutnumberGOMAXPROCSUnnoticed(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	for asked, want := range map[int]int{0: 1, 1: 1, 3: 3} {
		result, err := Solve(t.Context(), realToRestart(t).problem, Settings{Threads: asked})
		if err != nil {
			t.Fatal(err)
		}
		noted := slices.ContainsFunc(result.Notes, func(note string) bool { return strings.Contains(note, "GOMAXPROCS") })
		if result.Threads != want || noted != (want > 1) {
			t.Errorf("asked for %d threads: got %d, with the notes %q", asked, result.Threads, result.Notes)
		}
	}
}

// A lock, an atomic counter or a system call for each row, let alone for each coupling, would give a
// toll for every few bytes.
func TestTollsAreFewBesideTheWork(t *testing.T) {
	if testing.Short() {
		t.Skip("under the race detector every array is an allocation")
	}
	problem := fileToExport(t, "../examples/molecules/h2o_ccpvdz")
	var pool *parallel.Pool
	var result *Result
	paid := toll.Count(func() {
		var err error
		settings := Settings{Tolerance: 5e-5, Threads: 4, Pinning: "none", Properties: t.TempDir(), Checkpoint: filepath.Join(t.TempDir(), "saved")}
		if result, err = solveOn(t.Context(), problem, settings, rig.Rig{Trace: func(p *parallel.Pool) { pool = p }}); err != nil {
			t.Fatal(err)
		}
	})
	var moved int64
	for _, load := range pool.Loads() {
		moved += load.Bytes
	}
	if paid == 0 || paid > moved/2000 {
		t.Errorf("%d tolls for %d bytes moved and %d determinants", paid, moved, result.Determinants)
	}
}
