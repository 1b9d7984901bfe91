package space

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Sizes are counted in bins of a quarter of an octave, from 1 down.
const sizeBins = 128

func sizeBin(size float64) int {
	return min(max(int(math.Float64bits(1)>>50)-int(math.Float64bits(size)>>50), 0), sizeBins-1)
}

// sized is a row with its largest normalised value.
type sized struct {
	size       float64
	block, row int
}

func bySize(a, b sized) int { return cmp.Or(cmp.Compare(b.size, a.size), cmp.Compare(a.row, b.row)) }

// Largest returns up to count rows of a space, with their normalised values, in
// descending order of the largest value times its column's weight.
func Largest[K sparsevec.Key](pool *parallel.Pool, s Space[K], count int, weights []float64) ([]Row[K], linalg.Matrix[float64]) {
	return LargestOf(pool, s.X(), s.Status().Scales, count, weights)
}

// LargestOf is Largest for a matrix whose columns some scales normalise.
func LargestOf[K sparsevec.Key](pool *parallel.Pool, x *sparsevec.Matrix[K], scales []float64, count int, weights []float64) ([]Row[K], linalg.Matrix[float64]) {
	columns := slices.DeleteFunc(UpTo(x.Columns), func(l int) bool { return weights[l] == 0 })
	sizeOf := func(row int) (size float64) {
		for _, l := range columns {
			size = max(size, math.Abs(x.Row(row)[l])*scales[l]*weights[l])
		}
		return size
	}
	counts := make([]float64, sizeBins)
	x.SumPieces(pool, counts, func(_, _ int, rows sparsevec.Span, counts []float64) {
		for row := rows.Start; row < rows.End; row++ {
			counts[sizeBin(sizeOf(row))]++
		}
	})
	last, total := 0, counts[0]
	for ; total < float64(count) && last < sizeBins-1; total += counts[last] {
		last++
	}
	found := make([][]sized, pool.Workers())
	x.EachPiece(pool, func(worker, block int, rows sparsevec.Span) {
		if found[worker] == nil {
			found[worker] = make([]sized, 0, min(int(total), 4*count)/pool.Workers())
		}
		for row := rows.Start; row < rows.End; row++ {
			if size := sizeOf(row); size > 0 && sizeBin(size) <= last {
				found[worker] = append(found[worker], sized{size, block, row})
			}
		}
		if len(found[worker]) > 4*count { // very many are about equal
			slices.SortFunc(found[worker], bySize)
			found[worker] = found[worker][:count]
		}
	})
	entries := slices.Concat(found...)
	parallel.Sort(pool, entries, make([]sized, len(entries)), bySize)
	entries = entries[:min(count, len(entries))]
	rows, values := make([]Row[K], len(entries)), linalg.New[float64](len(entries), x.Columns)
	linalg.EachSlice(pool, len(entries), func(first, last int) {
		for i := first; i < last; i++ {
			rows[i] = Row[K]{x.Outer.Keys()[entries[i].block], x.Inner.Keys()[x.Members[entries[i].row]]}
			floats.MulTo(values.Row(i), x.Row(entries[i].row), scales)
		}
	})
	return rows, values
}
