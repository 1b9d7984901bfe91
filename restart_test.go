package wtpm

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/files/checkpoint"
	"github.com/wtpm-fci/wtpm/internal/rig"
	"github.com/wtpm-fci/wtpm/internal/solver/restart"
	"github.com/wtpm-fci/wtpm/internal/testing/countdown"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
)

// restartCase is a run and the energies that it must reach.
type restartCase struct {
	problem  *Problem
	settings Settings
	exact    []float64
}

// run solves the case with its settings, after change.
func (c restartCase) run(t *testing.T, ctx context.Context, change func(*Settings)) *Result {
	t.Helper()
	c.settings.States = len(c.exact)
	change(&c.settings)
	result, err := Solve(ctx, c.problem, sharingCPUs(c.settings))
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// expectResumes checks that a checkpoint holds the states that were saved, since a run
// would recover even from wrong ones, and that it leads to the exact energies.
func (c restartCase) expectResumes(t *testing.T, path string, saved *Result) {
	t.Helper()
	expectNothingLost(t, saved, c.run(t, countdown.After(0), func(s *Settings) { s.Resume, s.Variational = path, true }))
	expectHonest(t, c.run(t, t.Context(), func(s *Settings) { s.Resume, s.Threads = path, 3 }), c.exact, 1e-9)
}

// expectNothingLost holds a run that only loaded a checkpoint to the run that saved it.
// Any harm to a vector would raise its bound.
func expectNothingLost(t *testing.T, saved, loaded *Result) {
	t.Helper()
	if loaded.Determinants < saved.Determinants {
		t.Errorf("saved %d determinants, loaded %d", saved.Determinants, loaded.Determinants)
	}
	for k, state := range saved.States {
		if got := loaded.States[k].Variational; !(got < state.Variational+1e-9) {
			t.Errorf("state %d was saved with the bound %.11f, and loaded with %.11f", k, state.Variational, got)
		}
	}
}

func moleculeToRestart(t *testing.T, name string, settings Settings, states ...int) restartCase {
	known := caseNamed(t, name)
	c := restartCase{problem: known.problem(t), settings: settings}
	for _, k := range states {
		c.exact = append(c.exact, known.Energies[k])
	}
	return c
}

func irrepsToRestart(t *testing.T) restartCase {
	problem, err := ReadFile("examples/molecules/h2o_sto3g.fcidump", ReadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	settings := Settings{Irrep: AllIrreps, StartSize: 10, Tolerance: 1e-7}
	plan, err := problem.plan(nil, settings)
	if err != nil {
		t.Fatal(err)
	}
	var energies []float64
	for _, target := range plan.Targets {
		energies = append(energies, reference.NewBasis(target.Sector).Energies()...)
	}
	slices.Sort(energies)
	return restartCase{problem, settings, energies[:5]}
}

func realToRestart(t *testing.T) restartCase {
	return restartCase{ring(t, 100, 1, -1.0, -1.0), Settings{StartSize: 10, Tolerance: 1e-7}, ringEnergies(100, 3, 1, 0)}
}

func complexToRestart(t *testing.T) restartCase {
	hop := -cmplx.Rect(1, 0.02)
	return restartCase{ring(t, 60, 1, hop, cmplx.Conj(hop)), Settings{StartSize: 10, Tolerance: 1e-7}, ringEnergies(60, 2, 1, 0.02)}
}

func TestRunsResumeFromAnyMoment(t *testing.T) {
	small := Settings{StartSize: 50, Tolerance: 1e-5}
	singlets := Settings{StartSize: 50, Tolerance: 1e-5, Multiplicity: 1}
	for name, c := range map[string]restartCase{
		"all spins":    moleculeToRestart(t, "n2_sto3g", small, 0, 1, 2),
		"multiplicity": moleculeToRestart(t, "lih_631g", singlets, 0, 2),
		"unrestricted": moleculeToRestart(t, "cn_sto3g_uhf", small, 0),
		"all irreps":   irrepsToRestart(t),
		"real":         realToRestart(t),
		"complex":      complexToRestart(t),
		"dense":        moleculeToRestart(t, "n2_sto3g", Settings{StartSize: 50, Tolerance: 1e-5, Space: SpaceDense}, 0, 1, 2),
	} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() && name != "multiplicity" && name != "real" && name != "dense" {
				t.Skip("one of each kind suffices for the race detector")
			}
			path, whole := filepath.Join(t.TempDir(), "saved"), countdown.After(math.MaxInt64)
			save := func(s *Settings) { s.Checkpoint, s.Threads = path, 1 }
			c.expectResumes(t, path, c.run(t, whole, save))
			looks, random := math.MaxInt64-whole.Left.Load(), rand.New(rand.NewPCG(1, 2))
			for _, moment := range []int64{0, random.Int64N(looks / 2), looks/2 + random.Int64N(looks/2)} {
				stopped := c.run(t, countdown.After(moment), save)
				if stopped.Status != Interrupted {
					t.Fatalf("stopped at moment %d of %d with status %s", moment, looks, stopped.Status)
				}
				for k, state := range stopped.States {
					if math.Abs(state.Energy-c.exact[k]) > state.ErrorEstimate+1e-9 || state.Variational < c.exact[k]-1e-9 {
						t.Errorf("stopped at moment %d, state %d is %+v, want %v", moment, k, state, c.exact[k])
					}
				}
				c.expectResumes(t, path, stopped)
			}
		})
	}
}

