package paper

import (
	"context"
	"math/big"
	"slices"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/operator/columns"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Host is the batched solver of a problem, in the problem's own basis. It checks the
// method, and afterwards describes the method's vectors. Its rows have keys S, and are
// real: a complex row is two of them, and a complex state two columns.
type Host[S, K sparsevec.Key, T ham.Scalar] interface {
	Begin() error
	Run(ctx context.Context) error
	Conclude() error
	Outcomes() ([]search.Outcome, error)
	Close()

	Summary() search.Summary
	Estimates() []search.State
	Spread() float64
	X(sector int) *sparsevec.Matrix[S]
	Scales(sector int) []float64
	Largest(sector, count int, columns ...int) ([]search.Row[S], linalg.Matrix[float64])
	Free()
	Replace(vectors []search.Vectors[S], errorBars [][]float64) error

	// Sectors returns the search's sectors as the methods see them.
	Sectors() []Sector[K, T]
	// RowOf returns the search's row for the real (0) or the imaginary (1) part of a
	// row of the method, and KeyOf leads back.
	RowOf(key K, part int) search.Row[S]
	KeyOf(row search.Row[S]) K
}

// Sector is one diagonal block of the matrix.
type Sector[K sparsevec.Key, T ham.Scalar] struct {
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
func (s *Solver[S, K, T]) sketch(states []search.State) columns.Rows[K, T] {
	sector, n := states[0].Sector, copies[T]()
	x, scales := s.host.X(sector), s.host.Scales(sector)
	var keys []K
	var picked []int
	for _, state := range states {
		first := state.Column - state.Column%n
		for l := first; l < min(first+n, x.Columns); l++ {
			picked = append(picked, l)
		}
		rows, _ := s.host.Largest(sector, n*sketchRows, state.Column)
		for _, row := range rows {
			keys = including(keys, s.host.KeyOf(row))
		}
	}
	values := linalg.New[T](len(keys), len(picked))
	for i, key := range keys {
		for part := range n {
			row := s.host.RowOf(key, part)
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

// vectors presents x to the host. A complex column z becomes the two columns z and iz.
func (s *Solver[S, K, T]) vectors(x columns.Rows[K, T]) search.Vectors[S] {
	n := copies[T]()
	rows := func(visit func(S, []S, []float64)) error {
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
				row := s.host.RowOf(key, part)
				inner[0] = row.Inner
				visit(row.Outer, inner, values)
			}
		}
		return nil
	}
	return search.Vectors[S]{Parities: slices.Repeat([]float64{1}, n*x.Values.Cols), Rows: rows}
}
