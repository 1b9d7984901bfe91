package figure

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/internal/display/report"
	"github.com/wtpm-fci/wtpm/internal/space"
)

// Curves draws the energy of each state across runs, and follows it through crossings. The runs stand at x, which
// has one entry for each. If x is nil they stand at their labels, provided that
// all are numbers, and otherwise side by side under them.
func Curves(runs []*report.Record, x []float64, xLabel string) (Figure, error) {
	chart := Chart{X: Axis{Label: xLabel}, Y: Axis{Label: report.WithUnit("Energy", runs[0].Unit)}}
	if x == nil {
		x, chart.X.Categories = positions(runs)
	}
	order := space.UpTo(len(runs))
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(x[i], x[j]) })
	sorted, series := make([]*report.Record, len(runs)), map[int]int{}
	for place, i := range order {
		if sorted[place] = runs[i]; runs[i].Unit != runs[0].Unit {
			return Figure{}, fmt.Errorf("%q and %q have different units of energy", runs[0].Label, runs[i].Label)
		}
	}
	for place, curves := range follow(sorted) {
		r := sorted[place]
		for n, state := range r.States {
			if _, begun := series[curves[n]]; !begun {
				series[curves[n]] = len(chart.Series)
				chart.Series = append(chart.Series, Series{Name: strings.TrimSpace(stateName(len(chart.Series)) + " " + state.Term), Colour: len(chart.Series)})
			}
			point, s := Point{X: x[order[place]], Y: state.Energy, Error: state.ErrorEstimate}, &chart.Series[series[curves[n]]]
			if r.Status != wtpm.Converged {
				point.Remark, chart.Title = "*", "* not converged"
			}
			s.Points = append(s.Points, point)
		}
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
