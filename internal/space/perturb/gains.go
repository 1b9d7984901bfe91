package perturb

import "math"

// Gains are counted in bins of an eighth of an octave: the top bits of a float32.
const (
	binShift = 20
	bins     = 1 << (31 - binShift)
)

func binOf(gain float32) int { return min(int(math.Float32bits(gain)>>binShift), bins-1) }

func edgeOf(bin int) float64 { return float64(math.Float32frombits(uint32(bin) << binShift)) }

// Histogram counts rows by their gain. Mirror images count.
type Histogram [bins]float64

// Threshold returns the smallest gain, of about least or more, that admits at most
// the given number of rows, and how many it admits.
func (h *Histogram) Threshold(least float64, most int) (threshold float64, rows int) {
	lowest, total := max(binOf(float32(least)), 1), 0.0
	threshold = edgeOf(lowest)
	for bin := bins - 1; bin >= lowest; bin-- {
		if math.Round(total+h[bin]) > float64(most) {
			return edgeOf(bin + 1), int(math.Round(total))
		}
		if total += h[bin]; h[bin] > 0 && least == 0 {
			threshold = edgeOf(bin)
		}
	}
	return threshold, int(math.Round(total))
}

// Held returns the share of all gains that the rows from a threshold on have.
func (h *Histogram) Held(threshold float64) float64 {
	var above, all float64
	for bin, count := range h {
		if count > 0 {
			if all += count * edgeOf(bin); edgeOf(bin) >= threshold {
				above += count * edgeOf(bin)
			}
		}
	}
	return above / max(all, math.SmallestNonzeroFloat64)
}
