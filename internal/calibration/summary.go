package calibration

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"text/tabwriter"
)

// LeastCoverage is the share of bars outside the fit that must hold the known energy.
const LeastCoverage = 0.99

// Sample is one energy or gap of a run, with how far it is from the known one.
type Sample struct {
	System              string
	Fitted, Gap         bool
	State, Determinants int
	Tolerance           float64 // zero for a stopped run
	Miss, Bar           float64
	Uncertainty         float64 // of the known energies
}

// used returns the share of its bar that a sample's miss takes.
func (s Sample) used() float64 { return s.Miss / (s.Bar + s.Uncertainty) }

// widths returns the median of the bar over the miss. It leaves out bars that the known energies cannot judge.
func widths(samples []Sample) float64 {
	var ratios []float64
	for _, s := range filter(samples, func(s Sample) bool { return s.Bar > 5*s.Uncertainty }) {
		ratios = append(ratios, s.Bar/s.Miss)
	}
	if slices.Sort(ratios); len(ratios) == 0 {
		return math.NaN()
	}
	return ratios[len(ratios)/2]
}

func filter(samples []Sample, keep func(Sample) bool) []Sample {
	return slices.DeleteFunc(slices.Clone(samples), func(s Sample) bool { return !keep(s) })
}

// Coverage returns the share of the bars outside the fit that hold, or 1 if there are none.
func Coverage(samples []Sample) float64 {
	others := filter(samples, func(s Sample) bool { return !s.Fitted })
	return 1 - float64(len(filter(others, func(s Sample) bool { return s.used() > 1 })))/float64(max(len(others), 1))
}

func either(first bool, a, b string) string {
	if first {
		return a
	}
	return b
}

// Write gives a line for each group of samples, and then lists those that use most of their bars.
func Write(w io.Writer, samples []Sample) error {
	const listed = 12
	samples = slices.SortedStableFunc(slices.Values(samples), func(a, b Sample) int { return cmp.Compare(b.used(), a.used()) })
	text := "systems\truns\tof\tbars\tthat fail\tworst miss/bar\tmedian bar/miss\n"
	for kind := range 8 {
		fitted, converged, gap := kind&4 == 0, kind&2 == 0, kind&1 != 0
		if group := filter(samples, func(s Sample) bool { return s.Fitted == fitted && s.Tolerance > 0 == converged && s.Gap == gap }); len(group) > 0 {
			text += fmt.Sprintf("%s\t%s\t%s\t%d\t%d\t%.2f\t%.1f\n",
				either(fitted, "in the fit", "outside it"), either(converged, "converged", "stopped"), either(gap, "gaps", "energies"),
				len(group), len(filter(group, func(s Sample) bool { return s.used() > 1 })), group[0].used(), widths(group))
		}
	}
	text += "\nnearest to failing\tof\tdeterminants\ttolerance\tmiss\tbar\n"
	for _, s := range samples[:min(listed, len(samples))] {
		text += fmt.Sprintf("%s\t%s %d\t%d\t%.2g\t%.1e\t%.1e\n", s.System, either(s.Gap, "gap", "state"), s.State, s.Determinants, s.Tolerance, s.Miss, s.Bar)
	}
	aligned := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	if _, err := io.WriteString(aligned, text); err != nil {
		return err
	}
	return aligned.Flush()
}
