package paper

import (
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/cd"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/operator/columns"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// start is a first X, with columns of unit length.
type start[K sparsevec.Key, T ham.Scalar] struct {
	columns.Rows[K, T]
	quotients, ritz []float64 // both ascend
}

// firstStart returns the paper's start for p states, the unit vectors of the lowest
// diagonal elements. If size or chosen rows are given, it returns the lowest
// eigenvectors on those rows.
func firstStart[K sparsevec.Key, T ham.Scalar](sector Submatrix[K, T], p, size int) (start[K, T], error) {
	if size == 0 && len(sector.Chosen) == 0 {
		units, diagonal := columns.Units(sector.Source, p)
		ritz, err := columns.Ritz(sector.Source, units)
		return start[K, T]{units, diagonal, ritz}, err
	}
	keys := sector.Lowest(max(size, p))
	for _, key := range sector.Chosen {
		keys = including(keys, key)
	}
	values, vectors, err := linalg.Eigen(submatrix(sector.Source, keys))
	if err != nil {
		return start[K, T]{}, err
	}
	return start[K, T]{columns.Rows[K, T]{Keys: keys, Values: someColumns(vectors, 0, p)}, values[:p], values[:p]}, nil
}

// sketchedStart returns the Ritz vectors in the p main directions of a sketch.
func sketchedStart[K sparsevec.Key, T ham.Scalar](source columns.Source[K, T], sketch columns.Rows[K, T], p int) (start[K, T], error) {
	_, directions, err := linalg.Eigen(linalg.Gram(sketch.Values, sketch.Values))
	if err != nil {
		return start[K, T]{}, err
	}
	x := linalg.Mul(sketch.Values, someColumns(directions, directions.Cols-p, p))
	ritz, rotation, err := linalg.Ritz(linalg.Gram(x, linalg.Mul(submatrix(source, sketch.Keys), x)), linalg.Gram(x, x))
	if err != nil {
		return start[K, T]{}, err
	}
	return start[K, T]{columns.Rows[K, T]{Keys: sketch.Keys, Values: linalg.Mul(x, rotation)}, ritz, ritz}, nil
}

// scaled returns the start with the column lengths that minimise the objective. Unit
// lengths would swamp the sums of a matrix with tiny elements.
func (s start[K, T]) scaled(objective cd.Objective) columns.Rows[K, T] {
	x := s.Values
	x.Data = slices.Clone(x.Data)
	for i := range x.Data {
		l := i % x.Cols
		x.Data[i] *= linalg.From[T](math.Sqrt(objective.SquaredNorm(l, s.quotients[l])))
	}
	return columns.Rows[K, T]{Keys: s.Keys, Values: x}
}

// submatrix returns the elements between some rows.
func submatrix[K sparsevec.Key, T ham.Scalar](source columns.Source[K, T], keys []K) linalg.Matrix[T] {
	place := make(map[K]int, len(keys))
	for i, key := range keys {
		place[key] = i
	}
	a := linalg.New[T](len(keys), len(keys))
	var rows []K
	var values []T
	for j, key := range keys {
		a.Set(j, j, linalg.From[T](source.Diagonal(key)))
		rows, values = source.OffDiagonal(key, rows[:0], values[:0])
		for k, row := range rows {
			if i, found := place[row]; found {
				a.Set(i, j, values[k])
			}
		}
	}
	return a
}

func someColumns[T ham.Scalar](m linalg.Matrix[T], first, count int) linalg.Matrix[T] {
	some := linalg.New[T](m.Rows, count)
	for i := range m.Rows {
		copy(some.Row(i), m.Row(i)[first:])
	}
	return some
}
