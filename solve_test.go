package wtpm

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/rig"
	"github.com/wtpm-fci/wtpm/internal/search/policy"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
	"github.com/wtpm-fci/wtpm/internal/testing/thorough"
)

var _, _ = flag.Set("rapid.seed", "1"), flag.Set("rapid.checks", "30")

// failer is what tests and rapid's checks have in common.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

// sharingCPUs suits a run to a machine on which other tests run too. There, workers would spin
// for each other at every barrier, and one gives the same bits. The checks of races and of memory,
// which are short, keep them all. It also selects determinants unless told otherwise, as problems
// that are small enough for tests would be dense.
func sharingCPUs(settings Settings) Settings {
	settings.Pinning, settings.Space = cmp.Or(settings.Pinning, "none"), cmp.Or(settings.Space, SpaceSparse)
	if !testing.Short() {
		settings.Threads = cmp.Or(settings.Threads, 1)
	}
	return settings
}

func mustSolve(t failer, problem *Problem, settings Settings) *Result {
	t.Helper()
	result, err := Solve(context.Background(), problem, sharingCPUs(settings))
	if err != nil {
		t.Fatalf("%v", err)
	}
	return result
}

// expectHonest holds a converged result to exact energies that are known within slack.
func expectHonest(t failer, result *Result, exact []float64, slack float64) {
	t.Helper()
	if result.Status != Converged || len(result.States) != len(exact) {
		t.Fatalf("status %s with %d states, want %d converged", result.Status, len(result.States), len(exact))
	}
	for k, state := range result.States {
		if math.Abs(state.Energy-exact[k]) > state.ErrorEstimate+slack || state.ErrorEstimate > result.Tolerance || state.Variational < exact[k]-slack {
			t.Fatalf("state %d of %d determinants: %.14g ± %.1e with the bound %.14g, want %.14g to %g",
				k, result.Determinants, state.Energy, state.ErrorEstimate, state.Variational, exact[k], result.Tolerance)
		}
	}
}

func unlabelled(t failer, sector ham.Sector) *Problem {
	alpha, beta := sector.Electrons[ham.Alpha], sector.Electrons[ham.Beta]
	problem, err := NewMolecule("random", &ham.Molecule{Integrals: sector.Integrals, Electrons: alpha + beta, MS2: alpha - beta})
	if err != nil {
		t.Fatalf("%v", err)
	}
	return problem
}

func TestErrorEstimatesAreHonest(t *testing.T) {
	t.Parallel()
	for i, c := range exactCases(t) {
		// Each molecule takes every other tolerance, so that all are covered quickly.
		for digits := 2 + i%2; digits <= 8; digits += 2 {
			chain := strings.HasPrefix(c.Name, "h10")
			costly, slow := digits > 7 && c.Dimension > 1_000_000 || digits > 3 && chain, digits > 5 && c.Dimension > 400_000 || chain
			if c.Dimension > 30_000 && testing.Short() || costly || slow && !thorough.Wanted() {
				continue
			}
			t.Run(fmt.Sprintf("%s/1e-%d", c.Name, digits), func(t *testing.T) {
				t.Parallel()
				states := 1 + (i+digits/2)%3
				settings := Settings{States: states, MS2: &c.MS2, Irrep: c.Irrep, Tolerance: math.Pow(10, -float64(digits)), Variational: digits == 4 || digits == 5}
				result := mustSolve(t, c.problem(t), settings)
				expectHonest(t, result, c.Energies[:states], 1e-9)
				for k, state := range result.States {
					if settings.Variational && state.Energy != state.Variational {
						t.Errorf("state %d: the energy %v is not the variational one, %v", k, state.Energy, state.Variational)
					}
					if c.S2 != nil && digits >= 5 && math.Abs(*state.S2-c.S2[k]) > 0.05 {
						t.Errorf("state %d: S² is %v, want %v", k, *state.S2, c.S2[k])
					}
				}
			})
		}
	}
}

// Here X holds an eighth of the sector, and PT2 overshoots twice as far as a level earlier.
func TestTheErrorBarHoldsAsXFillsItsSector(t *testing.T) {
	const exact = -17.53490 // Dagotto et al., Phys. Rev. B 45, 10741 (1992)
	problem, err := NewHubbard(ham.Hubbard{Width: 4, Height: 4, T: 1, U: 4}, 8, []int{0, 2})
	if err != nil {
		t.Fatal(err)
	}
	if state := mustSolve(t, problem, Settings{States: 3, Tolerance: 1e-3}).States[0]; math.Abs(state.Energy-exact) > state.ErrorEstimate {
		t.Errorf("got %v ± %v, want %v", state.Energy, state.ErrorEstimate, exact)
	}
}

