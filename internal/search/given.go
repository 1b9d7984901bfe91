package search

import (
	"context"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/search/policy"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
)

// takeGiven has the sectors that are given their rows take all of them.
func (s *Search[K]) takeGiven(ctx context.Context) error {
	values := s.record.RitzValues()
	return s.each(ctx, func(p *part[K], ctx context.Context) error {
		if p.sector.Given == nil || p.record.Complete() {
			return nil
		}
		kept := p.record.KeptForAll(values)
		p.record.Next = policy.Action{Move: policy.Converge, Kept: kept}
		if p.record.SuitsDense(p.sector.Dimension) && p.affordsDense(len(kept)) {
			return p.turnDense(ctx, kept)
		}
		if err := s.env.Budget.Reserve(offheap.Size[float64](p.sector.Dimension * (8 + 4*len(kept)))); err != nil {
			return err
		}
		p.record.Next.Kept = nil
		_, err := p.selecting.Grow(ctx, space.Growth[K]{Kept: kept, Rows: p.sector.Given})
		p.observe()
		return err
	})
}

// Refine goes on, after the goal is met, until the errors are below a tolerance or at the rounding error.
func (s *Search[K]) Refine(ctx context.Context, tolerance float64) error {
	s.record.Refine(tolerance)
	if done, err := s.record.Plan(probe[K]{s}); done || err != nil {
		return err
	}
	return s.Run(ctx)
}

// Correction is the second-order energy of the rows outside X, with its standard error.
type Correction struct{ PT2, Noise float64 }

// Corrections returns that of the wanted states, by sector and column, where the matrix has more rows
// than its sectors admit.
func (s *Search[K]) Corrections(ctx context.Context) (map[[2]int]Correction, error) {
	corrections := map[[2]int]Correction{}
	s.Idle()
	for sector, p := range s.parts {
		var columns []int
		for _, state := range s.Estimates()[:s.record.States] {
			if state.Sector == sector {
				columns = append(columns, state.Column)
			}
		}
		if slices.Sort(columns); columns == nil {
			continue
		}
		outside, err := p.sampleFor(ctx, columns)
		if err != nil {
			return nil, err
		}
		for i, l := range columns {
			corrections[[2]int{sector, l}] = Correction{outside.PT2[i], outside.Noise[i]}
		}
	}
	return corrections, nil
}

// sampleFor explores around a copy of some columns, as a dense space cannot.
func (p *part[K]) sampleFor(ctx context.Context, columns []int) (space.Outside, error) {
	copied := p.sector.Open(p.layout())
	defer copied.Close()
	if err := copied.Load(ctx, p.vectors(columns)); err != nil {
		return space.Outside{}, err
	}
	return copied.Explore(ctx, p.record.OnlySample(len(columns)))
}

// Include gives X some rows, by sector, which the next level converges.
func (s *Search[K]) Include(ctx context.Context, rows [][]space.Row[K]) error {
	for i, p := range s.parts {
		if !p.record.Open() || p.selecting == nil || len(rows[i]) == 0 {
			continue
		}
		kept, _ := p.record.Kept()
		if _, err := p.selecting.Grow(ctx, space.Growth[K]{Kept: kept, Rows: space.SourceOf(s.env.Pool, p.sector.distinct(rows[i], map[space.Row[K]]bool{}))}); err != nil {
			return err
		}
		p.observe()
		p.record.Next = policy.Action{Move: policy.Converge}
	}
	return nil
}
