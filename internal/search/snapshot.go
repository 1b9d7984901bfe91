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
	if err := s.reserveFor(snapshot, vectors); err != nil {
		return err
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

// reserveFor returns an error unless there is room for the sparse spaces of a snapshot.
func (s *Search[K]) reserveFor(snapshot Snapshot, vectors []space.Vectors[K]) error {
	if rows := s.sparseRows(vectors); rows > 0 {
		return s.env.Budget.Reserve(s.matrix.Memory.ResumeBytes(snapshot.Bytes, rows, s.record.States))
	}
	return nil
}