// drawHamiltonian returns a sector of a few hundred determinants that hides symmetries.
func drawHamiltonian(t *rapid.T) *reference.Basis {
	r := reference.Random{
		Seed: rapid.Uint64().Draw(t, "seed"), Orbitals: 6, Strong: rapid.Bool().Draw(t, "strong"),
		Hidden: rapid.IntRange(0, 2).Draw(t, "hidden"), Triples: rapid.IntRange(0, 2).Draw(t, "triples"), Dissociated: rapid.Bool().Draw(t, "dissociated"),
	}
	electrons := rapid.SampledFrom([][2]int{{2, 2}, {2, 2}, {3, 2}, {4, 4}, {3, 1}, {1, 2}, {3, 0}}).Draw(t, "electrons")
	return reference.NewBasis(r.Sector(electrons[0], electrons[1], 0))
}

func TestNoRootIsMissedFromASmallStart(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		space := drawHamiltonian(t)
		settings := Settings{States: rapid.IntRange(1, 7).Draw(t, "states"), StartSize: rapid.IntRange(1, 20).Draw(t, "start"), Tolerance: 1e-8}
		exact := space.States(settings.States + 20)
		var energies []float64
		for _, state := range exact[:settings.States] {
			energies = append(energies, state.Energy)
		}
		for _, settings.Space = range []Space{SpaceSparse, SpaceDense} {
			result := mustSolve(t, unlabelled(t, space.Sector), settings)
			expectHonest(t, result, energies, 1e-11)
			for k, state := range result.States {
				if !slices.ContainsFunc(exact, func(e reference.State) bool {
					return math.Abs(e.Energy-state.Energy) < 1e-7 && math.Abs(e.S2-*state.S2) < 1e-3
				}) {
					t.Fatalf("state %d has S² = %v, which no state of its energy has", k, *state.S2)
				}
			}
		}
	})
}

// The penalty lifts the quartet of OH to just above the doublet of its irrep, where it stays as a guard.
func TestAGuardOfAnotherSpinIsNotTakenForImpure(t *testing.T) {
	const doublet, quartet = -75.1335381, -75.1697446 // from the dense space
	problem, tuning, repulsion := fileToExport(t, "oh_631g"), policy.Default(), 0.0
	in := problem.molecule.Integrals
	for p := range in.Orbitals {
		repulsion += in.Mixed.At(p, p, p, p) / float64(in.Orbitals)
	}
	tuning.Start.FirstPenalty = (doublet - quartet + 5e-4) / 3 / repulsion
	settings := sharingCPUs(Settings{Irrep: "4", Multiplicity: 2, Tolerance: 1e-3, Space: SpaceSparse})
	result, err := solveOn(t.Context(), problem, settings, rig.Rig{Tuning: &tuning})
	if err != nil {
		t.Fatal(err)
	}
	if state := result.States[0]; result.Determinants > 10_000 || math.Abs(state.Energy-doublet) > state.ErrorEstimate {
		t.Errorf("got %+v on %d determinants", state, result.Determinants)
	}
}

func TestMultiplicitySelectsOneSpin(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		space := drawHamiltonian(t)
		all := space.States(len(space.Determinants))
		s2 := rapid.SampledFrom(all).Draw(t, "like").S2
		var energies []float64
		for _, state := range all {
			if math.Abs(state.S2-s2) < 0.1 && len(energies) < 3 {
				energies = append(energies, state.Energy)
			}
		}
		settings := Settings{States: len(energies), Multiplicity: int(math.Round(math.Sqrt(1 + 4*s2))), StartSize: 10, Tolerance: 1e-8}
		result := mustSolve(t, unlabelled(t, space.Sector), settings)
		expectHonest(t, result, energies, 1e-10)
		for k, state := range result.States {
			if math.Abs(*state.S2-s2) > 1e-3 {
				t.Fatalf("state %d has S² = %v, want %v", k, *state.S2, s2)
			}
		}
	})
}

