package wtpm

import (
	"cmp"
	"context"
	"flag"
	"math"
	"os"
	"path/filepath"
	"sort"
	"sync/atomic"
	"testing"
	"time"

	"github.com/wtpm-fci/wtpm/internal/rig"
	"github.com/wtpm-fci/wtpm/internal/system/overtime"
	"github.com/wtpm-fci/wtpm/internal/testing/countdown"
)

var refusals = flag.Int64("refusals", 4, "at how many places to refuse memory")

// No test may depend on how fast the machine is. Those of the grace bring their own.
func init() { overtime.Least = time.Hour }

// runWith solves a case with a grace of its own, after prepare has seen the run.
func (c restartCase) runWith(t *testing.T, ctx, grace context.Context, prepare func(*run)) *Result {
	t.Helper()
	c.settings.States, c.settings.Threads = len(c.exact), cmp.Or(c.settings.Threads, 2)
	r, err := newRun(t.Context(), c.problem, c.settings, rig.Rig{})
	if err != nil {
		t.Fatal(err)
	}
	defer r.close()
	prepare(r)
	result, err := r.solve(ctx, grace)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// expectSound holds a run that has met a limit to its bounds and errors, and to its checkpoint.
func (c restartCase) expectSound(t *testing.T, r *Result) {
	t.Helper()
	for k, state := range r.States {
		if !(math.Abs(state.Energy-c.exact[k]) <= state.ErrorEstimate+1e-9) || state.Variational < c.exact[k]-1e-9 {
			t.Errorf("state %d is %+v, want %v", k, state, c.exact[k])
		}
	}
	expectNothingLost(t, r, c.run(t, countdown.After(0), func(s *Settings) { s.Resume, s.Checkpoint, s.Variational = s.Checkpoint, "", true }))
}

func TestAnyRefusalOfMemoryLeavesAResultAndACheckpoint(t *testing.T) {
	if testing.Short() {
		t.Skip("only large arrays are mapped, and none under the race detector")
	}
	for name, settings := range map[string]Settings{
		"sparse": {Space: SpaceSparse, Orbitals: OrbitalsFile}, "dense": {Space: SpaceDense},
		"optimised": {Orbitals: OrbitalsOptimised}, "turning dense": {Tolerance: 1e-9},
	} {
		settings.Tolerance, settings.Checkpoint = cmp.Or(settings.Tolerance, 3e-5), filepath.Join(t.TempDir(), "saved")
		t.Run(name, moleculeToRestart(t, "oh_631g", settings, 0, 1).refuseAnywhere)
	}
}

func (c restartCase) refuseAnywhere(t *testing.T) {
	var mappings atomic.Int64
	refusing := func(from int64) *Result {
		mappings.Store(0)
		return c.runWith(t, t.Context(), t.Context(), func(r *run) {
			r.budget.Close() // without arenas, far more arrays are mapped
			r.budget.Admit = func(int64) bool { return mappings.Add(1) <= from }
		})
	}
	expectHonest(t, refusing(math.MaxInt64), c.exact, 1e-9)
	all, withStates := mappings.Load(), 0
	for from := int64(0); from < all*7/8; from += all / *refusals + 1 {
		if err := os.RemoveAll(c.settings.Checkpoint); err != nil {
			t.Fatal(err)
		}
		r := refusing(from)
		if r.Status != MemoryLimit || !noted(r, "the system refuses") {
			t.Fatalf("from mapping %d of %d: status %s with the notes %q", from, all, r.Status, r.Notes)
		}
		if len(r.States) > 0 {
			withStates++
			c.expectSound(t, r)
		} else if withStates > 0 && c.settings.Orbitals != OrbitalsOptimised { // else the old ones may just have been freed
			t.Errorf("from mapping %d of %d there are no states: %q", from, all, r.Notes)
		}
	}
	if withStates == 0 {
		t.Errorf("none of the refusals among %d mappings left any states", all)
	}
}

func TestWhatOutlastsTheGraceIsGivenUp(t *testing.T) {
	dir := t.TempDir()
	c := moleculeToRestart(t, "oh_631g", Settings{StartSize: 50, Space: SpaceSparse, Threads: 1, Checkpoint: filepath.Join(dir, "saved"), Properties: dir}, 0)
	stopped := func(grace context.Context) *Result { return c.runWith(t, countdown.After(0), grace, func(*run) {}) }
	whole := countdown.After(math.MaxInt64)
	stopped(whole)
	looks := int(math.MaxInt64 - whole.Left.Load())
	estimated := sort.Search(looks, func(moment int) bool { return len(stopped(countdown.After(int64(moment))).States) > 0 })
	for moment, phrase := range map[int]string{
		0: "before it had any states", estimated - 1: "before it had error estimates",
		estimated: "S² was estimated from a small sample",
	} {
		_ = os.Remove(filepath.Join(dir, "rdm1_0.npy")) // if it is there
		r := stopped(countdown.After(int64(moment)))
		if r.Status != Interrupted || !noted(r, phrase) {
			t.Fatalf("at look %d of %d: status %s with the notes %q, want %q", moment, looks, r.Status, r.Notes, phrase)
		}
		if moment >= estimated {
			if _, err := os.Stat(filepath.Join(dir, "rdm1_0.npy")); err != nil {
				t.Errorf("at look %d the properties are missing: %v", moment, err)
			}
			if c.expectSound(t, r); math.Abs(*r.States[0].S2-0.75) > 0.02 {
				t.Errorf("at look %d, S² of a doublet is %v", moment, *r.States[0].S2)
			}
		}
	}
}

func TestAWarmStartTakesLittleMoreMemoryThanResuming(t *testing.T) {
	if testing.Short() {
		t.Skip("only large arrays are mapped, and none under the race detector")
	}
	path := filepath.Join(t.TempDir(), "saved")
	c := moleculeToRestart(t, "h2o_631g", Settings{Tolerance: 3e-5, Variational: true, Space: SpaceSparse, Threads: 1}, 0, 1)
	saved := c.run(t, t.Context(), func(s *Settings) { s.Checkpoint = path })
	peakOf := func(ctx context.Context, c restartCase) (peak int64) {
		expectNothingLost(t, saved, c.runWith(t, ctx, t.Context(), func(r *run) {
			r.budget.Admit = func(bytes int64) bool { peak = max(peak, r.budget.Used()+bytes); return true }
			r.budget.Close() // so that no array comes from an arena
		}))
		return peak
	}
	resumed, warm := c, c
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	levels := 0
	resumed.settings.Resume, warm.settings.StartFrom, warm.settings.Progress = path, path, func(p Progress) {
		if levels += min(len(p.Energy), 1); levels == 2 { // those of the fresh start
			stop()
		}
	}
	if least, got := peakOf(countdown.After(0), resumed), peakOf(ctx, warm); got > least*3/2 { // a fresh guard comes along
		t.Errorf("a warm start takes %d bytes, and resuming %d", got, least)
	}
}

func TestFilesFollowAnyStopUnlessTheyAreGivenUp(t *testing.T) {
	for _, givenUp := range []bool{false, true} {
		dir := t.TempDir()
		c := moleculeToRestart(t, "oh_631g", Settings{StartSize: 50, Space: SpaceSparse, Properties: dir, Wavefunction: filepath.Join(dir, "states")}, 0)
		r := c.runWith(t, countdown.After(0), t.Context(), func(r *run) {
			r.exporting = func(giveUp func()) func() {
				if givenUp {
					giveUp()
				}
				return func() {}
			}
		})
		_, err := os.Stat(c.settings.Wavefunction)
		if r.Status != Interrupted || len(r.States) != 1 || err != nil != givenUp || noted(r, "before it had written all") != givenUp || noted(r, "resume") {
			t.Errorf("given up %v: status %s with the notes %q, and %v", givenUp, r.Status, r.Notes, err)
		}
	}
}
