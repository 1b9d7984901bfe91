package sparse

import (
	"context"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/space/perturb"
)

func (s *selected[K]) Explore(ctx context.Context, request space.Request) (outside space.Outside, err error) {
	s.pass.Free()
	s.pass, s.closed = nil, false
	s.leaveSweeping()
	if err := s.enter(ctx, indexed); err != nil {
		return outside, err
	}
	r := perturb.Request{
		Values: s.values, Scales: s.Status().Scales, Emphasis: request.Emphasis, Pairs: request.Pairs,
		Cut: request.Cut, Least: request.Least, Near: request.Near,
	}
	r.MostRows, _ = s.accumulator(s.x.Rows(), s.x.Columns)
	r.Team, r.MostRows = s.env.Team, int(s.env.Team.Least(int64(r.MostRows)))
	r.Room = s.env.Budget.Room() - s.workerBytes(s.x.Rows(), s.x.Columns)
	if s.filled() > 1 { // the others sweep while the candidates are kept
		r.Room -= s.lent()
	}
	err = s.env.Budget.Attempt(ctx, s.env.Pool, func() (err error) {
		s.pass, err = perturb.Run(ctx, s.env.Pool, &s.env.Budget.Ledger, s.x, s.operator, r)
		return err
	}, nil)
	if err != nil {
		return outside, err
	}
	s.env.Between()
	outside = space.Outside{Denominator: s.pass.Denominator, Candidates: s.candidates}
	if s.candidates(0, math.MaxInt).Rows < request.Enough {
		return outside, nil
	}
	tail, err := s.pass.Sample(ctx, request.Noise)
	outside.PT2, outside.Spills, outside.Couplings = tail.PT2, tail.Spills, tail.Couplings
	outside.Noise, outside.Bias = tail.Noise, tail.Bias
	for l, bias := range tail.Bias {
		outside.PT2[l], outside.Bias[l] = min(tail.PT2[l]+bias, 0), math.Abs(bias)
	}
	s.closed = err == nil && slices.Min(outside.PT2) == 0
	return outside, err
}

func (s *selected[K]) candidates(least float64, most int) (a space.Admission) {
	a.Threshold, a.Rows = s.pass.Threshold(least, most)
	return a
}
