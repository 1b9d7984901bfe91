package figure

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/internal/display/report"
)

// Curves draws the energy of each state across runs. The runs stand at x, which
// has one entry for each. If x is nil they stand at their labels, provided that
// all are numbers, and otherwise side by side under them.
func Curves(runs []*report.Record, x []float64, xLabel string) (Figure, error) {
	chart := Chart{X: Axis{Label: xLabel}, Y: Axis{Label: report.WithUnit("Energy", runs[0].Unit)}}
	if x == nil {
		x, chart.X.Categories = positions(runs)
	}
	for i, r := range runs {
		if r.Unit != runs[0].Unit {
			return Figure{}, fmt.Errorf("%q and %q have different units of energy", runs[0].Label, r.Label)
		}
		for n, state := range r.States {
			if n == len(chart.Series) {
				chart.Series = append(chart.Series, Series{Name: stateName(n), Colour: n})
			}
			point := Point{X: x[i], Y: state.Energy, Error: state.ErrorEstimate}
			if r.Status != wtpm.Converged {
				point.Remark, chart.Title = "*", "* not converged"
			}
			chart.Series[n].Points = append(chart.Series[n].Points, point)
		}
	}
	for _, s := range chart.Series {
		slices.SortStableFunc(s.Points, func(a, b Point) int { return cmp.Compare(a.X, b.X) })
	}
	return Figure{Name: "curves", Charts: []Chart{chart}}, nil
}

// positions reads the labels as numbers, or failing that makes them categories.
func positions(runs []*report.Record) (x []float64, categories []string) {
	var numbers []float64
	for i, r := range runs {
		x, categories = append(x, float64(i)), append(categories, r.Label)
		if v, err := strconv.ParseFloat(strings.TrimSpace(r.Label), 64); err == nil && (Axis{}).shows(v) {
			numbers = append(numbers, v)
		}
	}
	if len(numbers) == len(runs) {
		return numbers, nil
	}
	return x, categories
}
