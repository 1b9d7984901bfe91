package cd

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// leading is the rows that take a full Newton step together. For column l it solves Mz = -g, with
//
//	M = A + (XᵀX - W)_ll + XXᵀ + x_l x_lᵀ
//
// restricted to those rows, by conjugate gradients. Its arrays go by their computed rows.
type leading struct {
	x      *sparsevec.Blocks // holds the direction
	a      BatchOperator
	starts []int // by block
	rows   []leadingRow

	values, gradient, step, residual, image []float64
}

type leadingRow struct {
	own, row, slot   int  // its numbers here and in X, and its place among the computed rows of X
	flipped          bool // that row is its mirror image
	weight, diagonal float64
}

// Lead has conjugate sweeps solve for the step of some rows together, until the next Bind. Slow modes
// that lie mostly in those rows then cost products with them alone.
//
// The operator is A on the rows of x, which has the columns of X and whose values are overwritten.
// Find returns the block and the row in X of one of them.
func (b *Batch) Lead(x *sparsevec.Blocks, a BatchOperator, find func(block, row int) (int, int)) {
	l := &leading{x: x, a: a, starts: make([]int, len(x.Spans)+1)}
	for block := range x.Spans {
		l.starts[block+1] = l.starts[block] + x.Computed(block).Len()
	}
	n := l.starts[len(x.Spans)]
	l.rows = offheap.Shared[leadingRow](b.memory, n)
	for _, values := range l.arrays() {
		*values = offheap.Shared[float64](b.memory, n*x.Columns)
	}
	b.pool.Run(len(x.Spans), func(worker, block int) {
		diagonal := make([]float64, 1)
		for i, own := l.starts[block], x.Computed(block).Start; own < x.Spans[block].End; i, own = i+1, own+1 {
			at, row := find(block, own)
			flipped := b.x.Parity != nil && int(b.x.Members[row]) < at
			if flipped {
				at, row = int(b.x.Members[row]), b.x.At(int(b.x.Members[row]), at)
			}
			a.Diagonal(worker, block, sparsevec.Span{Start: own, End: own + 1}, diagonal)
			l.rows[i] = leadingRow{own, row, b.rows[at+1] - (b.x.Spans[at].End - row), flipped, x.Weight(block, own), diagonal[0]}
		}
	})
	b.leading.free(b.memory)
	b.leading, b.proposed = l, false
}

func (l *leading) arrays() []*[]float64 {
	return []*[]float64{&l.values, &l.gradient, &l.step, &l.residual, &l.image}
}

func (l *leading) free(memory *offheap.Ledger) {
	if l != nil {
		offheap.Free(memory, l.rows)
		for _, values := range l.arrays() {
			offheap.Free(memory, *values)
		}
	}
}

// sign returns the factor between a value of a leading row and that of its row of X.
func (b *Batch) sign(r *leadingRow, column int) float64 {
	if r.flipped {
		return b.x.Parity[column]
	}
	return 1
}

// overLeading adds up n sums over the leading rows. Work gets the offset of a row's values.
func (b *Batch) overLeading(n int, work func(r *leadingRow, at int, sums []float64)) []float64 {
	return linalg.SumSlices(b.pool, len(b.leading.rows), n, func(first, last int, sums []float64) {
		for i := first; i < last; i++ {
			work(&b.leading.rows[i], i*b.x.Columns, sums)
		}
	})
}

// refine replaces the Newton steps z of the leading rows, and corrects the diagonal of gᵀz. It changes
// nothing if a product is cut short.
func (b *Batch) refine(slopes []float64) {
	l, p := b.leading, b.x.Columns
	b.overLeading(0, func(r *leadingRow, at int, _ []float64) {
		for c, value := range b.x.Row(r.row) {
			sign := b.sign(r, c)
			g := sign * (b.image[r.slot*p+c] + floats.Dot(b.xx[c*p:][:p], b.x.Row(r.row)) - b.objective.Weights[c]*value)
			l.values[at+c], l.gradient[at+c], l.residual[at+c], l.step[at+c], l.x.Row(r.own)[c] = sign*value, g, -g, 0, 0
		}
	})
	if !b.solveLeading() {
		return
	}
	changes := b.overLeading(p, func(r *leadingRow, at int, sums []float64) {
		for c := range p {
			z := &b.newton[r.slot*p+c]
			sums[c] += r.weight * l.gradient[at+c] * (l.step[at+c] - b.sign(r, c)**z)
			*z = b.sign(r, c) * l.step[at+c]
		}
	})
	for c, change := range changes {
		slopes[c*p+c] += change
	}
}

// solveLeading reports whether it has come to its end.
func (b *Batch) solveLeading() bool {
	const mostSteps, enough = 12, 0.01 // of the first promise
	l, p := b.leading, b.x.Columns
	shift := func(c int) float64 { return b.xx[c*p+c] - b.objective.Weights[c] }
	preconditioned := func(r *leadingRow, at, c int) float64 {
		return l.residual[at+c] / max(math.Abs(r.diagonal+shift(c)+2*l.values[at+c]*l.values[at+c]), b.margin/8)
	}
	var first, last []float64
	for step, lengths := 0, make([]float64, p); ; step++ {
		promises := b.overLeading(p, func(r *leadingRow, at int, sums []float64) {
			for c, length := range lengths {
				l.step[at+c] += length * l.x.Row(r.own)[c]
				l.residual[at+c] -= length * l.image[at+c]
				sums[c] += r.weight * l.residual[at+c] * preconditioned(r, at, c)
			}
		})
		if step == 0 {
			first, last = promises, promises
		}
		done := true
		for c, promise := range promises {
			done = done && (promise <= enough*first[c] || step > 0 && lengths[c] == 0)
		}
		if done || step == mostSteps {
			return true
		}
		overlaps := b.overLeading(p*p, func(r *leadingRow, at int, sums []float64) {
			direction := l.x.Row(r.own)
			for c := range direction {
				direction[c] = preconditioned(r, at, c) + promises[c]/max(last[c], math.SmallestNonzeroFloat64)*direction[c]
			}
			l.x.Reflect(r.own)
			linalg.AddOuter(sums, r.weight, l.values[at:][:p], direction)
		})
		curvatures, err := b.curveLeading(overlaps, shift)
		if err != nil {
			return false
		}
		for c, curvature := range curvatures {
			if lengths[c] = promises[c] / math.Abs(curvature); curvature == 0 || curvature < 0 && step > 0 { // a lower state is not carried
				lengths[c] = 0
			}
		}
		last = promises
	}
}

// curveLeading sets the image to M times the direction d, given Xᵀd, and returns each dᵀMd.
func (b *Batch) curveLeading(overlaps []float64, shift func(column int) float64) ([]float64, error) {
	l, p := b.leading, b.x.Columns
	b.pool.Phase("multiply")
	err := b.memory.Catch(func() error {
		return l.a.MultiplyBatch(b.ctx, sparsevec.Span{End: len(l.x.Spans)}, false, func(block int) []float64 { return l.image[l.starts[block]*p : l.starts[block+1]*p] })
	})
	b.pool.Phase("step")
	b.uncouple(overlaps)
	return b.overLeading(p, func(r *leadingRow, at int, sums []float64) {
		for c, d := range l.x.Row(r.own) {
			image := l.image[at+c] + shift(c)*d + l.values[at+c]*overlaps[c*p+c]
			for k, value := range l.values[at:][:p] {
				image += value * overlaps[k*p+c]
			}
			l.image[at+c], sums[c] = image, sums[c]+r.weight*d*image
		}
	}), err
}
