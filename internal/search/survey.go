package search

import "context"

// survey sends scouts on the largest rows of X alone, and reports whether they have found a
// state near the wanted ones. It leaves X as it is.
func (s *Search[K]) survey(ctx context.Context, rows int) (found bool, err error) {
	s.Idle() // the spaces of a sector share its operator
	small, err := s.Rebase(s.matrix, s.Sketches(rows))
	defer small.Free()
	if err != nil {
		return false, err
	}
	small.env.Report = func(bool) {}
	defer func() { s.record.Sweeps = small.record.Sweeps }()
	if err := small.each(ctx, (*part[K]).converge); err != nil {
		return false, err
	}
	more := small.record.CountLow()
	err = small.each(ctx, (*part[K]).scout)
	return more(), err
}

// scout looks for missed states, and ends that phase.
func (s *Search[K]) scout(ctx context.Context) (err error) {
	due := true
	if rows := s.record.SurveyRows(); rows > 0 {
		due, err = s.survey(ctx, rows)
	}
	if due && err == nil {
		err = s.each(ctx, (*part[K]).scout)
	}
	if err == nil {
		s.record.Scouted()
	}
	return err
}
