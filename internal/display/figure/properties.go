package figure

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/wtpm-fci/wtpm/internal/display/report"
)

// spectrum has a stick for each excitation, and their sum as Gaussian bands of the same heights.
func spectrum(r *report.Record) Chart {
	const points, hartreeWidth = 400, 0.3 // eV, at half height
	gaps, _, unit := report.Excitations(&r.Result)
	width := slices.Max(gaps) / 30
	if unit == "eV" {
		width = hartreeWidth
	}
	sticks, bands := Series{Name: "states", Style: Sticks, Colour: 1}, Series{Name: strings.TrimSpace(fmt.Sprintf("bands %.2g %s wide", width, unit))}
	for n, state := range r.States {
		if n == 0 || state.OscillatorStrength == nil {
			continue
		}
		point := Point{X: gaps[n], Y: *state.OscillatorStrength, Error: state.OscillatorStrengthError}
		if n == 1 || gaps[n]-gaps[n-1] > width/100 || symmetryOf(r, n) != symmetryOf(r, n-1) { // else it is a second component
			point.Remark = cmp.Or(state.Term, "#"+strconv.Itoa(n))
		}
		sticks.Points = append(sticks.Points, point)
	}
	low, high := max(slices.Min(gaps[1:])-3*width, 0), slices.Max(gaps)+3*width
	for i := 0; i <= points && width > 0; i++ {
		band := Point{X: low + (high-low)*float64(i)/points}
		for _, stick := range sticks.Points {
			halfWidths := 2 * (band.X - stick.X) / width
			band.Y += stick.Y * math.Exp2(-halfWidths*halfWidths)
		}
		bands.Points = append(bands.Points, band)
	}
	return Chart{Title: title(r), X: Axis{Label: report.WithUnit("Excitation energy", unit)}, Y: Axis{Label: "Oscillator strength"}, Series: []Series{bands, sticks}}
}

// entanglement returns the entropies of the orbitals in each state, and their largest mutual information in any.
func entanglement(r *report.Record) []Chart {
	if r.Sector == nil || len(r.States[0].Entropies) == 0 || len(r.States[0].Entropies) != r.Sector.Orbitals {
		return nil
	}
	numbers, orbital := report.OrbitalNumbers(r.Sector), Axis{Label: "Orbital"}
	n := len(numbers)
	entropies, cells := Chart{Title: title(r), X: orbital, Y: Axis{Label: "Entropy"}}, Series{Name: "mutual information", Unlisted: true, Style: Cells}
	for pq := range n * n {
		cells.Points = append(cells.Points, Point{X: float64(numbers[pq/n]), Y: float64(numbers[pq%n])})
	}
	largest := 0.0
	for k, state := range r.States {
		series := Series{Name: strings.TrimSpace(stateName(k) + " " + state.Term), Colour: k, Style: Markers}
		for p, entropy := range state.Entropies[:min(n, len(state.Entropies))] {
			series.Points = append(series.Points, Point{X: float64(numbers[p]), Y: entropy})
		}
		entropies.Series = append(entropies.Series, series)
		for pq, value := range slices.Concat(state.MutualInformation...) {
			if pq < n*n {
				cells.Points[pq].Shade, largest = max(cells.Points[pq].Shade, value), max(largest, value)
			}
		}
	}
	return []Chart{entropies, {Title: fmt.Sprintf("Mutual information, up to %.2g", largest), X: orbital, Y: orbital, Series: []Series{cells}}}
}
