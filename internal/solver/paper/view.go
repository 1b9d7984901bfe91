package paper

import (
	"context"
	"math/big"
	"slices"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/operator/columns"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// batched is the default solver of a problem, in the problem's own basis. It checks the
// method, and afterwards describes the method's vectors.
type batched interface {
	Begin() error
	Run(ctx context.Context) error
	Estimates() []search.State
	Conclude() error
	Outcomes() []search.Outcome
	Close()
}

// view relates a method's rows, with keys K, to those of the check's search, with keys S.
// The latter are real: a complex row is two of them, and a complex state two columns.
type view[S, K sparsevec.Key, T ham.Scalar] struct {
	sectors []Submatrix[K, T]
	search  func() *search.Search[S] // once the check has begun
	// rowOf returns the search's row for the real (0) or the imaginary (1) part of a
	// row of the method, and keyOf leads back.
	rowOf func(key K, part int) space.Row[S]
	keyOf func(row space.Row[S]) K
}

// Submatrix is one diagonal block of the matrix.
type Submatrix[K sparsevec.Key, T ham.Scalar] struct {
	columns.Source[K, T]
	Dimension *big.Int
	// Chosen lists the rows that the user wants in the start space.
	Chosen []K
	// Number numbers the rows, for a gradient descent on p states within so many bytes.
	Number func(ctx context.Context, p int, memory int64) (Numbered[K, T], error)
	// NumberBytes bounds what Number needs for each row.
	NumberBytes int64
}

// Numbered is a sector with its rows numbered.
type Numbered[K sparsevec.Key, T ham.Scalar] struct {
	ham.Operator[T]
	Key func(row int) K
	Row func(key K) int
}

// copies returns how many real numbers make a T.
func copies[T ham.Scalar]() int {
	if linalg.IsComplex[T]() {
		return 2
	}
	return 1
}

// A sketch takes so many rows from each state.
const sketchRows = 16

// sketch returns the largest rows of some states of one sector. Its columns span them,
// but for a complex matrix there are twice as many as that takes.
func (v view[S, K, T]) sketch(states []search.State) columns.Rows[K, T] {
	sector, n := states[0].Sector, copies[T]()
	x, scales := v.search().X(sector), v.search().Scales(sector)
	var keys []K
	var picked []int
	for _, state := range states {
		first := state.Column - state.Column%n
		for l := first; l < min(first+n, x.Columns); l++ {
			picked = append(picked, l)
		}
		rows, _ := v.search().Largest(sector, n*sketchRows, state.Column)
		for _, row := range rows {
			keys = including(keys, v.keyOf(row))
		}
	}
	values := linalg.New[T](len(keys), len(picked))
	for i, key := range keys {
		for part := range n {
			row := v.rowOf(key, part)
			at := x.Find(row.Outer, row.Inner)
			for j := 0; j < len(picked) && at >= 0; j++ {
				var parts [2]float64
				parts[part] = scales[picked[j]] * x.Row(at)[picked[j]]
				values.Row(i)[j] += linalg.FromParts[T](parts[0], parts[1])
			}
		}
	}
	return columns.Rows[K, T]{Keys: keys, Values: values}
}

func including[K comparable](keys []K, key K) []K {
	if slices.Contains(keys, key) {
		return keys
	}
	return append(keys, key)
}

// vectors presents x to the check's search. A complex column z becomes the two columns z and iz.
func (v view[S, K, T]) vectors(x columns.Rows[K, T]) space.Vectors[S] {
	n := copies[T]()
	rows := func(visit func(int, S, []S, []float64)) error {
		inner, values := make([]S, 1), make([]float64, n*x.Values.Cols)
		for i, key := range x.Keys {
			if !slices.ContainsFunc(x.Values.Row(i), func(z T) bool { return z != 0 }) {
				continue
			}
			for part := range n {
				for l, z := range x.Values.Row(i) {
					form := [2][2]float64{{linalg.Real(z), -linalg.Imag(z)}, {linalg.Imag(z), linalg.Real(z)}}
					copy(values[n*l:], form[part][:n])
				}
				row := v.rowOf(key, part)
				inner[0] = row.Inner
				visit(0, row.Outer, inner, values)
			}
		}
		return nil
	}
	return space.Vectors[S]{Parities: slices.Repeat([]float64{1}, n*x.Values.Cols), Rows: rows}
}
