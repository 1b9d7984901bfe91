package columns

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Rows is a sparse matrix: row i of Values is the row that Keys[i] names, and all
// other rows are zero. No key is repeated.
type Rows[K sparsevec.Key, T ham.Scalar] struct {
	Keys   []K
	Values linalg.Matrix[T]
}

// Check returns an error unless r has the shape of a start for p states.
func (r Rows[K, T]) Check(p int) error {
	switch {
	case len(r.Keys) < p:
		return fmt.Errorf("%d states need as many rows, but the start has %d", p, len(r.Keys))
	case r.Values.Rows != len(r.Keys) || r.Values.Cols != p:
		return fmt.Errorf("the start has %d×%d values for %d rows and %d states", r.Values.Rows, r.Values.Cols, len(r.Keys), p)
	}
	return nil
}

// Units returns the paper's start, the unit vectors of the p lowest diagonal
// elements, with those elements in ascending order. There are fewer than p if the
// source is smaller.
func Units[K sparsevec.Key, T ham.Scalar](source Source[K, T], p int) (Rows[K, T], []float64) {
	keys := source.Lowest(p)
	units := Rows[K, T]{Keys: keys, Values: linalg.New[T](len(keys), len(keys))}
	diagonal := make([]float64, len(keys))
	for i, key := range keys {
		units.Values.Set(i, i, 1)
		diagonal[i] = source.Diagonal(key)
	}
	return units, diagonal
}

// Ritz returns the ascending Ritz values of a source on the span of X. Unlike
// diagonal elements they are upper bounds, and so are safe to choose weights from.
func Ritz[K sparsevec.Key, T ham.Scalar](source Source[K, T], x Rows[K, T]) ([]float64, error) {
	place := make(map[K]int, len(x.Keys))
	for i, key := range x.Keys {
		place[key] = i
	}
	ax := linalg.New[T](x.Values.Rows, x.Values.Cols)
	var rows []K
	var values []T
	for j, key := range x.Keys {
		rows, values = source.OffDiagonal(key, append(rows[:0], key), append(values[:0], linalg.From[T](source.Diagonal(key))))
		for k, row := range rows {
			if i, found := place[row]; found {
				linalg.AddScaled(ax.Row(i), values[k], x.Values.Row(j))
			}
		}
	}
	ritz, _, err := linalg.Ritz(linalg.Gram(x.Values, ax), linalg.Gram(x.Values, x.Values))
	return ritz, err
}

// Lowest implements Source. Among equal elements the first rows win.
func (m *Matrix[T]) Lowest(n int) []Number {
	type element struct {
		value float64
		row   int
	}
	var lowest []element
	for row := range m.operator.Dimension() {
		e := element{m.operator.Diagonal(row), row}
		place, _ := slices.BinarySearchFunc(lowest, e, func(a, b element) int {
			return cmp.Or(cmp.Compare(a.value, b.value), cmp.Compare(a.row, b.row))
		})
		if place < n {
			lowest = slices.Insert(lowest[:min(len(lowest), n-1)], place, e)
		}
	}
	keys := make([]Number, len(lowest))
	for i, e := range lowest {
		keys[i] = Number{uint64(e.row)}
	}
	return keys
}

// Lowest implements Source.
func (s *Hamiltonian[K]) Lowest(n int) []K {
	var keys []K
	for _, d := range ham.Lowest[Wide](s.sector, n, nil) {
		keys = append(keys, KeyOf[K](d))
	}
	return keys
}
