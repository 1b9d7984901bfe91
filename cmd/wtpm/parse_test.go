package main

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"

	"github.com/wtpm-fci/wtpm"
)

func checkParser[T any](t *testing.T, parse parser[T], good map[string]T, bad ...string) {
	t.Helper()
	for text, want := range good {
		if got, err := parse(text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range append(bad, "", "x", "NaN") {
		if got, err := parse(text); err == nil {
			t.Errorf("%q was read as %v", text, got)
		}
	}
}

func TestParsers(t *testing.T) {
	checkParser(t, parseSize, map[string]int64{"900MiB": 900 << 20, "1TB": 1e12, "1.5 GiB": 3 << 29, "16g": 16e9},
		"0", "-1GB", "1,5GB", "10EB", "1XB")
	checkParser(t, parseDuration, map[string]time.Duration{
		"90s": 90 * time.Second, "2d": 48 * time.Hour, "1.5d": 36 * time.Hour, "1d2h3m": 26*time.Hour + 3*time.Minute},
		"0", "0s", "90", "-1h", "d", "1d-1h", "1e9d", "1d1d", "1:00:00")
	checkParser(t, parseOrbitals, map[string][]int{"2-4,12": {2, 3, 4, 12}, "7,1": {1, 7}, "3-3": {3}},
		"0", "4-2", "1-3,2", "1,", "-1", "1-", "1-9999999999")
	checkParser(t, parseLattice, map[string][2]int{"10": {10, 1}, "4X3": {4, 3}}, "0", "4x0", "2x2x2", "x4")
	checkParser(t, integer[int64](1, 1e18), map[string]int64{"010": 10, "1e9": 1e9}, "0", "2.5", "1e19")
}

func TestFlagsReachTheSettings(t *testing.T) {
	const line = `--states 2 --tol 1e-6 --pt2=false --ms2 -2 --irrep ALL --multiplicity 3 --frozen 1 --active 2-3
		--method gd --mu 2 --weights 3,2 --step 0.1 --max-iterations 1e3 --start-size 50 --start 2a --start b2
		--start-from old --orbitals file --threads 3 --pin none --max-memory 1GB --max-time 1d --checkpoint new
		--checkpoint-every 1m --properties dir --rdm2 --wavefunction wf --wavefunction-cut 0`
	want := wtpm.Settings{
		States: 2, Tolerance: 1e-6, Variational: true, MS2: new(-2), Irrep: wtpm.AllIrreps, Multiplicity: 3,
		Frozen: 1, Active: []int{2, 3}, Method: wtpm.GD,
		Paper:     wtpm.PaperSettings{Mu: 2, Weights: []float64{3, 2}, StepRule: "fixed", Step: 0.1, MaxIterations: 1000},
		StartSize: 50, Start: []string{"2a", "b2"}, StartFrom: "old", FileOrbitals: true, Orbitals: wtpm.OrbitalsFile,
		Threads: 3, Pinning: "none", MaxMemory: 1e9, MaxTime: 24 * time.Hour, Checkpoint: "new", CheckpointEvery: time.Minute,
		Properties: "dir", TwoParticle: true, Wavefunction: "wf",
	}
	s, cmd := newSettingsFlags(), &cobra.Command{}
	for _, register := range []func(group){
		s.registerStates, s.registerSector, s.registerStart, s.registerResources, s.registerProperties, s.registerMethod,
	} {
		register(group{cmd: cmd})
	}
	if err := cmd.ParseFlags(strings.Fields(line)); err != nil {
		t.Fatal(err)
	}
	if err := s.settle(cmd); err != nil || !reflect.DeepEqual(s.Settings, want) {
		t.Errorf("got  %+v, %v\nwant %+v", s.Settings, err, want)
	}
}
