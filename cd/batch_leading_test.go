package cd

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/wtpm-fci/wtpm/sparsevec"
)

// lead gives a solver the rows of its first few keys as leading ones.
func lead(t *testing.T, b *Batch, whole denseBlocks, side uint64) {
	x := sparsevec.NewMatrix[[1]uint64](nil, 0, nil)
	err := x.Grow(b.pool, func(visit func([1]uint64, [][1]uint64)) error {
		for ab := range side * side {
			if b.x.Parity == nil || ab/side <= ab%side {
				visit([1]uint64{100 + ab/side}, [][1]uint64{{100 + ab%side}}) // other keys, which are numbered otherwise
			}
		}
		return nil
	}, slices.Repeat([]int{-1}, b.x.Columns), b.x.Parity)
	if err != nil {
		t.Fatal(err)
	}
	find := func(block, row int) (int, int) {
		outer := int(x.Outer.Keys()[block][0] - 100)
		return outer, b.x.At(outer, int(x.Inner.Keys()[x.Members[row]][0]-100))
	}
	rows, a := make([]int, x.Rows()), mat.NewSymDense(x.Rows(), nil)
	for block, span := range x.Spans {
		for row := span.Start; row < span.End; row++ {
			_, rows[row] = find(block, row)
		}
	}
	a.SubsetSym(whole.a, rows)
	b.Lead(&x.Blocks, blockwise{denseBlocks{&x.Blocks, a}, b.pool, &x.Blocks}, find)
}

func sweepsToConverge(t *testing.T, parity []float64, leading uint64) (sweeps int, values []float64) {
	b, operator := newRandomBatch(t, parity)
	b.Conjugate()
	for left := math.Inf(1); left > 1e-14; sweeps++ {
		var err error
		if sweeps == 25 && leading > 0 { // once the columns are the lowest states
			lead(t, b, operator, leading)
		}
		if _, err = b.Settle(); err == nil {
			err = b.Sweep(t.Context(), func() {})
		}
		if values, _ = b.Settle(); err != nil || sweeps > 500 {
			t.Fatalf("after %d sweeps: %v", sweeps, err)
		}
		left = slices.Max(b.Promises())
	}
	return sweeps, values
}

func TestLeadingRowsSaveSweepsAndChangeNoState(t *testing.T) {
	for _, parity := range [][]float64{nil, {1, -1, 1}} {
		plain, want := sweepsToConverge(t, parity, 0)
		led, got := sweepsToConverge(t, parity, 7)
		for l, value := range got {
			if math.Abs(value-want[l]) > 1e-11 || 3*(led-25) > 2*(plain-25) {
				t.Fatalf("parity %v: %d sweeps give %v, and %d plain ones %v", parity, led, got, plain, want)
			}
		}
	}
}