func TestManyStatesAndWideStrings(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		random              reference.Random
		alpha, beta, states int
	}{
		"64 states":    {reference.Random{Orbitals: 6}, 3, 2, 64},
		"all states":   {reference.Random{Orbitals: 4}, 2, 2, 36},
		"unrestricted": {reference.Random{Orbitals: 6, Unrestricted: true, Fold: ham.FourFold}, 2, 2, 3},
		"one row":      {reference.Random{Orbitals: 2}, 2, 2, 1},
		"no electrons": {reference.Random{Orbitals: 2}, 0, 0, 1},
	} {
		t.Run(name, func(t *testing.T) {
			sector := c.random.Sector(c.alpha, c.beta, 0)
			exact := reference.NewBasis(sector).Energies()[:c.states]
			inBothSpaces(t, func(t *testing.T, space Space) {
				expectHonest(t, mustSolve(t, unlabelled(t, sector), Settings{States: c.states, Space: space, StartSize: 1, Tolerance: 1e-8}), exact, 1e-11)
			})
		})
	}
	// Free electrons on an open chain have the energies -2 cos(πk/(n+1)).
	for _, sites := range []int{100, 256} {
		t.Run(fmt.Sprint(sites, " orbitals"), func(t *testing.T) {
			problem, err := NewHubbard(ham.Hubbard{Width: sites, Height: 1, T: 1, Open: true}, 1, nil)
			if err != nil {
				t.Fatal(err)
			}
			energy := func(k float64) float64 { return -2 * math.Cos(math.Pi*k/float64(sites+1)) }
			inBothSpaces(t, func(t *testing.T, space Space) {
				expectHonest(t, mustSolve(t, problem, Settings{States: 2, Space: space, StartSize: 10, Tolerance: 1e-8}), []float64{energy(1), energy(2)}, 1e-12)
			})
		})
	}
}

func caseNamed(t *testing.T, name string) exactCase {
	cases := exactCases(t)
	return cases[slices.IndexFunc(cases, func(c exactCase) bool { return c.Name == name })]
}

func TestThreadCountsAgreeToTheLastBit(t *testing.T) {
	for name, tolerance := range map[string]float64{"h2o_631g": 1e-5, "oh_631g": 1e-4} {
		c := caseNamed(t, name)
		if testing.Short() && c.Dimension > 100_000 {
			continue
		}
		var first *Result
		for _, threads := range []int{1, 3, 128} {
			result := mustSolve(t, c.problem(t), Settings{States: 2, MS2: &c.MS2, Irrep: c.Irrep, Tolerance: tolerance, Threads: threads})
			if first == nil {
				first = result
			} else if !reflect.DeepEqual(result.States, first.States) || result.Determinants != first.Determinants {
				t.Errorf("%s: %d threads give %+v, one gives %+v", name, threads, result.States, first.States)
			}
		}
	}
}

func TestOptimisedOrbitalsNeedFewerDeterminantsAndReportInTheFilesOwn(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip()
	}
	c := caseNamed(t, "h2o_631g")
	settings := Settings{States: 2, Tolerance: 1e-6}
	rotated := mustSolve(t, c.problem(t), settings)
	settings.FileOrbitals = true
	plain := mustSolve(t, c.problem(t), settings)
	if rotated.Determinants >= plain.Determinants {
		t.Errorf("%d determinants in optimised orbitals, %d without", rotated.Determinants, plain.Determinants)
	}
	if pair := rotated.States[1].Leading; math.Abs(pair[0].Coefficient+pair[1].Coefficient) > 1e-12 {
		t.Errorf("the triplet's leading determinants are mirror images, but have %v", pair[:2])
	}
	for k, state := range plain.States {
		for _, want := range state.Leading[:4] {
			if !slices.ContainsFunc(rotated.States[k].Leading, func(d Determinant) bool {
				return d.Occupation == want.Occupation && math.Abs(d.Coefficient-want.Coefficient) < 1e-3
			}) {
				t.Errorf("state %d: %v is not among %v", k, want, rotated.States[k].Leading)
			}
		}
	}
}

func TestIrrepsAreLabelledAndASplitDegenerateSetIsNoted(t *testing.T) {
	problem := caseNamed(t, "n2_sto3g").problem(t)
	all := mustSolve(t, problem, Settings{States: 2, Irrep: AllIrreps, Frozen: 2, Tolerance: 1e-7}) // the second is a Π state
	for k, state := range all.States {
		own := mustSolve(t, problem, Settings{Irrep: state.Irrep, Frozen: 2, Tolerance: 1e-7})
		if math.Abs(own.States[0].Energy-state.Energy) > 2e-7 {
			t.Errorf("state %d has the energy %v, but irrep %s has %v", k, state.Energy, state.Irrep, own.States[0].Energy)
		}
	}
	noted := func(r *Result) bool { return strings.Contains(strings.Join(r.Notes, " "), "degenerate") }
	if whole := mustSolve(t, problem, Settings{States: 3, Irrep: AllIrreps, Frozen: 2, Tolerance: 1e-7}); !noted(all) || noted(whole) {
		t.Errorf("notes of a split degenerate set: %q; of a whole one: %q", all.Notes, whole.Notes)
	}
}

