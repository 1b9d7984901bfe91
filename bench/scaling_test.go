package bench

import (
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/system/host"
	"github.com/wtpm-fci/wtpm/parallel"
)

// savedRows returns the rows of a CSV file below its heading.
func savedRows(t *testing.T, dir, name string) [][]string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(dir, name))
	if err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return rows[1:]
}

func smallStudy(t *testing.T, threads ...int) ScalingOptions {
	return ScalingOptions{Threads: threads, Out: t.TempDir(), Load: func() (*wtpm.Problem, error) {
		return wtpm.NewHubbard(ham.Hubbard{Width: 6, Height: 1, T: 1, U: 4}, 6, nil)
	}}
}

func TestScalingRunsOnlyWhatHasCPUsUnlessAsked(t *testing.T) {
	many := strconv.Itoa(host.CPUs() + 1)
	for oversubscribe, want := range map[bool]string{
		false: "measured 1,model 1,model " + many,
		true:  "measured 1,oversubscribed " + many + ",model 1,model " + many,
	} {
		var text strings.Builder
		o := smallStudy(t, host.CPUs()+1)
		o.Oversubscribe, o.Tables = oversubscribe, &text
		if err := Scaling(t.Context(), o); err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, row := range savedRows(t, o.Out, "scaling.csv") {
			got = append(got, row[0]+" "+row[1])
		}
		if strings.Join(got, ",") != want {
			t.Errorf("rows %q, want %s", got, want)
		}
		if strings.Contains(text.String(), "agree to the last bit") != oversubscribe || !strings.Contains(text.String(), "longest task (s)") ||
			strings.Contains(text.String(), "barriers  locks") != oversubscribe {
			t.Errorf("with oversubscribe %v:\n%s", oversubscribe, &text)
		}
	}
}

func TestScalingRepeatsEveryRunButLoadsOnce(t *testing.T) {
	var text strings.Builder
	o, loads, runs := smallStudy(t, 2), 0, 0
	load := o.Load
	o.Load = func() (*wtpm.Problem, error) { loads++; return load() }
	o.Repeat, o.Oversubscribe, o.Tables, o.Progress = 3, true, &text, func(string) { runs++ }
	if err := Scaling(t.Context(), o); err != nil {
		t.Fatal(err)
	}
	if rows := savedRows(t, o.Out, "scaling.csv"); loads != 1 || runs != 6 || len(rows) != 4 || !strings.Contains(text.String(), "made 3 times") {
		t.Errorf("%d loads and %d runs gave\n%s", loads, runs, &text)
	}
}

func TestScalingCountsTheTimeOutsideThePoolAsSerial(t *testing.T) {
	run := func(threads int, shared float64) timing {
		return newTiming(threads, []parallel.Phase{{Name: "work", Seconds: 1 + shared}}, 1)
	}
	s := scalingStudy{first: &wtpm.Result{}, serialInPool: 1, modelled: []timing{run(1, 8), run(4, 2)}}
	s.Barrier = 5 * time.Microsecond
	table := s.timeTable(true)
	if got := strings.Join(table.rows[2], " "); got != "model 4 4.000 2.50 62.5" {
		t.Errorf("four threads: %s", got)
	}
	if !strings.Contains(table.title, "20.000% of the time on one thread; 11.111% without the 1.000 s") {
		t.Errorf("the serial share is wrong in\n%s", table.title)
	}
}

func TestScalingRefusesRunsThatStopOrDisagree(t *testing.T) {
	o := smallStudy(t, 1)
	o.Settings = wtpm.Settings{StartSize: 5, Tolerance: 1e-9, Paper: wtpm.PaperSettings{MaxIterations: 1}}
	if err := Scaling(t.Context(), o); err == nil || !strings.Contains(err.Error(), "iteration_limit") {
		t.Errorf("a run that stopped gives %v", err)
	}
	with := func(energy float64) *wtpm.Result { return &wtpm.Result{States: []wtpm.State{{}, {Energy: energy}}} }
	if err := sameEnergies(with(-1), with(math.Nextafter(-1, 0))); err == nil || !strings.Contains(err.Error(), "state 1") {
		t.Errorf("energies that differ in the last bit give %v", err)
	}
}
