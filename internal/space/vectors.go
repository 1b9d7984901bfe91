package space

import (
	"context"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Row names a row of the matrix by its block and its member.
type Row[K sparsevec.Key] struct {
	Outer, Inner K
}

// Image returns the row with its two keys exchanged.
func (r Row[K]) Image() Row[K] { return Row[K]{r.Inner, r.Outer} }

// Leads reports whether a row stands for its mirrored pair.
func (r Row[K]) Leads() bool {
	for i := range len(r.Outer) {
		if r.Outer[i] != r.Inner[i] {
			return r.Outer[i] < r.Inner[i]
		}
	}
	return true
}

// Vectors is a set of columns from outside a space.
type Vectors[K sparsevec.Key] struct {
	// Parities has an entry for each column; all are 1 if the sector is not mirrored.
	Parities []float64
	// Count is how many rows there are. Only those of a checkpoint need it.
	Count int
	// Rows calls visit, from any workers, with groups of rows and their values.
	// It gives each row once, only one of a mirrored pair, and the same every time.
	Rows func(visit func(worker int, outer K, inners []K, values []float64)) error
	// Replace lets a space drop the columns that it has, but not its rows.
	Replace bool
	// Support, if not nil, lists those rows and others, on which the columns are zero.
	Support sparsevec.SharedSource[K]
}

// WriteTo puts the vectors into the columns of x from first on. X must have their rows. One
// that is its own image has no share in an odd column, whatever the values say.
func (v Vectors[K]) WriteTo(x *sparsevec.Matrix[K], first int) error {
	p := len(v.Parities)
	return v.Rows(func(_ int, outer K, inners []K, values []float64) {
		for i, inner := range inners {
			if copy(x.Row(x.Find(outer, inner))[first:], values[i*p:][:p]); x.Parity == nil {
				continue
			}
			image := x.Row(x.Find(inner, outer))[first:]
			for l, parity := range v.Parities {
				if image[l] = parity * values[i*p+l]; outer == inner && parity < 0 {
					image[l] = 0
				}
			}
		}
	})
}

// Listed returns the vectors that have a row of values for each of some rows.
func Listed[K sparsevec.Key](pool *parallel.Pool, parities []float64, rows []Row[K], values []float64) Vectors[K] {
	p := len(parities)
	return Vectors[K]{Parities: parities, Count: len(rows), Rows: func(visit func(int, K, []K, []float64)) error {
		eachOf(pool, rows, func(worker, i int, inner []K) { visit(worker, rows[i].Outer, inner, values[i*p:][:p]) })
		return nil
	}}
}

// SourceOf returns a list of rows as a source.
func SourceOf[K sparsevec.Key](pool *parallel.Pool, rows []Row[K]) sparsevec.SharedSource[K] {
	return func(visit func(int, K, []K)) error {
		eachOf(pool, rows, func(worker, i int, inner []K) { visit(worker, rows[i].Outer, inner) })
		return nil
	}
}

// eachOf shares a list of rows among the workers, and gives each inner key as a list of one.
func eachOf[K sparsevec.Key](pool *parallel.Pool, rows []Row[K], visit func(worker, i int, inner []K)) {
	const rowsPerTask = 128
	parallel.Chunks(pool, len(rows), rowsPerTask, func(worker, lo, hi int) {
		inner := make([]K, 1)
		for i := lo; i < hi; i++ {
			inner[0] = rows[i].Inner
			visit(worker, i, inner)
		}
	})
}

// ParitiesOf returns Vectors.Parities for the columns of x.
func ParitiesOf[K sparsevec.Key](x *sparsevec.Matrix[K]) []float64 {
	if x.Parity == nil {
		return slices.Repeat([]float64{1}, x.Columns)
	}
	return slices.Clone(x.Parity)
}

// UpTo returns the numbers of n columns.
func UpTo(n int) []int {
	list := make([]int, n)
	for i := range list {
		list[i] = i
	}
	return list
}

// Matrix returns a new matrix that holds the vectors.
func (v Vectors[K]) Matrix(pool *parallel.Pool, memory *offheap.Ledger, mirrored bool) (*sparsevec.Matrix[K], error) {
	var parities []float64
	if mirrored {
		parities = slices.Clone(v.Parities)
	}
	x := sparsevec.NewMatrix[K](memory, 0, nil)
	if err := x.GrowBy(context.Background(), pool, v.Growth(), slices.Repeat([]int{-1}, len(v.Parities)), parities); err != nil {
		return x, err
	}
	return x, v.WriteTo(x, 0)
}

// Growth returns the rows of the vectors.
func (v Vectors[K]) Growth() sparsevec.Growth[K] {
	if v.Support != nil {
		return sparsevec.Growth[K]{Shared: v.Support, Count: v.Count}
	}
	return sparsevec.Growth[K]{Count: v.Count, Shared: func(visit func(int, K, []K)) error {
		return v.Rows(func(worker int, outer K, inners []K, _ []float64) { visit(worker, outer, inners) })
	}}
}
