package search

import (
	"context"

	"github.com/wtpm-fci/wtpm/internal/space"
)

// survey sends scouts on the largest rows of X alone, where they cost little. If they find states
// near the wanted ones, X gets those as columns.
func (s *Search[K]) survey(ctx context.Context, rows int) error {
	s.Idle()
	small, err := s.Rebase(s.matrix, s.Sketches(rows))
	defer small.Free()
	if err != nil {
		return err
	}
	small.env.Report = func(bool) {}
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
	if !p.space.Affords(0, len(vectors.Parities)) {
		return nil
	}
	if err := p.load(ctx, vectors); err != nil {
		return err
	}
	_, err := p.space.Change(ctx, space.Change[K]{Kept: p.record.Lowest(quotas)})
	p.observe()
	return err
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
