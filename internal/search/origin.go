package search

import (
	"context"
	"errors"

	"github.com/wtpm-fci/wtpm/internal/search/estimate"
	"github.com/wtpm-fci/wtpm/internal/search/policy"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// ErrLost tells that some vectors do not hold the wanted states.
var ErrLost = errors.New("the vectors span too few states")

// Snapshot is the state of a search, apart from its vectors.
type Snapshot struct {
	EnergyScale float64
	Phase       policy.Phase
	Rivals      policy.Rivals
	Sweeps      int64
	// Bytes is the memory that the search holds, apart from candidates. Zero stands for little.
	Bytes   int64
	Courses []policy.Course // by sector
}

// Snapshot returns the state of the search. It shares memory with it.
func (s *Search[K]) Snapshot() Snapshot {
	r := s.record
	snapshot := Snapshot{EnergyScale: r.EnergyScale, Phase: r.Phase, Rivals: r.Rivals, Sweeps: r.Sweeps, Bytes: s.matrix.Memory.Held()}
	for _, c := range r.Tracks {
		if snapshot.Courses = append(snapshot.Courses, c.Course); c.Dense { // as a sparse space would, with its indexes
			snapshot.Bytes += 2 * offheap.Size[float64](c.Rows*(1+len(c.Values)))
		}
	}
	return snapshot
}

// Origin is what a search begins with: a seed, a checkpoint, a guess, or the sketches of another.
type Origin[K sparsevec.Key] struct {
	Snapshot
	Vectors []space.Vectors[K] // by sector
}

// Load gives a new search its origin, each sector in the kind of space that suits it. It returns
// ErrLost if the vectors span too few states.
func (s *Search[K]) Load(ctx context.Context, origin Origin[K]) error {
	if err := s.reserveFor(origin); err != nil {
		return err
	}
	r := s.record
	r.EnergyScale, r.Phase, r.Rivals, r.Sweeps = origin.EnergyScale, origin.Phase, origin.Rivals, origin.Sweeps
	for _, p := range s.parts {
		p.openSparse()
	}
	for i, p := range s.parts {
		p.record.Resume(origin.Courses[i])
		if err := p.loadFirst(ctx, origin.Vectors[i]); err != nil {
			return err
		}
	}
	if len(r.RitzValues()) < r.States {
		return ErrLost
	}
	return nil
}

// reserveFor returns an error unless there is room for the sparse spaces of an origin.
func (s *Search[K]) reserveFor(origin Origin[K]) error {
	if rows := s.sparseRows(origin.Vectors); rows > 0 && origin.Bytes > 0 {
		return s.env.Budget.Reserve(s.matrix.Memory.ResumeBytes(origin.Bytes, rows, s.record.States))
	}
	return nil
}

// Guess returns, for a new search, the origin of vectors that are known to be close to the wanted
// states. It gets no guards, no scouts and no race.
func (s *Search[K]) Guess(vectors []space.Vectors[K], energyScale float64) Origin[K] {
	return Origin[K]{Snapshot{EnergyScale: energyScale, Phase: policy.Finishing, Courses: s.Snapshot().Courses}, vectors}
}

// Expect notes, after such a guess is loaded, that the next state lies a gap above it.
func (s *Search[K]) Expect(gap float64) { s.record.Expect(gap) }

// Carry returns the origin from which another search goes on with the same states, from their
// sketches in its basis. It needs only the record of s, which may have been freed.
func (s *Search[K]) Carry(sketches []Sketch[K]) Origin[K] {
	origin := Origin[K]{Snapshot: s.Snapshot()}
	origin.Bytes = 0
	for i, sketch := range sketches {
		origin.Courses[i], origin.Vectors = origin.Courses[i].Turned(), append(origin.Vectors, sketch.Vectors(s.env.Pool))
	}
	return origin
}

// Describe discards what the search has found, and loads the Ritz vectors of another method, so
// that they can be described. They need have no parity. Each sector has its vectors, and the errors
// of their Ritz values in ascending order of value.
func (s *Search[K]) Describe(vectors []space.Vectors[K], errorBars [][]float64) error {
	s.Free()
	s.record.Variational, s.record.Kind, s.record.Tracks = true, Sparse, nil
	for _, p := range s.parts {
		p.sector.Parities, p.record = nil, s.record.AddTrack(p.sector.Dimension, nil)
	}
	if err := s.Load(context.Background(), s.Guess(vectors, s.record.EnergyScale)); err != nil {
		return err
	}
	for i, p := range s.parts {
		var points []estimate.Point
		for l, value := range p.record.Values {
			points = append(points, estimate.Point{Rows: p.record.Rows, Ritz: value, Doubt: errorBars[i][l]})
		}
		p.record.AddPoints(points)
	}
	return nil
}
