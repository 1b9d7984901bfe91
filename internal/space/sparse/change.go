package sparse

import (
	"context"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/space/perturb"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

func noRows[K sparsevec.Key](func(int, K, []K)) error { return nil }

// reshape adds rows of zeros to X, keeps some columns, and appends columns of zeros
// with the given parities. After an error X is unchanged. Grown, unless nil, is called once the
// rows are no longer needed.
func (s *selected[K]) reshape(ctx context.Context, rows sparsevec.Growth[K], kept []int, added []float64, grown func()) error {
	s.env.Pool.Phase("grow")
	s.shed()
	used := s.env.Budget.Used()
	s.Idle()
	// Where X is small beside its indexes and directions, keeping it to the end adds nothing to the peak.
	small := float64(s.x.Rows())*matrixBytes(s.x.Columns) <= float64(used-s.env.Budget.Used()+s.directions)/2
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
	if grown != nil {
		grown()
	}
	s.outside, s.values, s.promises = nil, values, nil
	s.batch.Follow(&s.x.Blocks, columns)
	if s.enter(ctx, sweeping) == nil {
		s.held = s.needed() - s.scratch
	} else { // X has its new shape all the same, and whatever needs the indexes tries again
		s.held = int64(float64(s.held) * float64(s.rows()) / float64(max(before, 1)))
	}
	return nil
}

func (s *selected[K]) Keep(ctx context.Context, columns []int, recount bool) error {
	if err := s.reshape(ctx, sparsevec.Growth[K]{Shared: noRows[K]}, columns, nil, nil); err != nil || !recount {
		return err
	}
	return s.recount(ctx)
}

func (s *selected[K]) Grow(ctx context.Context, change space.Growth[K]) (admitted space.Admission, err error) {
	rows, grown := sparsevec.SharedSource[K](noRows[K]), func() {}
	if change.Rows != nil {
		rows = s.missing(change.Rows)
	}
	if change.Candidates.Rows > 0 {
		var pass *perturb.Pass[K]
		if pass, admitted, err = s.admit(ctx, change.Candidates, change.Fewest); err != nil {
			return admitted, err
		}
		defer pass.Free()
		rows, grown = pass.Candidates(admitted.Threshold), pass.Free
	}
	return admitted, s.reshape(ctx, sparsevec.Growth[K]{Shared: rows, Count: admitted.Rows}, change.Kept, nil, grown)
}

// missing returns those of some rows that X lacks.
func (s *selected[K]) missing(rows sparsevec.SharedSource[K]) sparsevec.SharedSource[K] {
	if s.x.Rows() == 0 {
		return rows
	}
	return func(visit func(int, K, []K)) error {
		return rows(func(worker int, outer K, inners []K) {
			if inners = slices.DeleteFunc(slices.Clone(inners), func(inner K) bool { return s.x.Find(outer, inner) >= 0 }); len(inners) > 0 {
				visit(worker, outer, inners)
			}
		})
	}
}

func (s *selected[K]) Load(ctx context.Context, vectors space.Vectors[K]) error {
	old, rows := len(s.values), vectors.Growth()
	if vectors.Replace {
		old = 0
	}
	rows.Shared = s.missing(rows.Shared)
	if err := s.reshape(ctx, rows, space.UpTo(old), vectors.Parities, nil); err != nil {
		return err
	}
	if err := vectors.WriteTo(s.x, old); err != nil {
		return err
	}
	return s.recount(ctx)
}

func (s *selected[K]) AddRandom(ctx context.Context, parities []float64, seed uint64) error {
	old := len(s.values)
	if err := s.reshape(ctx, sparsevec.Growth[K]{Shared: noRows[K]}, space.UpTo(old), parities, nil); err != nil {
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
		s.eachDiagonal(worker, block, rows, func(row int, diagonal float64) {
			for l := first; l < x.Columns; l++ {
				x.Row(row)[l] = space.Noise(block, int(x.Members[row]), l, seed, (l-first)%2 == 0, (diagonal-floor)/s.EnergyScale)
			}
			x.Reflect(row)
		})
	})
}

// eachDiagonal visits those of some rows of a block that are computed, with their diagonal elements.
func (s *selected[K]) eachDiagonal(worker, block int, rows sparsevec.Span, visit func(row int, diagonal float64)) {
	var diagonal [256]float64
	for start := rows.Within(s.x.Computed(block)).Start; start < rows.End; start += len(diagonal) {
		piece := sparsevec.Span{Start: start, End: min(start+len(diagonal), rows.End)}
		s.operator.Diagonal(worker, block, piece, diagonal[:piece.Len()])
		for i, value := range diagonal[:piece.Len()] {
			visit(start+i, value)
		}
	}
}
