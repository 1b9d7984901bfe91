// Package linalg does small dense linear algebra, real or complex, with gonum
// underneath.
package linalg

import "github.com/wtpm-fci/wtpm/internal/numeric/kernel"

// Scalar is the element type of a real or a complex matrix.
type Scalar interface {
	float64 | complex128
}

// Matrix is a matrix in row-major order. Copies of a Matrix share its Data.
type Matrix[T Scalar] struct {
	Rows, Cols int
	Data       []T
}

// New returns a matrix of zeros.
func New[T Scalar](rows, cols int) Matrix[T] {
	return Matrix[T]{Rows: rows, Cols: cols, Data: make([]T, rows*cols)}
}

// Square returns the n×n matrix that data holds.
func Square[T Scalar](n int, data []T) Matrix[T] {
	return Matrix[T]{Rows: n, Cols: n, Data: data[:n*n]}
}

// At returns the element (i, j).
func (m Matrix[T]) At(i, j int) T { return m.Data[i*m.Cols+j] }

// Set assigns the element (i, j).
func (m Matrix[T]) Set(i, j int, value T) { m.Data[i*m.Cols+j] = value }

// Row returns row i, which shares the matrix's memory.
func (m Matrix[T]) Row(i int) []T { return m.Data[i*m.Cols : (i+1)*m.Cols] }

// Slice returns the rows from first up to last, which share the matrix's memory.
func (m Matrix[T]) Slice(first, last int) Matrix[T] {
	return Matrix[T]{Rows: last - first, Cols: m.Cols, Data: m.Data[first*m.Cols : last*m.Cols]}
}

// Mul returns AB.
func Mul[T Scalar](a, b Matrix[T]) Matrix[T] {
	product := New[T](a.Rows, b.Cols)
	product.AddMul(a, b)
	return product
}

// AddMul adds AB to m.
func (m Matrix[T]) AddMul(a, b Matrix[T]) {
	if out, real := any(m.Data).([]float64); real && len(a.Data) > 0 && b.Cols >= kernel.Lanes {
		kernel.Product(out, kernel.Strided{Values: any(a.Data).([]float64), Across: a.Cols, Along: 1}, any(b.Data).([]float64), b.Cols, 1)
		return
	}
	for i := range a.Rows {
		row := m.Row(i)
		for k, factor := range a.Row(i) {
			AddScaled(row, factor, b.Row(k))
		}
	}
}

// Gram returns AᴴB.
func Gram[T Scalar](a, b Matrix[T]) Matrix[T] {
	product := New[T](a.Cols, b.Cols)
	for k := range a.Rows {
		row := b.Row(k)
		for i, factor := range a.Row(k) {
			AddScaled(product.Row(i), Conj(factor), row)
		}
	}
	return product
}

// AddScaled adds factor·x to y.
func AddScaled[T Scalar](y []T, factor T, x []T) {
	y = y[:len(x)]
	for i, value := range x {
		y[i] += factor * value
	}
}

// Dot returns xᴴy.
func Dot[T Scalar](x, y []T) (sum T) {
	y = y[:len(x)]
	for i, value := range x {
		sum += Conj(value) * y[i]
	}
	return sum
}
