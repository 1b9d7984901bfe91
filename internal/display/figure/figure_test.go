package figure

import (
	"bytes"
	"encoding/csv"
	"encoding/xml"
	"errors"
	"fmt"
	"image/png"
	"io"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/internal/display/report"
)

// twoStates is a run whose numbers are exact in binary.
func twoStates(label string) *report.Record {
	return &report.Record{Label: label, Result: wtpm.Result{
		Status: wtpm.Converged, Unit: "Eh",
		States: []wtpm.State{
			{Energy: -2, ErrorEstimate: 0.125, Variational: -1.5, PT2: new(-0.25), S2: new(0.0)},
			{Energy: -1, ErrorEstimate: 0.25, Variational: -0.5, PT2: new(-0.375), S2: new(2.0)},
		},
		History: []wtpm.Progress{
			{Seconds: 1, Variational: []float64{0, 1}},
			{Seconds: 2, Variational: []float64{-1, 0}, PT2: []float64{-0.5, -0.75}},
			{Seconds: 3, Variational: []float64{-1.5, -0.5}, PT2: []float64{-0.25, -0.375}},
		},
	}}
}

func drawn(t *testing.T, f Figure, format string) *bytes.Buffer {
	t.Helper()
	var out bytes.Buffer
	if err := f.Draw(&out, format); err != nil {
		t.Fatalf("%s: %v", f.Name, err)
	}
	return &out
}

// texts parses the figure's SVG strictly and returns the text in it.
func texts(t *testing.T, f Figure) []string {
	t.Helper()
	svg := drawn(t, f, "svg")
	if strings.Contains(svg.String(), "NaN") || strings.Contains(svg.String(), "Inf") {
		t.Errorf("%s has a coordinate that is not finite", f.Name)
	}
	var found []string
	for decoder := xml.NewDecoder(svg); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return found
		} else if err != nil {
			t.Fatalf("%s: %v", f.Name, err)
		}
		if text, ok := token.(xml.CharData); ok {
			found = append(found, string(text))
		}
	}
}

func rows(t *testing.T, f Figure) [][]string {
	t.Helper()
	var out bytes.Buffer
	if err := f.WriteCSV(&out); err != nil {
		t.Fatal(err)
	}
	table, err := csv.NewReader(&out).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return table
}

