package search

import (
	"context"

	"github.com/wtpm-fci/wtpm/internal/search/policy"
	"github.com/wtpm-fci/wtpm/internal/space"
)

// survey sends scouts on the largest rows of X alone, where they cost little. If they find states
// near the wanted ones, X gets those as columns.
func (s *Search[K]) survey(ctx context.Context, rows int) error {
	s.Idle()
	small := New(s.env, s.record.Goal, s.matrix)
	defer small.Free()
	small.env.Report, small.record.Kind = func(bool) {}, Sparse
	if err := small.Load(ctx, s.Carry(s.Sketches(rows))); err != nil {
		return err
	}
	defer func() { s.record.Sweeps = small.record.Sweeps }()
	if err := small.each(ctx, (*part[K]).converge); err != nil {
		return err
	}
	finds := small.record.CountLow()
	if err := small.each(ctx, (*part[K]).scout); err != nil {
		return err
	}
	for i, p := range small.parts {
		if quotas := finds(i); quotas != nil {
			p.record.Next.Kept = p.record.Lowest(quotas)
			if err := s.parts[i].adopt(ctx, p.sketch(p.record.Rows).Vectors(s.env.Pool), quotas); err != nil {
				return err
			}
		}
	}
	return nil
}

// adopt keeps so many of the lowest states of each class, in the span of the columns and some
// vectors, unless memory is too short for those.
func (p *part[K]) adopt(ctx context.Context, vectors space.Vectors[K], quotas []int) error {
	if !p.space.Affords(len(vectors.Parities)) {
		return nil
	}
	if err := p.load(ctx, vectors); err != nil {
		return err
	}
	return p.keep(ctx, p.record.Lowest(quotas), false)
}

// scout looks for missed states, and ends that phase.
func (s *Search[K]) scout(ctx context.Context) (err error) {
	if rows := s.record.SurveyRows(); rows > 0 {
		err = s.survey(ctx, rows)
	} else {
		err = s.each(ctx, (*part[K]).scout)
	}
	if err == nil {
		s.record.Scouted()
	}
	return err
}

// scout looks for states that the start has missed, such as those of a symmetry that
// it lacks. Random columns descend to the lowest states that the others do not span, and
// are sent until they bring nothing near the wanted ones.
func (p *part[K]) scout(ctx context.Context) error {
	if p.record.NeedsAllRows() && p.selecting.AffordsRows(p.sector.Dimension) {
		all := p.sector.Lowest(p.sector.Dimension)
		growth := space.Growth[K]{Kept: space.UpTo(len(p.record.Values)), Rows: space.SourceOf(p.search.env.Pool, p.sector.distinct(all, map[space.Row[K]]bool{}))}
		if _, err := p.selecting.Grow(ctx, growth); err != nil {
			return err
		}
		p.observe()
	}
	if p.record.Dense { // else the steps of other columns would take the scouts' places
		if err := p.converge(ctx); err != nil {
			return err
		}
	}
	for classes := p.record.Classes; len(classes) > 0; {
		again := p.record.Scout(classes)
		if added, err := p.addScouts(ctx, classes); !added {
			return err
		}
		if err := p.converge(ctx); err != nil {
			return err
		}
		classes = again()
	}
	return nil
}

// addScouts gives random columns to the classes that have room, and reports whether any had.
func (p *part[K]) addScouts(ctx context.Context, classes []*policy.Class) (added bool, err error) {
	parities, old := p.record.ScoutsFor(classes), len(p.record.Values)
	if len(parities) == 0 || !p.space.Affords(len(parities)) {
		return false, nil
	}
	err = p.space.AddRandom(ctx, parities, uint64(p.search.record.Sweeps))
	p.observe()
	return len(p.record.Values) > old, err
}
