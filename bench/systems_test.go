package bench

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/internal/display/report"
)

func TestRatiosFollowKnownLaws(t *testing.T) {
	of := func(seconds, peak float64, determinants int64) cost {
		return cost{seconds, peak, &report.Record{Result: wtpm.Result{Determinants: determinants}}}
	}
	table := ratioTable(map[string]cost{
		"c2_loose": of(1, 3, 100), "c2_variational": of(49, 21, 700), // time as n², memory as n
		"h2o_variational": of(2, 1, 100), "h2o_ten_states": of(20, 1, 400), "h2o_one_thread": of(3, 1, 100),
	})
	for i, want := range []string{"100.00", "10.00", "2.50", "1.50"} {
		if row := table.rows[1+i]; row[1] != want {
			t.Errorf("%s: %s, want %s", row[0], row[1], want)
		}
	}
}

// standIn returns a program that gives a result with the status, and fails on N2.
func standIn(t *testing.T, status wtpm.Status, code int) string {
	path := filepath.Join(t.TempDir(), "wtpm")
	script := fmt.Sprintf(`#!/bin/sh
case $2 in *n2_*) echo "wtpm: no such file" >&2; exit 1;; esac
echo '{"status": "%s", "determinants": 7, "states": [{"energy": -1}]}'
exit %d`, status, code)
	if err := os.WriteFile(path, []byte(script), 0o777); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestSystemsRunsWhatIsNamed(t *testing.T) {
	var lines []string
	o := SystemsOptions{Program: standIn(t, wtpm.Converged, 0), Only: []string{"threads", "h2o_tz_variational"}, Repeat: 2, Out: t.TempDir(),
		Progress: func(line string) { lines = append(lines, line) }}
	if err := Systems(t.Context(), o); err != nil {
		t.Fatal(err)
	}
	if len(lines) != 5 || !strings.Contains(lines[2], "skipped") || !strings.HasSuffix(lines[4], "--pt2=false --threads 1") {
		t.Errorf("progress %q", lines)
	}
	if runs, ratios := savedRows(t, o.Out, "systems.csv"), savedRows(t, o.Out, "systems_ratios.csv"); len(runs) != 2 || len(ratios) != 1 {
		t.Errorf("runs %q and ratios %q", runs, ratios)
	}
}

func TestEveryMoleculeIsShippedOrGenerated(t *testing.T) {
	makefile, err := os.ReadFile("../Makefile")
	if err != nil || !strings.Contains(string(makefile), "BENCH_MOLECULES = "+strings.Join(generatedMolecules, " ")+"\n") {
		t.Errorf("the Makefile does not list %q (%v)", generatedMolecules, err)
	}
	for _, w := range workloads {
		ending := ".fcidump.gz"
		if slices.Contains(generatedMolecules, w.molecule) {
			ending = ".dat"
		}
		if _, err := os.Stat(filepath.Join("..", "examples", "molecules", w.molecule+ending)); err != nil {
			t.Error(err)
		}
	}
}

func TestSystemsFreezesTheCore(t *testing.T) {
	var line string
	o := SystemsOptions{Program: standIn(t, wtpm.Converged, 0), Only: []string{"f2_stretched"}, Out: t.TempDir(), Progress: func(l string) { line = l }}
	if err := Systems(t.Context(), o); err != nil || !strings.HasSuffix(line, " --frozen 2") {
		t.Errorf("got %v after %q", err, line)
	}
}

func TestSystemsTimesNoRunThatFails(t *testing.T) {
	out := t.TempDir()
	for cause, o := range map[string]SystemsOptions{
		`no benchmark "h2"`:                           {Only: []string{"h2"}},
		"h2o: the run ended with status memory_limit": {Program: standIn(t, wtpm.MemoryLimit, 3)},
		"n2: no such file":                            {Program: standIn(t, wtpm.Converged, 0)},
	} {
		o.Out = out
		if err := Systems(t.Context(), o); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
	if runs := savedRows(t, out, "systems.csv"); len(runs) != 4 {
		t.Errorf("the runs before the failure are %q", runs)
	}
}
