package figure

import (
	"cmp"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/internal/display/report"
)

// passesShown is the number of perturbative passes in an extrapolation. Earlier
// ones are so far out that they would hide the error bar.
const passesShown = 4

// OfRun returns the figures of one run, which must have a state: its convergence,
// its extrapolation unless it has no PT2, its excitation energies, and its spectrum and entanglement if it has those.
func OfRun(r *report.Record) []Figure {
	figures := []Figure{{Name: "convergence", Charts: []Chart{convergence(r)}}}
	if charts := extrapolations(r); charts != nil {
		figures = append(figures, Figure{Name: "extrapolation", Charts: charts})
	}
	figures = append(figures, Figure{Name: "levels", Charts: []Chart{ladder(r)}})
	if len(r.States) > 1 && r.States[1].OscillatorStrength != nil {
		figures = append(figures, Figure{Name: "spectrum", Charts: []Chart{spectrum(r)}})
	}
	if charts := entanglement(r); charts != nil {
		figures = append(figures, Figure{Name: "entanglement", Charts: charts})
	}
	return figures
}

func title(r *report.Record) string {
	name := cmp.Or(r.Label, filepath.Base(r.Source))
	if r.Status != wtpm.Converged {
		return caption(name, longestTitle-20) + " (not converged)"
	}
	return name
}

func stateName(n int) string { return "state " + strconv.Itoa(n) }

// symmetryOf names that of a state, as far as the run knows it.
func symmetryOf(r *report.Record, n int) string {
	return cmp.Or(r.States[n].Term, strings.TrimSpace(report.Spin(&r.Result, n)+" "+r.States[n].Irrep))
}

// history is the run's, or else its end alone.
func history(r *report.Record) []wtpm.Progress {
	if len(r.History) > 0 {
		return r.History
	}
	end := wtpm.Progress{Seconds: r.Seconds}
	for _, s := range r.States {
		end.Variational = append(end.Variational, s.Variational)
	}
	return []wtpm.Progress{end}
}

// convergence shows how each variational energy fell towards the final estimate.
// A run that had nothing to converge gets its energies on a linear scale.
func convergence(r *report.Record) Chart {
	entries := history(r)
	first, last := entries[0].Seconds, entries[len(entries)-1].Seconds
	chart := Chart{Title: title(r), X: Axis{Label: "Time (s)", Log: first > 0 && last > 100*first}}
	var energies, estimates []Series
	for n, state := range r.States {
		energy := Series{Name: stateName(n), Colour: n}
		excess := energy
		estimate := Series{Name: stateName(n) + ", error estimate", Colour: n, Style: Dashed, Unlisted: n > 0}
		for _, h := range entries {
			if n < len(h.Variational) {
				energy.Points = append(energy.Points, Point{X: h.Seconds, Y: h.Variational[n]})
				excess.Points = append(excess.Points, Point{X: h.Seconds, Y: h.Variational[n] - state.Energy})
				chart.Y.Log = chart.Y.Log || len(entries) > 1 && h.Variational[n] > state.Energy
			}
			if n < len(h.ErrorEstimate) {
				estimate.Points = append(estimate.Points, Point{X: h.Seconds, Y: h.ErrorEstimate[n]})
			}
		}
		energies, chart.Series = append(energies, energy), append(chart.Series, excess)
		if len(estimate.Points) > 1 {
			estimates = append(estimates, estimate)
		}
	}
	if chart.Y.Log {
		chart.Y.Label = report.WithUnit("Variational energy above the final estimate", r.Unit)
		chart.Series = append(chart.Series, estimates...)
	} else {
		chart.Y.Label, chart.Series = report.WithUnit("Variational energy", r.Unit), energies
	}
	return chart
}

// extrapolations has a chart for each state with a PT2 term: the corrected energy
// of the last passes against that term, and the final estimate where it vanishes.
func extrapolations(r *report.Record) []Chart {
	var charts []Chart
	for n, state := range r.States {
		var passes []Point
		for _, h := range r.History {
			if n < len(h.PT2) && n < len(h.Variational) {
				passes = append(passes, Point{X: h.PT2[n], Y: h.Variational[n] + h.PT2[n]})
			}
		}
		if passes == nil && state.PT2 != nil {
			passes = []Point{{X: *state.PT2, Y: state.Variational + *state.PT2}}
		}
		if passes == nil {
			continue
		}
		final := Point{Y: state.Energy, Error: state.ErrorEstimate, Remark: "final"}
		charts = append(charts, Chart{
			Title: caption(title(r), 50) + ", " + stateName(n),
			X:     Axis{Label: report.WithUnit("PT2", r.Unit)},
			Y:     Axis{Label: report.WithUnit("Variational energy + PT2", r.Unit)},
			Series: []Series{
				{Name: stateName(n), Unlisted: true, Points: passes[max(0, len(passes)-passesShown):]},
				{Name: stateName(n) + ", final estimate", Unlisted: true, Style: Markers, Colour: 1, Points: []Point{final}},
			},
		})
	}
	return charts
}

// ladder draws the excitation energies, in a column for each spin and irrep.
func ladder(r *report.Record) Chart {
	gaps, factor, unit := report.Excitations(&r.Result)
	chart := Chart{Title: title(r), X: Axis{Label: "Spin and irrep"}, Y: Axis{Label: report.WithUnit("Excitation energy", unit)}}
	var members [][]int // the states of each column
	for n, state := range r.States {
		name := cmp.Or(symmetryOf(r, n), "any")
		column := slices.Index(chart.X.Categories, name)
		if column < 0 {
			column = len(members)
			chart.X.Categories, members = append(chart.X.Categories, name), append(members, nil)
		}
		members[column] = append(members[column], n)
		chart.Series = append(chart.Series, Series{Name: stateName(n), Unlisted: true, Style: Rungs, Colour: column,
			Points: []Point{{X: float64(column), Y: gaps[n], Error: state.ErrorEstimate * factor}}})
	}
	for _, states := range members {
		for n, remark := range rungRemarks(states, gaps) {
			chart.Series[n].Points[0].Remark = remark
		}
	}
	return chart
}

// rungRemarks gives the states of a column their numbers and energies. States
// too close for a remark each share a list of numbers, above the highest.
func rungRemarks(states []int, gaps []float64) map[int]string {
	room := (slices.Max(gaps) - slices.Min(gaps)) / 18
	remarks := map[int]string{}
	var crowd []string
	for i, n := range states {
		crowd = append(crowd, strconv.Itoa(n))
		switch {
		case i+1 < len(states) && math.Abs(gaps[states[i+1]]-gaps[n]) <= room:
			continue
		case len(crowd) == 1:
			crowd[0] += ": " + strconv.FormatFloat(gaps[n], 'g', 4, 64)
		case len(crowd) > 4:
			crowd = []string{crowd[0], "…", crowd[len(crowd)-1]}
		}
		remarks[n], crowd = "#"+strings.Join(crowd, ", "), nil
	}
	return remarks
}