func TestAStopWhileLoadingLeavesTheCheckpointAlone(t *testing.T) {
	for _, c := range []restartCase{moleculeToRestart(t, "n2_sto3g", Settings{StartSize: 50}, 0), realToRestart(t)} {
		path := filepath.Join(t.TempDir(), "saved")
		c.run(t, t.Context(), func(s *Settings) { s.Checkpoint = path })
		saved, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, settings := range []Settings{{Resume: path}, {StartFrom: path}} {
			settings.States, settings.Checkpoint, settings.Threads, settings.Space = len(c.exact), path, 1, SpaceSparse
			for looks := range int64(6) { // each reading of the file, and then the recount
				r, err := newRun(t.Context(), c.problem, settings, rig.Rig{})
				if err != nil {
					t.Fatal(err)
				}
				result, err := r.solve(countdown.After(0), countdown.After(looks))
				if r.close(); err != nil || result.Status != Interrupted || len(result.States) != 0 || result.Tolerance != defaultTolerance || !strings.Contains(result.Notes[len(result.Notes)-1], path) {
					t.Fatalf("after %d looks: got %+v and %v", looks, result, err)
				}
				if after, err := os.ReadFile(path); err != nil || !slices.Equal(after, saved) {
					t.Fatalf("after %d looks the checkpoint has changed (%v)", looks, err)
				}
			}
		}
	}
}

func TestResumeWithATighterTolerance(t *testing.T) {
	c, path := moleculeToRestart(t, "c2_sto3g", Settings{StartSize: 50}, 0, 1), filepath.Join(t.TempDir(), "saved")
	loose := c.run(t, t.Context(), func(s *Settings) { s.Checkpoint, s.Tolerance, s.Threads = path, 1e-2, 2 })
	var tight []*Result
	for _, threads := range []int{1, 5} {
		tight = append(tight, c.run(t, t.Context(), func(s *Settings) { s.Resume, s.Tolerance, s.Threads = path, 1e-8, threads }))
	}
	expectHonest(t, tight[0], c.exact, 1e-9)
	if tight[0].Tolerance != 1e-8 || tight[0].History[0].Determinants < loose.Determinants {
		t.Errorf("went on to %g from %d of %d determinants", tight[0].Tolerance, tight[0].History[0].Determinants, loose.Determinants)
	}
	for k := range c.exact {
		if a, b := tight[0].States[k].Energy, tight[1].States[k].Energy; a != b {
			t.Errorf("state %d: %v on one thread, %v on five", k, a, b)
		}
	}
}

func TestStartFromOtherIntegralsAndFewerStates(t *testing.T) {
	if testing.Short() {
		t.Skip("stretched N2 is slow to converge")
	}
	path, settings := filepath.Join(t.TempDir(), "saved"), Settings{StartSize: 50, Tolerance: 1e-7}
	saved := moleculeToRestart(t, "n2_sto3g", settings, 0).run(t, t.Context(), func(s *Settings) { s.Checkpoint = path })
	warm := func(s *Settings) { s.StartFrom = path }
	settings.Variational = true
	expectNothingLost(t, saved, moleculeToRestart(t, "n2_sto3g", settings, 0, 1).run(t, countdown.After(0), warm))
	stretched := moleculeToRestart(t, "n2_sto3g_stretched", settings, 0, 1)
	expectHonest(t, stretched.run(t, t.Context(), warm), stretched.exact, 1e-9)
}

