package paper

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"time"

	"github.com/wtpm-fci/wtpm/cd"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
)

const (
	// The check has these shares of the tolerance and of any time limit.
	toleranceShare = 0.25
	timeShare      = 1.0 / 3
	// μw_p lies this share of the energy scale above the start's highest Ritz value.
	marginShare = 0.5
)

// ForCheck turns the environment and the goal of a run into those of its check.
func ForCheck(env search.Environment, goal search.Goal) (search.Environment, search.Goal) {
	env.Report, env.Between = func(bool) {}, func() {}
	return env, search.Goal{States: goal.States, Tolerance: toleranceShare * goal.Tolerance}
}

// check runs the batched solver, and sets the descents up from what it finds. A limit is no
// error here: the method goes on, against wider error bars.
func (s *Solver[S, K, T]) check(ctx context.Context) error {
	s.Note("the method's own stopping rule bounds no error, so the batched solver runs first as a check: each error is the distance to its energy, plus its error")
	if deadline, limited := ctx.Deadline(); limited {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Duration(timeShare*float64(time.Until(deadline))))
		defer cancel()
	}
	s.cutShort = s.batched.Run(ctx)
	limits := []error{nil, context.Canceled, context.DeadlineExceeded, search.ErrMemory, search.ErrRounding}
	if !slices.ContainsFunc(limits, func(limit error) bool { return errors.Is(s.cutShort, limit) }) {
		return s.cutShort
	}
	if err := s.search().Conclude(); err != nil {
		return err
	}
	s.takeReference()
	if err := s.divide(); err != nil {
		return err
	}
	s.search().Free()
	if err := s.weigh(); err != nil || !s.Gradient {
		return err
	}
	return s.shareMemory()
}

// takeReference notes the check's energies, and how close the method must come to them.
func (s *Solver[S, K, T]) takeReference() {
	s.reference, s.summary, s.scale = s.batched.Estimates()[:s.States], s.search().Summary(), s.search().EnergyScale()
	s.summary.Tolerance /= toleranceShare
	s.tolerance = s.summary.Tolerance
	widest := 0.0
	for _, state := range s.reference {
		s.energies, widest = append(s.energies, state.Energy), max(widest, state.Error)
	}
	s.energies = append(s.energies, s.summary.Next)
	switch rounding := errors.Is(s.cutShort, search.ErrRounding); {
	case s.cutShort == nil || rounding && widest < s.tolerance:
		s.goal, s.cutShort = s.tolerance-widest, nil
	case rounding:
		s.goal = widest
	default:
		s.goal, s.doubt = s.tolerance, widest
		s.Note(fmt.Sprintf("the check was cut short at an error of %.1e, so the run cannot be shown to converge", widest))
	}
}

// divide gives a part, with its start, to each sector that holds wanted states.
func (s *Solver[S, K, T]) divide() error {
	s.env.Pool.Phase("start")
	for i, sector := range s.sectors {
		p := &part[K, T]{shared: &s.shared, index: i, sector: sector}
		var states []search.State
		for rank, state := range s.reference {
			if state.Sector == i {
				states, p.ranks, p.exact = append(states, state), append(p.ranks, rank), append(p.exact, state.Energy)
			}
		}
		if states == nil {
			continue
		}
		size := s.StartSize
		if sector.Dimension.Cmp(big.NewInt(int64(size))) < 0 {
			size = int(sector.Dimension.Int64())
		}
		// The matrix, and the eigensolver's copies of its real form.
		if err := s.env.Budget.Reserve(offheap.Size[T](5*copies[T]()*size) * int64(min(size, 1<<24))); err != nil && size > 0 {
			return err
		}
		first, err := firstStart(sector, len(states), size)
		if err != nil {
			return err
		}
		p.sketch = s.sketch(states)
		p.startFrom(first)
		s.parts = append(s.parts, p)
	}
	return nil
}

// weigh chooses one objective for all states, and gives each part the weights of its own.
func (s *Solver[S, K, T]) weigh() error {
	last, bounds := s.reference[s.States-1], s.Bounds()
	estimates := slices.Clone(s.Reference())
	low, high := cd.Interval([]float64{estimates[0], bounds[s.States-1]}, marginShare*s.scale)
	if len(s.Weighting.Given) > 0 { // refuse only what surely breaks Assumption 1
		estimates[s.States-1] -= last.Error
	}
	objective, err := s.Weighting.Objective(estimates, low, high)
	if err != nil {
		return err
	}
	s.summary.Objective = objective
	for _, p := range s.parts {
		p.objective.Mu = objective.Mu
		for _, rank := range p.ranks {
			p.objective.Weights = append(p.objective.Weights, objective.Weights[rank])
		}
	}
	return nil
}

// shareMemory refuses gradient descents that do not fit together, and divides what is
// spare among them.
func (s *Solver[S, K, T]) shareMemory() error {
	need, dimension, room := new(big.Int), new(big.Int), s.env.Budget.Room()
	for _, p := range s.parts {
		need.Add(need, gradientBytes(p.sector, len(p.exact)))
		dimension.Add(dimension, p.sector.Dimension)
	}
	if err := fit(need, dimension, room); err != nil {
		return err
	}
	for _, p := range s.parts {
		p.memory = gradientBytes(p.sector, len(p.exact)).Int64() + (room-need.Int64())/int64(len(s.parts))
	}
	return nil
}
