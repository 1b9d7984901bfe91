package explicit

import "github.com/wtpm-fci/wtpm/ham"

// realForm is a real symmetric matrix. A complex Hermitian one becomes real by writing
// each element a + ib as
//
//	[ a  -b ]
//	[ b   a ]
//
// which has the same eigenvalues, each twice.
type realForm struct {
	dimension int
	copies    int // of each eigenvalue: 1 or 2
	diagonal  func(j int) float64
	// column's result is valid until the same worker's next call.
	column func(worker, j int) ([]int, []float64)
}

type columnBuffer struct {
	rows, complexRows []int
	values            []float64
	complexValues     []complex128
	_                 [64]byte // no false sharing
}

func newRealForm[T ham.Scalar](operator ham.Operator[T], workers int) *realForm {
	buffers := make([]columnBuffer, workers)
	if a, isReal := any(operator).(ham.Operator[float64]); isReal {
		return &realForm{a.Dimension(), 1, a.Diagonal, func(worker, j int) ([]int, []float64) {
			b := &buffers[worker]
			b.rows, b.values = a.Column(j, b.rows[:0], b.values[:0])
			return b.rows, b.values
		}}
	}
	a := any(operator).(ham.Operator[complex128])
	diagonal := func(j int) float64 { return a.Diagonal(j / 2) }
	return &realForm{2 * a.Dimension(), 2, diagonal, func(worker, j int) ([]int, []float64) {
		b := &buffers[worker]
		b.complexRows, b.complexValues = a.Column(j/2, b.complexRows[:0], b.complexValues[:0])
		b.rows, b.values = b.rows[:0], b.values[:0]
		for k, i := range b.complexRows {
			value := b.complexValues[k]
			if j%2 == 1 {
				value *= 1i
			}
			b.rows, b.values = append(b.rows, 2*i, 2*i+1), append(b.values, real(value), imag(value))
		}
		return b.rows, b.values
	}}
}