// Many states or many irreps make the seeds alone as large as optimised orbitals need.
func TestOptimisedOrbitalsAfterLargeSeeds(t *testing.T) {
	t.Parallel()
	c := caseNamed(t, "h2o_631g")
	for _, settings := range []Settings{{States: 8, Irrep: AllIrreps, Tolerance: 1e-4}, {States: 21, Tolerance: 2e-4}} {
		if settings.States > 8 && !thorough.Wanted() {
			continue
		}
		if state := mustSolve(t, c.problem(t), settings).States[0]; math.Abs(state.Energy-c.Energies[0]) > state.ErrorEstimate {
			t.Errorf("%d states: got %+v, want %v", settings.States, state, c.Energies[0])
		}
	}
}

// This ground state is a quintet that only the second round of scouts finds.
func TestAStoppedRunOwnsUpToUnfinishedScouting(t *testing.T) {
	thorough.Only(t)
	problem, err := NewHubbard(ham.Hubbard{Width: 4, Height: 4, T: 1, U: 7}, 8, []int{2, 2})
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	result, err := Solve(ctx, problem, sharingCPUs(Settings{Progress: func(p Progress) {
		if p.ErrorEstimate != nil && p.ErrorEstimate[0] < defaultTolerance {
			stop()
		}
	}}))
	if err != nil || result.Status != Interrupted || !strings.Contains(strings.Join(result.Notes, "\n"), "search for missed states") {
		t.Errorf("got %+v and %v", result, err)
	}
}

func TestLimitsGiveTheBestResultSoFar(t *testing.T) {
	c := caseNamed(t, "ch2_631g_triplet")
	cancelled, cancel := context.WithCancel(context.Background())
	cancel()
	for status, limit := range map[Status]struct {
		ctx      context.Context
		settings Settings
	}{
		Interrupted:    {cancelled, Settings{}},
		TimeLimit:      {context.Background(), Settings{MaxTime: 1}},
		IterationLimit: {context.Background(), Settings{Tolerance: 1e-8, Paper: PaperSettings{MaxIterations: 12}}},
	} {
		result, err := Solve(limit.ctx, c.problem(t), limit.settings)
		if err != nil || result.Status != status {
			t.Fatalf("got %+v and %v, want the status %s", result, err, status)
		}
		if most := limit.settings.Paper.MaxIterations; most > 0 && result.Iterations != most {
			t.Errorf("%d sweeps, want %d", result.Iterations, most)
		}
		if state := result.States[0]; math.Abs(state.Energy-c.Energies[0]) > state.ErrorEstimate || state.Variational < c.Energies[0] {
			t.Errorf("%s: got %+v, want %v", status, state, c.Energies[0])
		}
	}
	small := caseNamed(t, "lih_631g")
	if result := mustSolve(t, small.problem(t), Settings{Tolerance: 1e-18}); result.Status != IterationLimit || math.Abs(result.States[0].Energy-small.Energies[0]) > 1e-9 {
		t.Errorf("a tolerance below rounding gives %+v", result)
	}
}

func TestBadSettingsAreRefusedByName(t *testing.T) {
	problem := caseNamed(t, "lih_631g").problem(t)
	for cause, settings := range map[string]Settings{
		"states":         {States: -1},
		"tolerance":      {Tolerance: math.NaN()},
		"method":         {Method: "davidson"},
		"the space":      {Space: "full"},
		"needs at least": {MaxMemory: 1 << 20},
		"nearest":        {Pinning: "nearest"},
		"both resume":    {Resume: "a", StartFrom: "b"},
	} {
		_, err := Solve(context.Background(), problem, settings)
		expectCause(t, err, cause)
	}
}

// At large U the first levels miss several times their PT2.
func TestTwoLevelsAreNotTrusted(t *testing.T) {
	t.Parallel()
	thorough.Only(t)
	const exact = -0.260220 // by SciPy's Lanczos method
	problem, err := NewHubbard(ham.Hubbard{Width: 10, Height: 1, T: 1, U: 100, Open: true}, 10, nil)
	if err != nil {
		t.Fatal(err)
	}
	expectHonest(t, mustSolve(t, problem, Settings{Tolerance: 1e-2}), []float64{exact}, 1e-6)
}

// Carrying a triplet into optimised orbitals once left it a trace on closed shells, which
// sweeps removed without counting it.
func TestTripletsKeepEveryDigitInOptimisedOrbitals(t *testing.T) {
	t.Parallel()
	thorough.Only(t)
	c := caseNamed(t, "h2o_631g_stretched")
	expectHonest(t, mustSolve(t, c.problem(t), Settings{States: 3, Tolerance: 2e-9}), c.Energies[:3], 2e-10)
}