func TestForeignAndDamagedCheckpointsAreRefusedByName(t *testing.T) {
	c, path := moleculeToRestart(t, "n2_sto3g", Settings{}, 0), filepath.Join(t.TempDir(), "saved")
	c.run(t, t.Context(), func(s *Settings) { s.Checkpoint = path })
	whole, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	flipped := slices.Clone(whole)
	flipped[len(flipped)-1] ^= 1
	for _, bad := range []struct {
		cause    string
		problem  *Problem
		settings Settings
		content  []byte
	}{
		{"another Hamiltonian", caseNamed(t, "n2_sto3g_stretched").problem(t), Settings{}, whole},
		{"1 states, not 2", c.problem, Settings{States: 2}, whole},
		{"irrep 2", c.problem, Settings{Irrep: "2"}, whole},
		{"8+6 electrons", c.problem, Settings{MS2: new(2)}, whole},
		{"multiplicity 1", c.problem, Settings{Multiplicity: 1}, whole},
		{"8 orbitals", c.problem, Settings{Frozen: 2}, whole},
		{"a real matrix", realToRestart(t).problem, Settings{}, whole},
		{"damaged", c.problem, Settings{}, flipped},
		{"cut short", c.problem, Settings{}, whole[:len(whole)/2]},
		{"not a wtpm checkpoint", c.problem, Settings{}, []byte(dimerText)},
	} {
		if err := os.WriteFile(path, bad.content, 0o666); err != nil {
			t.Fatal(err)
		}
		bad.settings.Resume, bad.settings.Checkpoint = path, path
		_, err := Solve(t.Context(), bad.problem, bad.settings)
		expectCause(t, err, path)
		expectCause(t, err, bad.cause)
		if after, err := os.ReadFile(path); err != nil || !slices.Equal(after, bad.content) {
			t.Errorf("%s: the file that was refused has changed (%v)", bad.cause, err)
		}
	}
}

func TestUnwritableCheckpointFailsBeforeAnyWork(t *testing.T) {
	path := filepath.Join(t.TempDir(), "missing", "saved")
	_, err := Solve(t.Context(), realToRestart(t).problem, Settings{Checkpoint: path, Progress: func(Progress) { t.Error("the run began") }})
	expectCause(t, err, "cannot write "+path)
}

func inRotatedOrbitals(path string) bool {
	var header restart.Header
	file, err := checkpoint.Open(path, &header)
	return err == nil && file.Close() == nil && header.Rotation != nil
}

// stopInRotatedOrbitals runs a case until its checkpoint has changed orbitals.
func (c restartCase) stopInRotatedOrbitals(t *testing.T, path string) *Result {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	requests := make(chan struct{}, 1)
	return c.run(t, ctx, func(s *Settings) {
		s.Checkpoint, s.CheckpointNow = path, requests
		s.Progress = func(p Progress) {
			if inRotatedOrbitals(path) {
				stop()
			} else if p.Energy != nil && len(requests) == 0 {
				requests <- struct{}{}
			}
		}
	})
}

func waterToRestart(t *testing.T) restartCase {
	if testing.Short() {
		t.Skip("only large spaces change orbitals")
	}
	return moleculeToRestart(t, "h2o_631g", Settings{Tolerance: 1e-6}, 0)
}

func TestResumeInRotatedOrbitals(t *testing.T) {
	c, path := waterToRestart(t), filepath.Join(t.TempDir(), "saved")
	stopped := c.stopInRotatedOrbitals(t, path)
	if !inRotatedOrbitals(path) {
		t.Fatal("the run kept the file's orbitals")
	}
	c.expectResumes(t, path, stopped)
}

// Every release must go on from these files; testdata/checkpoint_v1/README.md tells more.
func TestVersionOneCheckpoints(t *testing.T) {
	water := waterToRestart(t)
	for name, fixture := range map[string]restartCase{"water": water, "water_optimised": water, "ring": realToRestart(t)} {
		stem := filepath.Join("testdata", "checkpoint_v1", name)
		var saved Result
		text, err := os.ReadFile(stem + ".json")
		if err := errors.Join(err, json.Unmarshal(text, &saved)); err != nil {
			t.Fatal(err)
		}
		if rotated := inRotatedOrbitals(stem + ".ckpt"); rotated != (name != "ring") {
			t.Errorf("%s: in rotated orbitals: %v", name, rotated)
		}
		t.Run(name, func(t *testing.T) { fixture.expectResumes(t, stem+".ckpt", &saved) })
	}
}
