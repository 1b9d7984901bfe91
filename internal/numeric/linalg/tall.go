package linalg

import (
	"github.com/wtpm-fci/wtpm/parallel"
)

// tallGrain is the number of rows of a tall matrix in one task.
const tallGrain = 1024

// EachSlice cuts so many rows into ranges, and runs body on each through the pool.
func EachSlice(pool *parallel.Pool, rows int, body func(first, last int)) {
	parallel.Chunks(pool, rows, tallGrain, func(_, first, last int) { body(first, last) })
}

// SumSlices is EachSlice for a body that adds to n sums, which it returns. They are
// the same to the last bit for any pool.
func SumSlices(pool *parallel.Pool, rows, n int, body func(first, last int, sums []float64)) []float64 {
	sums := make([]float64, n)
	parallel.Sum(pool, (rows+tallGrain-1)/tallGrain, sums, func(_, task int, partial []float64) {
		body(task*tallGrain, min((task+1)*tallGrain, rows), partial)
	})
	return sums
}

// TallGram is Gram through the pool.
func TallGram[T Scalar](pool *parallel.Pool, a, b Matrix[T]) Matrix[T] {
	product := New[T](a.Cols, b.Cols)
	parts := SumSlices(pool, a.Rows, 2*len(product.Data), func(first, last int, sums []float64) {
		for i, value := range Gram(a.Slice(first, last), b.Slice(first, last)).Data {
			sums[2*i], sums[2*i+1] = Real(value), Imag(value)
		}
	})
	for i := range product.Data {
		product.Data[i] = FromParts[T](parts[2*i], parts[2*i+1])
	}
	return product
}
