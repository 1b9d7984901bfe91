package wtpm

import (
	"bytes"
	"context"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/rig"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
	"github.com/wtpm-fci/wtpm/internal/testing/ranktest"
)

// rankRun is what one rank is about to solve.
type rankRun struct {
	restartCase
	ctx  context.Context
	rank int
}

// onRanks solves the case on ranks of one and of two threads, each after change, and returns
// what the leader has.
func (c restartCase) onRanks(t *testing.T, size int, change func(*rankRun)) (result *Result, account *ranks.Account, failure error) {
	c.settings.States = len(c.exact)
	ranktest.Run(t.Context(), size, func(ctx context.Context, rank int, team *ranks.Team) {
		own := rankRun{c, ctx, rank}
		own.settings.Threads = 1 + rank%2
		change(&own)
		if r, err := solveOn(own.ctx, own.problem, sharingCPUs(own.settings), rig.Rig{Team: team}); rank == 0 {
			result, account, failure = r, team.Account(), err
		}
	})
	return result, account, failure
}

func (c restartCase) mustSolveOnRanks(t *testing.T, size int, change func(*rankRun)) (*Result, *ranks.Account) {
	t.Helper()
	result, account, err := c.onRanks(t, size, change)
	if err != nil {
		t.Fatal(err)
	}
	return result, account
}

func expectSameBits(t *testing.T, got, want *Result) {
	t.Helper()
	if !reflect.DeepEqual(got.States, want.States) || got.Determinants != want.Determinants || got.Iterations != want.Iterations {
		t.Errorf("several ranks give %+v, one process gives %+v", got.States, want.States)
	}
}

func TestRankCountsAgreeToTheLastBit(t *testing.T) {
	for name, c := range map[string]restartCase{
		"optimised":    moleculeToRestart(t, "oh_631g", Settings{Orbitals: OrbitalsOptimised, Tolerance: 1e-3, TwoParticle: true}, 0),
		"natural":      moleculeToRestart(t, "lih_631g", Settings{StartSize: 50, Orbitals: OrbitalsNatural, Multiplicity: 1, TwoParticle: true}, 0, 2),
		"unrestricted": moleculeToRestart(t, "cn_sto3g_uhf", Settings{StartSize: 50, Tolerance: 1e-3}, 0),
		"all irreps":   irrepsToRestart(t),
		"complex":      complexToRestart(t),
	} {
		t.Run(name, func(t *testing.T) {
			alone, shared := t.TempDir(), t.TempDir()
			writeTo := func(dir string, s *Settings) {
				if s.Wavefunction = filepath.Join(dir, "wavefunction"); s.TwoParticle {
					s.Properties, s.WriteFCIDUMP = dir, filepath.Join(dir, "integrals")
				}
			}
			want := c.run(t, t.Context(), func(s *Settings) { writeTo(alone, s) })
			got, account := c.mustSolveOnRanks(t, 3, func(r *rankRun) {
				if writeTo(shared, &r.settings); r.rank > 0 {
					writeTo(filepath.Join(shared, "not to be written"), &r.settings)
				}
			})
			expectHonest(t, got, c.exact, 1e-9)
			if expectSameBits(t, got, want); account.Divided == 0 {
				t.Error("no loop was divided")
			}
			files, _ := os.ReadDir(shared)
			if others, _ := os.ReadDir(alone); len(files) != len(others) {
				t.Errorf("several ranks write %v, one process writes %v", files, others)
			}
			for _, file := range files {
				got, _ := os.ReadFile(filepath.Join(shared, file.Name()))
				if want, err := os.ReadFile(filepath.Join(alone, file.Name())); err != nil || !bytes.Equal(got, want) {
					t.Errorf("%s differs: %v", file.Name(), err)
				}
			}
		})
	}
}

// fuse ends once it has been asked so many times, or when its parent does.
type fuse struct {
	context.Context
	left atomic.Int64
}

func (f *fuse) Err() error {
	if f.left.Add(-1) < 0 {
		return context.Canceled
	}
	return f.Context.Err()
}

func TestAnyRankStopsAllWithACheckpointThatOthersResume(t *testing.T) {
	path := filepath.Join(t.TempDir(), "saved")
	c := moleculeToRestart(t, "n2_sto3g", Settings{StartSize: 50, Tolerance: 1e-5}, 0)
	stopped := func(rank int, moment int64) (*Result, int64) {
		f := new(fuse)
		f.left.Store(moment)
		result, _ := c.mustSolveOnRanks(t, 2, func(r *rankRun) {
			if r.settings.Checkpoint = path; r.rank == rank {
				f.Context, r.ctx = r.ctx, f
			}
		})
		return result, moment - f.left.Load()
	}
	for rank := range 2 {
		_, looks := stopped(rank, math.MaxInt64)
		for _, moment := range []int64{0, looks / 7, looks / 3, looks * 2 / 3} {
			saved, _ := stopped(rank, moment)
			if saved.Status != Interrupted || len(saved.States) != 1 {
				t.Fatalf("rank %d stopped at moment %d of %d: status %s with %d states", rank, moment, looks, saved.Status, len(saved.States))
			}
			c.settings.Checkpoint = path
			c.expectSound(t, saved)
			c.settings.Checkpoint = ""
		}
	}
	resumed, _ := c.mustSolveOnRanks(t, 3, func(r *rankRun) { r.settings.Resume = path })
	expectHonest(t, resumed, c.exact, 1e-9)
	expectSameBits(t, resumed, c.run(t, t.Context(), func(s *Settings) { s.Resume = path }))
}

