package calibration

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"text/tabwriter"
)

// LeastCoverage is the share of bars outside the fit that must hold the known energy.
const LeastCoverage = 0.99

// used returns the share of its bar that a sample's miss takes.
func (s Sample) used() float64 { return s.Miss / s.Bar }

func filter(samples []Sample, keep func(Sample) bool) []Sample {
	return slices.DeleteFunc(slices.Clone(samples), func(s Sample) bool { return !keep(s) })
}

// Coverage returns the share of the bars outside the fit that hold, or 1 if there are none.
func Coverage(samples []Sample) float64 {
	others := filter(samples, func(s Sample) bool { return !s.Fitted })
	return 1 - float64(len(filter(others, func(s Sample) bool { return s.used() > 1 })))/float64(max(len(others), 1))
}

// Write gives a line for each group of samples, and then lists those that use most of their bars.
func Write(w io.Writer, samples []Sample) error {
	const listed = 8
	samples = slices.SortedStableFunc(slices.Values(samples), func(a, b Sample) int { return cmp.Compare(b.used(), a.used()) })
	text := "systems\truns\tenergies\toutside their bars\tworst miss/bar\tmedian bar/miss\n"
	for _, fitted := range []bool{true, false} {
		for _, converged := range []bool{true, false} {
			group := filter(samples, func(s Sample) bool { return s.Fitted == fitted && s.Tolerance > 0 == converged })
			if len(group) == 0 {
				continue
			}
			text += fmt.Sprintf("%s\t%s\t%d\t%d\t%.2f\t%.1f\n",
				map[bool]string{true: "in the fit", false: "outside it"}[fitted], map[bool]string{true: "converged", false: "stopped"}[converged],
				len(group), len(filter(group, func(s Sample) bool { return s.used() > 1 })), group[0].used(), 1/group[len(group)/2].used())
		}
	}
	text += "\nnearest to failing\tstate\tdeterminants\ttolerance\tmiss\tbar\n"
	for _, s := range samples[:min(listed, len(samples))] {
		text += fmt.Sprintf("%s\t%d\t%d\t%.2g\t%.1e\t%.1e\n", s.System, s.State, s.Determinants, s.Tolerance, s.Miss, s.Bar)
	}
	aligned := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	if _, err := io.WriteString(aligned, text); err != nil {
		return err
	}
	return aligned.Flush()
}
