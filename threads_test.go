package wtpm

import (
	"runtime"
	"slices"
	"strings"
	"testing"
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
