// Package columns presents a Hermitian operator one column at a time, with table
// keys for row names. It is the view that single-coordinate descent and gradient
// descent have of a matrix or of a sector of determinants.
package columns

import (
	"sync"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Source is a Hermitian operator whose rows and columns are named by keys. Its
// methods may be called from several goroutines at once.
type Source[K sparsevec.Key, T ham.Scalar] interface {
	// Diagonal returns the element (key, key).
	Diagonal(key K) float64
	// OffDiagonal appends the rows and values of the other non-zero elements of a
	// column. Each row appears once, in the same order in every call.
	OffDiagonal(key K, rows []K, values []T) ([]K, []T)
	// Lowest returns the rows of the n lowest diagonal elements, lowest first.
	Lowest(n int) []K
}

// Number is the key of a row of a matrix: its number, from 0.
type Number = [1]uint64

// Matrix is the Source of a ham.Operator.
type Matrix[T ham.Scalar] struct {
	operator ham.Operator[T]
	numbers  sync.Pool // of *[]int
}

// NewMatrix returns the Source of an operator.
func NewMatrix[T ham.Scalar](operator ham.Operator[T]) *Matrix[T] {
	return &Matrix[T]{operator: operator, numbers: sync.Pool{New: func() any { return new([]int) }}}
}

// Diagonal implements Source.
func (m *Matrix[T]) Diagonal(key Number) float64 { return m.operator.Diagonal(int(key[0])) }

// OffDiagonal implements Source.
func (m *Matrix[T]) OffDiagonal(key Number, rows []Number, values []T) ([]Number, []T) {
	numbers := m.numbers.Get().(*[]int)
	defer m.numbers.Put(numbers)
	first := len(values)
	*numbers, values = m.operator.Column(int(key[0]), (*numbers)[:0], values)
	kept := values[:first]
	for i, number := range *numbers {
		if row := (Number{uint64(number)}); row != key && values[first+i] != 0 {
			rows, kept = append(rows, row), append(kept, values[first+i])
		}
	}
	return rows, kept
}