func TestFiguresOfARunHoldItsData(t *testing.T) {
	want := map[string][]string{
		"convergence": {"state 0|1|2|0|", "state 0|2|1|0|", "state 0|3|0.5|0|", "state 1|1|2|0|", "state 1|2|1|0|", "state 1|3|0.5|0|"},
		"extrapolation": {"state 0|-0.5|-1.5|0|", "state 0|-0.25|-1.75|0|", "state 0, final estimate|0|-2|0.125|final",
			"state 1|-0.75|-0.75|0|", "state 1|-0.375|-0.875|0|", "state 1, final estimate|0|-1|0.25|final"},
		"levels": {"state 0|singlet|0|3.4014232807485|#0: 0", "state 1|triplet|27.211386245988|6.802846561497|#1: 27.21"},
	}
	got := map[string][]string{}
	for _, f := range OfRun(twoStates("")) {
		for _, row := range rows(t, f)[1:] {
			got[f.Name] = append(got[f.Name], strings.Join(row, "|"))
		}
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

func TestFormats(t *testing.T) {
	f := OfRun(twoStates("Å, μ and 水"))[0]
	if _, err := png.Decode(drawn(t, f, "png")); err != nil {
		t.Error(err)
	}
	if !bytes.HasPrefix(drawn(t, f, "pdf").Bytes(), []byte("%PDF-")) {
		t.Error("the PDF has no signature")
	}
	if f.Draw(io.Discard, "gif") == nil {
		t.Error("an unknown format was accepted")
	}
}

func TestSparseRunsStillPlot(t *testing.T) {
	for name, thin := range map[string]func(*report.Record){
		"no history":  func(r *report.Record) { r.History = nil },
		"one entry":   func(r *report.Record) { r.History = r.History[2:] },
		"ragged":      func(r *report.Record) { r.History[1].Variational, r.History[2].PT2 = nil, []float64{0} },
		"degenerate":  func(r *report.Record) { r.States[1] = r.States[0] },
		"time zero":   func(r *report.Record) { r.History[0].Seconds = 0 },
		"vast errors": func(r *report.Record) { r.States[0].ErrorEstimate = 1e300 },
		"bare": func(r *report.Record) {
			r.States, r.History = []wtpm.State{{}}, []wtpm.Progress{{Variational: []float64{0}}}
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := twoStates("title")
			thin(r)
			figures := OfRun(r)
			if hasPT2 := r.States[0].PT2 != nil; (len(figures) == 3) != hasPT2 {
				t.Errorf("%d figures", len(figures))
			}
			for _, f := range figures {
				if !strings.Contains(strings.Join(texts(t, f), ""), "title") || len(rows(t, f)) < 2 {
					t.Errorf("%s is empty", f.Name)
				}
			}
		})
	}
}

func TestLabelsStayText(t *testing.T) {
	labels := []string{`<script>&"x"</script>`, `$\frac{1}{$`, "=1+1", " @SUM(A1)", "-2+3", "a,\"b\"\x00\nc"}
	var runs []*report.Record
	for _, label := range labels {
		runs = append(runs, twoStates(label))
	}
	f, err := Curves(runs, nil, "+axis")
	if err != nil {
		t.Fatal(err)
	}
	shown := texts(t, f)
	for _, label := range labels[:5] {
		if !slices.Contains(shown, label) {
			t.Errorf("the SVG lacks %q", label)
		}
	}
	table := rows(t, f)
	for i, want := range []string{"'+axis", labels[0], labels[1], "'=1+1", "' @SUM(A1)", "'-2+3", `a,"b"  c`} {
		if table[i][1] != want {
			t.Errorf("the CSV has %q, want %q", table[i][1], want)
		}
	}
}

func TestCurvePositions(t *testing.T) {
	for _, c := range []struct {
		labels []string
		x      []float64
		want   []string
	}{
		{[]string{"1.5", "-0.9"}, nil, []string{"-0.9", "1.5"}},
		{[]string{"1.5", "0.9"}, []float64{4, 3}, []string{"3", "4"}},
		{[]string{"1.5", "NaN"}, nil, []string{"1.5", "NaN"}},
		{[]string{"trans", "cis"}, nil, []string{"trans", "cis"}},
	} {
		f, err := Curves([]*report.Record{twoStates(c.labels[0]), twoStates(c.labels[1])}, c.x, "R")
		if err != nil {
			t.Fatal(err)
		}
		if table := rows(t, f); table[1][1] != c.want[0] || table[2][1] != c.want[1] {
			t.Errorf("%v at %v: got %v", c.labels, c.x, table)
		}
	}
	model := twoStates("model")
	model.Unit = ""
	if _, err := Curves([]*report.Record{twoStates("molecule"), model}, nil, ""); err == nil {
		t.Error("different units share a curve")
	}
}

func TestTicksTellValuesApart(t *testing.T) {
	for _, centre := range []float64{0, 1e-12, -76.24186, -2086.4, 3e17} {
		for power := -18; power <= 2; power++ {
			low, high := widen(centre, centre+3*math.Pow10(power)*max(math.Abs(centre), 1e-20))
			ticks := roundTicks(low, high)
			if len(ticks) < 2 || len(ticks) > 8 {
				t.Fatalf("%d ticks from %v to %v", len(ticks), low, high)
			}
			for _, tick := range ticks {
				if v, err := strconv.ParseFloat(tick.Label, 64); err != nil || math.Abs(v-tick.Value) > (high-low)/100 {
					t.Fatalf("%v is labelled %s from %v to %v", tick.Value, tick.Label, low, high)
				}
			}
		}
	}
}

// Σ and Δ share an irrep and differ in one sign. They cross, a state of another irrep comes down, and
// the last two orbitals change places.
func TestCurvesFollowStatesThroughCrossings(t *testing.T) {
	state := func(energy float64, irrep string, first, second string, sign float64) wtpm.State {
		return wtpm.State{Energy: energy, Irrep: irrep, Leading: []wtpm.Determinant{{Occupation: first, Coefficient: 0.7}, {Occupation: second, Coefficient: 0.6 * sign}}}
	}
	run := func(labels string, states ...wtpm.State) *report.Record {
		return &report.Record{Result: wtpm.Result{Status: wtpm.Converged, States: states, Sector: &wtpm.Sector{Labels: strings.Fields(labels)}}}
	}
	f, err := Curves([]*report.Record{
		run("1 3 2", state(-5, "1", "200", "002", -1), state(-4, "2", "a0b", "b0a", 1), state(-3, "1", "200", "002", 1)),
		run("1 2 3", state(1, "1", "200", "020", 1), state(2, "1", "200", "020", -1), state(3, "3", "a0b", "b0a", 1)),
	}, []float64{2, 1}, "R")
	if err != nil {
		t.Fatal(err)
	}
	var got [][]float64
	for i, s := range f.Charts[0].Series {
		got = append(got, nil)
		for _, p := range s.Points {
			got[i] = append(got[i], p.Y)
		}
	}
	if fmt.Sprint(got) != "[[1 -3] [2 -5] [3] [-4]]" {
		t.Errorf("the curves are %v", got)
	}
}
