package main

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/display/report"
)

func TestResultsOfTheReleaseOpen(t *testing.T) {
	scratch := t.TempDir()
	if err := os.CopyFS(scratch, os.DirFS("../../testdata/result_v1")); err != nil {
		t.Fatal(err)
	}
	t.Chdir(scratch)
	for _, path := range []string{"water.json", "water_optimised.json", "dimer.json"} {
		record, err := readRecord(path, nil)
		if err != nil {
			t.Fatal(err)
		}
		var again strings.Builder
		if err := report.WriteJSON(&again, record); err != nil {
			t.Fatal(err)
		}
		keeps(t, path, decode[any](t, again.String()), decode[any](t, content(t, path)))
	}
	stdout, _ := invoke(t, exitOK, "plot water.json")
	mentions(t, stdout, "water-convergence.svg", "water-extrapolation.svg", "water-levels.svg")

	invoke(t, exitOK, "plot dimer.json")
	levels, err := csv.NewReader(strings.NewReader(content(t, "dimer-levels.csv"))).ReadAll()
	if err != nil || len(levels) != 3 {
		t.Fatalf("the levels are %v: %v", levels, err)
	}
	if gap, _ := strconv.ParseFloat(levels[2][2], 64); math.Abs(gap-1) > 1e-9 {
		t.Errorf("the dimer's triplet lies %v above its singlet, want 1", gap)
	}
}

// keeps checks that got has every value of the stored JSON, and perhaps more keys.
func keeps(t *testing.T, path string, got, stored any) {
	switch stored := stored.(type) {
	case map[string]any:
		object, _ := got.(map[string]any)
		for key, member := range stored {
			keeps(t, path+"."+key, object[key], member)
		}
	case []any:
		array, _ := got.([]any)
		if len(array) != len(stored) {
			t.Fatalf("%s is read as %v, want %v", path, got, stored)
		}
		for i, element := range stored {
			keeps(t, fmt.Sprintf("%s[%d]", path, i), array[i], element)
		}
	default:
		if got != stored {
			t.Errorf("%s is read as %v, want %v", path, got, stored)
		}
	}
}