// withLimitedRank solves the case on two ranks, the second of which has its budget changed.
func (c restartCase) withLimitedRank(t *testing.T, limit func(*run)) (result *Result) {
	c.settings.States, c.settings.Threads = len(c.exact), 1
	ranktest.Run(t.Context(), 2, func(ctx context.Context, rank int, team *ranks.Team) {
		r, err := newRun(ctx, c.problem, sharingCPUs(c.settings).forRank(team), rig.Rig{Team: team})
		if err != nil {
			t.Error(err)
			return
		}
		defer r.close()
		if rank == 1 {
			limit(r)
		}
		own, err := r.solve(ctx, t.Context())
		if own, err = c.settings.withTeam(team, own, err); rank == 0 {
			if result = own; err != nil {
				t.Error(err)
			}
		}
	})
	if result == nil {
		t.FailNow()
	}
	return result
}

func TestMemoryOfOneRankLimitsAll(t *testing.T) {
	if testing.Short() {
		t.Skip("only large arrays are mapped, and none under the race detector")
	}
	c := moleculeToRestart(t, "oh_631g", Settings{Orbitals: OrbitalsFile, Tolerance: 1e-7, Checkpoint: filepath.Join(t.TempDir(), "saved")}, 0)
	for name, shorten := range map[string]func(*run){
		"": func(r *run) { r.budget.SetAside(r.budget.Limit()) },
		"rank 1 on here: the system refuses": func(r *run) {
			r.budget.Admit = func(int64) bool { return false }
		},
	} {
		result := c.withLimitedRank(t, func(r *run) {
			r.budget.Close() // without arenas, far more arrays are mapped
			r.Progress = func(p Progress) {
				if p.Energy != nil {
					shorten(r)
				}
			}
		})
		if result.Status != MemoryLimit || name != "" && !noted(result, name) || len(result.States) != 1 {
			t.Fatalf("status %s with %d states and the notes %q", result.Status, len(result.States), result.Notes)
		}
		c.expectSound(t, result)
	}
}

func TestWhatIsNotDividedStaysWithTheLeader(t *testing.T) {
	for _, settings := range []Settings{{Space: SpaceDense}, {Method: GD}} {
		c := restartCase{ring(t, 20, 1, -1.0, -1.0), settings, ringEnergies(20, 1, 1, 0)}
		result, _ := c.mustSolveOnRanks(t, 2, func(*rankRun) {})
		if expectHonest(t, result, c.exact, 1e-9); !noted(result, "only one of the 2 ranks works") {
			t.Errorf("the notes are %q", result.Notes)
		}
	}
}

func TestRanksMustReadTheSame(t *testing.T) {
	dir, c := t.TempDir(), realToRestart(t)
	rough, fine := filepath.Join(dir, "rough"), filepath.Join(dir, "fine")
	c.run(t, t.Context(), func(s *Settings) { s.Checkpoint = fine })
	c.run(t, t.Context(), func(s *Settings) { s.Checkpoint, s.Paper.MaxIterations = rough, 1 })
	other := ring(t, 100, 1, -2.0, -2.0)
	c.settings.Resume = fine
	for cause, change := range map[string]func(*rankRun){
		"rank 1 does not have the same Hamiltonian": func(r *rankRun) { r.problem = other },
		"rank 1 does not have the same " + fine:     func(r *rankRun) { r.settings.Resume = rough },
		"rank 1 on here: ":                          func(r *rankRun) { r.settings.Resume = filepath.Join(dir, "missing") },
	} {
		result, _, err := c.onRanks(t, 2, func(r *rankRun) {
			if r.rank == 1 {
				change(r)
			}
		})
		if result != nil || err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

// faulty is a link that flips a low bit in a real number that it receives, once it has been told to.
// Counts and the strings of few orbitals have no exponent.
type faulty struct {
	ranks.Link
	armed *bool
}

func (f faulty) Gather(ctx context.Context, words []uint64, counts []int) error {
	err := f.Link.Gather(ctx, words, counts)
	if *f.armed && counts[0] > 40 && words[counts[0]-1]>>52 != 0 {
		words[counts[0]-1] ^= 1 << 20
	}
	return err
}

func TestRanksNoticeThatTheirCoefficientsHaveParted(t *testing.T) {
	c := moleculeToRestart(t, "oh_631g", Settings{StartSize: 200, Orbitals: OrbitalsFile, Tolerance: 1e-5}, 0)
	ranktest.Each(2, func(rank int, config ranks.Config) {
		armed, settings := false, sharingCPUs(c.settings)
		config.Work, settings.Progress = faulty{config.Work, &armed}, func(p Progress) { armed = rank == 1 && len(p.Energy) == 0 && p.Determinants > 1000 }
		ctx, team := ranks.Join(t.Context(), config)
		if _, err := solveOn(ctx, c.problem, settings, rig.Rig{Team: team}); rank == 0 && (err == nil || !strings.Contains(err.Error(), "the same coefficients")) {
			t.Errorf("got %v", err)
		}
		if err := team.Close(); err != nil {
			t.Error(err)
		}
	})
}
