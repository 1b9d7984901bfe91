package sparse

import (
	"context"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/space/perturb"
)

func (s *selected[K]) Explore(ctx context.Context, request space.Request) (outside space.Outside, err error) {
	s.pass.Free()
	s.pass = nil
	if s.leaveSweeping(); s.mode == idle {
		s.operator.Bind(s.x)
		s.mode = indexed
	}
	r := perturb.Request{
		Values: s.values, Scales: s.Status().Scales, Emphasis: request.Emphasis, Pairs: request.Pairs,
		Cut: request.Cut, Least: request.Least, Sampled: request.ExpectBias,
	}
	r.MostRows, _ = s.accumulator(s.x.Rows(), s.x.Columns)
	r.Room = s.env.Budget.Room() - s.workerBytes(s.x.Rows(), s.x.Columns)
	if s.filled() > 1 { // the others sweep while the candidates are kept
		r.Room -= s.lent()
	}
	if s.pass, err = perturb.Run(ctx, s.env.Pool, &s.env.Budget.Ledger, s.x, s.operator, r); err != nil {
		return outside, err
	}
	s.env.Between()
	outside = space.Outside{PT2: s.pass.PT2, Couplings: s.pass.Couplings, Denominator: s.pass.Denominator, Candidates: s.candidates}
	if -slices.Max(outside.PT2) < request.BiasBelow {
		outside.Bias, err = s.pass.Bias(ctx)
	}
	return outside, err
}

func (s *selected[K]) candidates(least float64, most int) (a space.Admission) {
	a.Threshold, a.Rows = s.pass.Threshold(least, most)
	return a
}
