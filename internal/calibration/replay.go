package calibration

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/wtpm-fci/wtpm/internal/search/estimate"
)

// trial is a state's history up to one level, and that of the ground state as far.
type trial struct {
	*Record
	state         int
	own, ofLowest []estimate.Point
}

// trials returns those whose PT2 is large enough for the known energies to judge them.
func trials(records []Record) (all []trial) {
	const leastUncertainties = 30
	for i := range records {
		r := &records[i]
		for k, history := range r.Histories {
			for n, point := range history {
				t := trial{Record: r, state: k, own: history[:n+1]}
				if k > 0 && len(r.Histories[0]) == len(history) { // else their levels are not known to go together
					t.ofLowest = r.Histories[0][:n+1]
				}
				if -point.PT2 >= leastUncertainties*r.Uncertainty {
					all = append(all, t)
				}
			}
		}
	}
	return all
}

// Replay returns what a model makes of every recorded level, as if a run had been stopped there.
func Replay(records []Record, model *estimate.Model) (samples []Sample) {
	for _, t := range trials(records) {
		e := model.Extrapolate(t.own)
		s := Sample{System: t.Name, Fitted: t.Fitted, State: t.state, Determinants: t.own[len(t.own)-1].Rows, Uncertainty: t.Uncertainty}
		s.Miss, s.Bar = math.Abs(e.Energy), e.Bar().Error
		if samples = append(samples, s); t.ofLowest != nil {
			lowest := model.Extrapolate(t.ofLowest)
			s.Gap, s.Miss, s.Bar = true, math.Abs(e.Energy-lowest.Energy), model.GapError(e, lowest)
			samples = append(samples, s)
		}
	}
	return samples
}

// Surprise returns the mean of -log(likelihood) of the known energies, or gaps, that a model is fitted to.
// A system with many states counts only as the root of their number, as they miss alike.
func Surprise(records []Record, model *estimate.Model, gaps bool) float64 {
	var sum, weights float64
	for _, t := range trials(records) {
		if !t.Fitted || gaps && t.ofLowest == nil {
			continue
		}
		e := model.Extrapolate(t.own)
		if gaps {
			lowest := model.Extrapolate(t.ofLowest)
			e.Energy, e.Spread = e.Energy-lowest.Energy, model.GapSpread(e, lowest)
		}
		weight := 1 / math.Sqrt(float64(len(t.Known)))
		sum -= weight * distuv.StudentsT{Sigma: math.Hypot(e.Deviation, t.Uncertainty/2), Nu: e.Freedom}.LogProb(e.Energy)
		weights += weight
	}
	return sum / weights
}
