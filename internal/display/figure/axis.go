package figure

import (
	"errors"
	"math"
	"strconv"

	"gonum.org/v1/plot"
)

// margin is the share of the data's range that is left free at each end of an axis.
const margin = 0.06

// shows tells whether v has a place on the axis.
func (a Axis) shows(v float64) bool {
	return !math.IsNaN(v) && !math.IsInf(v, 0) && (v > 0 || !a.Log)
}

// position is the coordinate at which v is drawn. The logarithm is taken here,
// since the library's logarithmic scale misplaces the axis label and so shrinks the chart.
func (a Axis) position(v float64) float64 {
	if a.Log {
		return math.Log10(v)
	}
	return v
}

// fit sets the label, range and ticks of target, whose Min and Max span the data.
// The ticks are chosen here because the library's keep only six digits, too few
// to tell total energies apart.
func (a Axis) fit(target *plot.Axis) error {
	target.Label.Text = caption(a.Label, longestTitle)
	target.Padding = 0
	low, high := target.Min, target.Max
	if low > high { // no data
		low, high = 0, 0
	}
	var ticks plot.ConstantTicks
	switch {
	case a.Categories != nil:
		low, high = -0.5, float64(len(a.Categories))-0.5
		for i, name := range a.Categories {
			ticks = append(ticks, plot.Tick{Value: float64(i), Label: caption(name, longestName)})
		}
	case a.Log:
		low = math.Floor(low)
		high = max(math.Ceil(high), low+1)
		ticks = decadeTicks(int(low), int(high))
	default:
		low, high = widen(low, high)
		if !(high-low < math.MaxFloat64) {
			return errors.New("the values are too large to draw")
		}
		ticks = roundTicks(low, high)
	}
	target.Min, target.Max, target.Tick.Marker = low, high, ticks
	return nil
}

// widen adds the margins to a range, and gives one that rounding cannot resolve a width.
func widen(low, high float64) (float64, float64) {
	size := max(math.Abs(low), math.Abs(high))
	pad := max(margin*(high-low), 1e-13*size)
	if low == high {
		pad = 1e-3 * size
	}
	if pad < 1e-300 {
		pad = 1
	}
	return low - pad, high + pad
}

// roundTicks marks about five multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high float64) []plot.Tick {
	power := int(math.Floor(math.Log10((high - low) / 7)))
	step := math.Pow10(power)
	switch ratio := (high - low) / 7 / step; {
	case ratio > 5:
		power, step = power+1, 10*step
	case ratio > 2:
		step *= 5
	case ratio > 1:
		step *= 2
	}
	verb, precision := byte('f'), max(0, -power)
	if leading := int(math.Floor(math.Log10(max(math.Abs(low), math.Abs(high))))); leading < -4 || leading > 6 {
		verb, precision = 'e', max(0, leading-power)
	}
	var ticks []plot.Tick
	for i := math.Ceil(low / step); i*step <= high; i++ {
		tick := plot.Tick{Label: "0"}
		if i != 0 {
			tick = plot.Tick{Value: i * step, Label: strconv.FormatFloat(i*step, verb, precision, 64)}
		}
		ticks = append(ticks, tick)
	}
	return ticks
}

// decadeTicks marks the powers of ten from first to last, and labels at most nine.
func decadeTicks(first, last int) []plot.Tick {
	every := (last-first)/9 + 1
	var ticks []plot.Tick
	for power := first; power <= last; power++ {
		tick := plot.Tick{Value: float64(power)}
		if power%every == 0 {
			tick.Label = "1e" + strconv.Itoa(power)
			if power == 0 || first >= -3 && last <= 4 {
				tick.Label = strconv.FormatFloat(math.Pow10(power), 'f', -1, 64)
			}
		}
		ticks = append(ticks, tick)
		for m := 2.0; m < 10 && every == 1 && power < last; m++ {
			ticks = append(ticks, plot.Tick{Value: tick.Value + math.Log10(m)})
		}
	}
	return ticks
}
