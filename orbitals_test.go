package wtpm

import (
	"context"
	"math"
	"path/filepath"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/files/npy"
	"github.com/wtpm-fci/wtpm/internal/testing/thorough"
)

func TestEveryKindOfOrbitalsGivesTheExactStatesAndCanBeWritten(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"n2_sto3g_stretched", "lih_631g"} {
		c := caseNamed(t, name)
		for _, kind := range []Orbitals{OrbitalsFile, OrbitalsNatural, OrbitalsOptimised, OrbitalsLocalised} {
			t.Run(name+"/"+string(kind), func(t *testing.T) {
				dir := t.TempDir()
				settings := Settings{States: 2, Irrep: c.Irrep, Tolerance: 1e-7, Orbitals: kind, WriteFCIDUMP: filepath.Join(dir, "rotated.gz"), WriteRotation: filepath.Join(dir, "u.npy")}
				e := solveAndExport(t, c.problem(t), settings, "")
				expectHonest(t, e.Result, c.Energies[:2], 1e-9)
				if e.checkSums(e.plan.Integrals, false); e.Orbitals != kind {
					t.Errorf("the orbitals are %s", e.Orbitals)
				}
				written, err := ReadFile(settings.WriteFCIDUMP, ReadOptions{})
				e.must(err)
				expectHonest(t, mustSolve(t, written, Settings{States: 2, Tolerance: 1e-7}), c.Energies[:2], 1e-9)

				n := e.Sector.Orbitals
				_, rotation, err := npy.Read(settings.WriteRotation)
				e.must(err)
				u := mat.NewDense(n, n, rotation)
				var want mat.Dense
				want.Product(u.T(), mat.NewDense(n, n, e.plan.Integrals.One[ham.Alpha]), u)
				if !mat.EqualApprox(&want, mat.NewDense(n, n, written.molecule.Integrals.One[ham.Alpha]), 1e-10) {
					t.Error("the rotation does not give the integrals that were written")
				}
			})
		}
	}
}

// mixedChain returns a Hubbard chain of so many electrons as sites, in its standing waves.
func mixedChain(t *testing.T, sites int, repulsion float64) *Problem {
	wave := func(k, site int) float64 {
		return math.Sqrt(2/float64(sites+1)) * math.Sin(math.Pi*float64((k+1)*(site+1))/float64(sites+1))
	}
	in := ham.NewRestricted(sites, ham.EightFold)
	for i := range sites * sites * sites * sites {
		p, q, r, s, value := i/sites/sites/sites, i/sites/sites%sites, i/sites%sites, i%sites, 0.0
		for site := range sites {
			value += repulsion * wave(p, site) * wave(q, site) * wave(r, site) * wave(s, site)
		}
		in.Mixed.Set(p, q, r, s, value)
		in.One[ham.Alpha][p*sites+p] = -2 * math.Cos(math.Pi*float64(p+1)/float64(sites+1))
	}
	return unlabelled(t, ham.Sector{Integrals: in, Electrons: [2]int{sites / 2, sites / 2}})
}

func chain(t *testing.T, sites int, repulsion float64) *Problem {
	problem, err := NewHubbard(ham.Hubbard{Width: sites, Height: 1, T: 1, U: repulsion, Open: true}, sites, nil)
	if err != nil {
		t.Fatal(err)
	}
	return problem
}

// stoppedAt returns the result of a run that ends with the first level of so many determinants.
func stoppedAt(t *testing.T, problem *Problem, settings Settings, determinants int64) *Result {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	settings.Progress = func(p Progress) {
		if p.Determinants >= determinants && p.Energy != nil {
			stop()
		}
	}
	result, err := Solve(ctx, problem, sharingCPUs(settings))
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestAutomaticOrbitalsSuitTheRepulsion(t *testing.T) {
	t.Parallel()
	thorough.Only(t)
	const sites, determinants = 14, 6000
	for name, c := range map[string]struct {
		problem *Problem
		changed bool
	}{
		"coupled spins in waves": {mixedChain(t, sites, 16), true},
		"coupled spins on sites": {chain(t, sites, 16), false},
		"nearly free on sites":   {chain(t, sites, 1), true},
	} {
		auto, file := stoppedAt(t, c.problem, Settings{}, determinants), stoppedAt(t, c.problem, Settings{Orbitals: OrbitalsFile}, determinants)
		got, plain := auto.States[0].Variational, file.States[0].Variational
		if (auto.Orbitals != OrbitalsFile) != c.changed || c.changed && got > plain-1 {
			t.Errorf("%s: %v in %s orbitals, and %v in the file's", name, got, auto.Orbitals, plain)
		}
	}
}

func TestARunStoppedInADraftResumesToTheSameStatesOnAnyThreads(t *testing.T) {
	c := waterToRestart(t)
	var results [2]*Result
	for i, threads := range []int{1, 3} {
		path, most := filepath.Join(t.TempDir(), "saved"), int64(0)
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		stopped := c.run(t, ctx, func(s *Settings) {
			s.Checkpoint, s.Threads, s.Orbitals = path, threads, OrbitalsOptimised
			s.Progress = func(p Progress) {
				if most = max(most, p.Determinants); p.Energy != nil && most > 5000 { // a round comes next
					stop()
				}
			}
		})
		if stopped.Status != Interrupted || stopped.Orbitals != OrbitalsFile || stopped.Determinants != most {
			t.Fatalf("got %s with %d of %d determinants in %s orbitals", stopped.Status, stopped.Determinants, most, stopped.Orbitals)
		}
		results[i] = c.run(t, t.Context(), func(s *Settings) { s.Resume, s.Threads, s.Orbitals = path, threads, OrbitalsOptimised })
	}
	if results[0].Status != Converged || results[0].Orbitals != OrbitalsOptimised || !reflect.DeepEqual(results[0].States, results[1].States) {
		t.Errorf("got %+v in %s orbitals, and %+v", results[0].States, results[0].Orbitals, results[1].States)
	}
}

func TestOrbitalsThatCannotBeHadAreRefusedByName(t *testing.T) {
	restricted, unrestricted := caseNamed(t, "lih_631g").problem(t), caseNamed(t, "cn_sto3g_uhf").problem(t)
	for cause, c := range map[string]struct {
		problem  *Problem
		settings Settings
	}{
		"none of auto":       {restricted, Settings{Orbitals: "canonical"}},
		"both natural":       {restricted, Settings{Orbitals: OrbitalsNatural, FileOrbitals: true}},
		"start determinants": {restricted, Settings{Orbitals: OrbitalsLocalised, Start: []string{"22000000000"}}},
		"keeps the orbitals": {restricted, Settings{Orbitals: OrbitalsOptimised, StartFrom: "saved"}},
		"change of orbitals": {restricted, Settings{Orbitals: OrbitalsOptimised, Method: CD}},
		"are restricted":     {unrestricted, Settings{Orbitals: OrbitalsOptimised}},
		"only restricted":    {unrestricted, Settings{WriteFCIDUMP: filepath.Join(t.TempDir(), "out")}},
		"has no orbitals":    {realToRestart(t).problem, Settings{WriteRotation: filepath.Join(t.TempDir(), "out")}},
	} {
		_, err := Solve(t.Context(), c.problem, c.settings)
		expectCause(t, err, cause)
	}
}
