package search

import (
	"context"

	"github.com/wtpm-fci/wtpm/internal/search/policy"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
)

// Snapshot is the state of a search, apart from its vectors.
type Snapshot struct {
	EnergyScale float64
	Phase       policy.Phase
	Sweeps      int64
	// Bytes is the memory that the search holds, apart from candidates.
	Bytes   int64
	Courses []policy.Course // by sector
}

// Snapshot returns the state of the search. It shares memory with it.
func (s *Search[K]) Snapshot() Snapshot {
	r := s.record
	snapshot := Snapshot{EnergyScale: r.EnergyScale, Phase: r.Phase, Sweeps: r.Sweeps, Bytes: s.matrix.Memory.Held()}
	for _, c := range r.Sectors {
		if snapshot.Courses = append(snapshot.Courses, c.Course); c.IsDense() { // as a sparse space would, with its indexes
			snapshot.Bytes += 2 * offheap.Size[float64](c.Rows*(1+len(c.Values)))
		}
	}
	return snapshot
}

// Restore puts a new search into the state of a snapshot, with the vectors of each sector.
func (s *Search[K]) Restore(ctx context.Context, snapshot Snapshot, vectors []space.Vectors[K]) error {
	if rows := s.sparseRows(vectors); rows > 0 {
		if err := s.env.Budget.Reserve(s.matrix.Memory.ResumeBytes(snapshot.Bytes, rows, s.record.States)); err != nil {
			return err
		}
	}
	s.record.Phase, s.record.Sweeps = snapshot.Phase, snapshot.Sweeps
	s.openSpaces(snapshot.EnergyScale)
	for i, p := range s.parts {
		p.record.Course = snapshot.Courses[i]
		if err := p.loadFirst(ctx, vectors[i], p.rowsOf(vectors[i]), len(vectors[i].Parities)); err != nil {
			return err
		}
	}
	return nil
}

// Absorb merges the vectors of another search, with its snapshot, into one that has
// been started. After an error the search is fit only for Free.
func (s *Search[K]) Absorb(ctx context.Context, snapshot Snapshot, vectors []space.Vectors[K]) error {
	if s.sparseRows(vectors) > 0 {
		if err := s.env.Budget.Reserve(3 * snapshot.Bytes); err != nil {
			return err
		}
	}
	for i, p := range s.parts {
		if p.record.Open() && len(vectors[i].Parities) > 0 {
			if err := p.absorb(ctx, vectors[i]); err != nil {
				return err
			}
			p.record.Borrow(snapshot.Courses[i])
		}
	}
	return nil
}

// absorb keeps the lowest states in the span of the old columns and some new vectors.
func (p *part[K]) absorb(ctx context.Context, vectors space.Vectors[K]) error {
	dense, err := p.choosesDense(p.rowsOf(vectors), len(p.record.Values)+len(vectors.Parities))
	if dense && err == nil {
		err = p.turnDense(ctx)
	}
	if err != nil {
		return err
	}
	quotas, own := p.record.Quotas(), p.record.Rows
	if err := p.load(ctx, vectors); err != nil {
		return err
	}
	// On much the same rows the columns were nearly dependent, which costs digits.
	if _, err := p.space.Change(ctx, space.Change[K]{Kept: p.record.Lowest(quotas), Recount: p.record.Rows <= 2*own}); err != nil {
		return err
	}
	p.observe()
	return nil
}
