package sparse

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/space/perturb"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// outside is a sample of the rows that X lacks.
type outside[K sparsevec.Key] struct {
	*perturb.Estimate
	emphasis []float64
}

// closed reports whether it has found a column that is coupled to none of them.
func (o *outside[K]) closed() bool { return o != nil && slices.Min(o.PT2) == 0 }

func (o *outside[K]) candidates(least float64, most int) (a space.Admission) {
	a.Threshold, a.Rows = o.Gains.Threshold(least, most)
	a.Held = o.Gains.Held(a.Threshold)
	return a
}

// lookOutside gives work the pages of the sweeps, and X as a subject.
func (s *selected[K]) lookOutside(ctx context.Context, emphasis []float64, work func(*perturb.Subject[K]) error) error {
	s.shed()
	s.leaveSweeping()
	if err := s.enter(ctx, indexed); err != nil {
		return err
	}
	defer s.leaveSweeping()
	subject := &perturb.Subject[K]{
		Pool: s.env.Pool, Memory: &s.env.Budget.Ledger, Team: s.env.Team,
		X: s.x, A: s.operator, Values: s.values, Scales: s.Status().Scales, Emphasis: emphasis,
	}
	return s.env.Budget.Attempt(ctx, s.env.Pool, func() error { return work(subject) }, s.leaveSweeping)
}

func (s *selected[K]) Explore(ctx context.Context, request space.Request) (space.Outside, error) {
	o := &outside[K]{emphasis: request.Emphasis}
	if request.Again && s.outside != nil {
		o.Estimate = s.outside.Estimate
	}
	s.outside = nil
	var correlations []float64
	err := s.lookOutside(ctx, request.Emphasis, func(subject *perturb.Subject[K]) error {
		correlations = s.correlations()
		room := s.env.Team.Least((s.env.Budget.Room() - s.operator.ProductBytes(0) - s.scratch) / 2)
		return s.multiplying(func() (err error) {
			o.Estimate, err = subject.Sample(ctx, perturb.Request{
				Share: request.Share, Noise: request.Noise, Expected: request.Expected, Scatter: s.scatter, EnergyScale: s.EnergyScale,
				Pairs: request.Pairs, Near: request.Near, Room: room,
			}, o.Estimate)
			return err
		})
	})
	if err != nil {
		return space.Outside{}, err
	}
	s.outside, s.scatter = o, o.Scatter()
	s.env.Between()
	return space.Outside{PT2: o.PT2, Spills: o.Spills, Noise: o.Noise, Couplings: o.Couplings, Correlations: correlations, Candidates: o.candidates}, nil
}

// correlations returns those of space.Outside.
func (s *selected[K]) correlations() []float64 {
	x, sums := s.x, make([]float64, s.x.Columns)
	x.SumPieces(s.env.Pool, sums, func(worker, block int, rows sparsevec.Span, sums []float64) {
		s.eachDiagonal(worker, block, rows, func(row int, diagonal float64) {
			for l, value := range x.Row(row) {
				sums[l] += x.Weight(block, row) * value * value * diagonal
			}
		})
	})
	for l, value := range s.values {
		sums[l] = max((sums[l]/s.batch.SquaredNorm(l)-value)/2, math.SmallestNonzeroFloat32)
	}
	return sums
}

const (
	// A pass screens the terms below cutShare of the size of the last rows that it is to find. It so
	// misjudges some gains, and lists down to listedShare of the threshold to make up the number.
	cutShare, listedShare = 0.2, 0.5
	// Where gains are sums of many small terms it finds under leastFound of the rows that the sample
	// tells of. It is then made again, as are all later ones, with finerCut of the cut, down to finestCut.
	leastFound, finerCut, finestCut = 0.7, 1.0 / 3, 0.01
)

// admit lists the candidates that are wanted, or as many as fit both as a list and as rows of X.
func (s *selected[K]) admit(ctx context.Context, a space.Admission, fewest int) (*perturb.Pass[K], space.Admission, error) {
	if s.outside == nil {
		return nil, a, errors.New("the rows outside have not been sampled")
	}
	if err := s.enter(ctx, indexed); err != nil {
		return nil, a, err
	}
	numbered := s.numberedRows()
	if a.Rows > numbered && numbered <= fewest {
		return nil, space.Admission{}, offheap.Refusal("more determinants would take an index of strings past 2³¹ entries")
	}
	affordable := s.affordableRows()
	if affordable < a.Rows {
		s.env.Budget.Remeasure()
		affordable = s.affordableRows()
	}
	for most, listed := min(numbered, affordable), listedShare; ; {
		if a.Rows > most {
			if a = s.outside.candidates(a.Threshold, most); a.Rows <= fewest {
				return nil, space.Admission{}, space.ErrMemory
			}
			a.Limited = true
		}
		pass, err := s.selectFrom(ctx, a.Threshold, listed)
		if err != nil {
			return nil, a, err
		}
		_, reaching := pass.Gains.Threshold(a.Threshold, most)
		switch _, found := pass.Gains.Threshold(pass.Least, math.MaxInt); {
		case !pass.Whole() && listed < 1:
			listed = 1
		case !pass.Whole():
			most = a.Rows / 2
		case float64(found) < leastFound*float64(a.Rows) && s.cut > finestCut && listed < 1:
			s.cut *= finerCut
		default:
			a.Threshold, a.Rows = pass.Gains.Threshold(pass.Least, min(max(reaching, a.Rows), most))
			return pass, a, nil
		}
		pass.Free()
	}
}

// selectFrom makes a pass for the rows that reach a threshold, and lists down to a share of that.
func (s *selected[K]) selectFrom(ctx context.Context, threshold, listed float64) (pass *perturb.Pass[K], err error) {
	err = s.lookOutside(ctx, s.outside.emphasis, func(subject *perturb.Subject[K]) error {
		mostRows, _ := s.accumulator(s.x.Rows(), s.x.Columns)
		pass, err = subject.Select(ctx, perturb.Selection{
			Cut: s.cut * s.outside.Size(threshold), Least: listed * threshold,
			MostRows: int(s.env.Team.Least(int64(mostRows))), Room: s.env.Team.Least(s.env.Budget.Room() - s.workerBytes(s.x.Rows(), s.x.Columns)),
		})
		return err
	})
	return pass, err
}
