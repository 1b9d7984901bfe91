package calibration

import (
	"context"
	"fmt"
	"math"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/internal/rig"
	"github.com/wtpm-fci/wtpm/internal/search/policy"
)

// Run solves systems anew, to ever smaller tolerances until one takes too many rows. The levels
// of the last run stand for stopped ones.
func Run(ctx context.Context, o Options) (samples []Sample, err error) {
	records, err := ReadRecords(o.Shipped)
	if err != nil {
		return nil, err
	}
	err = o.each(func(s system, problem *wtpm.Problem) error {
		r, err := s.know(ctx, o, problem, &records)
		if err != nil {
			return err
		}
		var stopped []Sample
		settings := s.settings
		for settings.Tolerance = 1e-2; settings.Tolerance >= max(3*r.Uncertainty, 5e-6); settings.Tolerance /= 5 {
			var last []policy.State
			stopped = nil
			result, err := follow(ctx, problem, settings, mostValues/3, rig.Rig{Level: func(states []policy.State) {
				stopped, last = append(stopped, r.judge(last, 0)...), states
			}})
			if err != nil {
				return err
			}
			o.Progress(fmt.Sprintf("%s to %.1g: %d determinants, %s", s.name, settings.Tolerance, result.Determinants, result.Status))
			if result.Status != wtpm.Converged {
				stopped = append(stopped, r.judge(last, 0)...)
				break
			}
			samples = append(samples, r.judge(last, settings.Tolerance)...)
		}
		samples = append(samples, stopped...)
		return nil
	})
	return samples, err
}

// judge returns the samples of a level.
func (r *Record) judge(states []policy.State, tolerance float64) (samples []Sample) {
	for k, state := range states {
		s := Sample{System: r.Name, Fitted: r.Fitted, State: k, Determinants: state.History[len(state.History)-1].Rows, Tolerance: tolerance, Uncertainty: r.Uncertainty}
		s.Miss, s.Bar = math.Abs(state.Energy-r.Known[k]), state.Error
		if samples = append(samples, s); k > 0 {
			s.Gap, s.Miss, s.Bar = true, math.Abs(state.Energy-states[0].Energy-r.Known[k]+r.Known[0]), state.GapError
			samples = append(samples, s)
		}
	}
	return samples
}
