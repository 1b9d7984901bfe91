package sparse

import (
	"context"
	"errors"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

func noRows[K sparsevec.Key](func(K, []K)) error { return nil }

// reshape adds rows of zeros to X, keeps some columns, and appends columns of zeros
// with the given parities. After an error X is unchanged.
func (s *selected[K]) reshape(ctx context.Context, rows sparsevec.Growth[K], kept []int, added []float64) error {
	s.env.Pool.Phase("grow")
	used := s.env.Budget.Used()
	s.unindex()
	// Where X is small beside its indexes, keeping it to the end adds nothing to the peak.
	small := float64(s.x.Rows())*matrixBytes(s.x.Columns) <= float64(used-s.env.Budget.Used())/2
	rows.Twice = func() bool { return small && s.env.Budget.Room() > 0 }
	columns, values, parity := slices.Clone(kept), make([]float64, len(kept)+len(added)), slices.Clone(s.x.Parity[:0])
	for i, l := range kept {
		if values[i] = s.values[l]; s.Mirrored {
			parity = append(parity, s.x.Parity[l])
		}
	}
	for _, sign := range added {
		if columns = append(columns, -1); s.Mirrored {
			parity = append(parity, sign)
		}
	}
	before := s.rows()
	if err := s.x.GrowBy(ctx, s.env.Pool, rows, columns, parity); err != nil {
		return err
	}
	s.pass.Free() // rows may have been its candidates
	s.pass, s.closed, s.values = nil, false, values
	s.batch.Follow(&s.x.Blocks, columns)
	if s.enter(ctx, sweeping) == nil {
		s.held = s.needed() - s.scratch
	} else { // X has its new shape all the same, and whatever needs the indexes tries again
		s.held = int64(float64(s.held) * float64(s.rows()) / float64(max(before, 1)))
	}
	return nil
}

func (s *selected[K]) Change(ctx context.Context, change space.Change[K]) (admitted space.Admission, err error) {
	rows := s.missing(space.SourceOf(s.env.Pool, change.Rows))
	if change.Candidates.Rows > 0 {
		if admitted, err = s.admit(ctx, change.Candidates, change.Fewest); err != nil {
			return admitted, err
		}
		rows = s.pass.Candidates(admitted.Threshold)
	}
	if err = s.reshape(ctx, sparsevec.Growth[K]{Source: rows, Count: admitted.Rows}, change.Kept, nil); err == nil && change.Recount {
		err = s.recount(ctx)
	}
	return admitted, err
}

// admit raises the threshold until the candidates fit, both as a list and as rows of X.
func (s *selected[K]) admit(ctx context.Context, wanted space.Admission, fewest int) (space.Admission, error) {
	if !s.pass.Open() {
		return wanted, errors.New("the candidates of the last pass are gone")
	}
	a, numbered := wanted, s.numberedRows()
	if a.Rows > numbered {
		if a = s.candidates(a.Threshold, numbered); a.Rows <= fewest {
			return space.Admission{}, offheap.Refusal("more determinants would take an index of strings past 2³¹ entries")
		}
	}
	for limited, affordable := false, s.affordableRows(); ; limited, affordable = true, a.Rows/2 {
		if a.Rows > affordable {
			a, limited = s.candidates(a.Threshold, affordable), true
		}
		if limited && a.Rows <= fewest {
			return space.Admission{}, space.ErrMemory
		}
		if fits, err := s.pass.Collect(ctx, a.Threshold); fits || err != nil {
			return a, err
		}
	}
}

// missing returns those of some rows that X lacks.
func (s *selected[K]) missing(rows sparsevec.RowSource[K]) sparsevec.RowSource[K] {
	if s.x.Rows() == 0 {
		return rows
	}
	return func(visit func(K, []K)) error {
		return rows(func(outer K, inners []K) {
			if inners = slices.DeleteFunc(slices.Clone(inners), func(inner K) bool { return s.x.Find(outer, inner) >= 0 }); len(inners) > 0 {
				visit(outer, inners)
			}
		})
	}
}

func (s *selected[K]) Load(ctx context.Context, vectors space.Vectors[K]) error {
	old, support := len(s.values), vectors.Support
	if vectors.Replace {
		old = 0
	}
	if support == nil {
		support = func(visit func(K, []K)) error {
			return vectors.Rows(func(outer K, inners []K, _ []float64) { visit(outer, inners) })
		}
	}
	if err := s.reshape(ctx, sparsevec.Growth[K]{Source: s.missing(support), Count: vectors.Count}, space.UpTo(old), vectors.Parities); err != nil {
		return err
	}
	if err := vectors.WriteTo(s.x, old); err != nil {
		return err
	}
	return s.recount(ctx)
}

func (s *selected[K]) AddRandom(ctx context.Context, parities []float64, seed uint64) error {
	old := len(s.values)
	if err := s.reshape(ctx, sparsevec.Growth[K]{Source: noRows[K]}, space.UpTo(old), parities); err != nil {
		return err
	}
	err := s.env.Budget.Catch(func() error {
		if err := s.enter(ctx, sweeping); err != nil {
			return err
		}
		s.randomise(old, seed)
		return s.recount(ctx)
	})
	if err != nil {
		s.keepColumns(old)
	}
	return err
}

// randomise fills the columns from first on with noise. Every other one favours low diagonals.
func (s *selected[K]) randomise(first int, seed uint64) {
	x, floor := s.x, s.values[first-1]
	x.EachPiece(s.env.Pool, func(worker, block int, rows sparsevec.Span) {
		var diagonal [256]float64
		for start := rows.Within(x.Computed(block)).Start; start < rows.End; start += len(diagonal) {
			piece := sparsevec.Span{Start: start, End: min(start+len(diagonal), rows.End)}
			s.operator.Diagonal(worker, block, piece, diagonal[:piece.Len()])
			for row := piece.Start; row < piece.End; row++ {
				for l := first; l < x.Columns; l++ {
					x.Row(row)[l] = space.Noise(block, int(x.Members[row]), l, seed, (l-first)%2 == 0, (diagonal[row-start]-floor)/s.EnergyScale)
				}
				x.Reflect(row)
			}
		}
	})
}
