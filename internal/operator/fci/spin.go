package fci

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// SpinConstant returns the part of S² that is the same for all determinants:
//
//	S² = N(β) + Ms(Ms+1) - Σ E(α,pq) E(β,qp)
func SpinConstant(electrons [2]int) float64 {
	ms := float64(electrons[ham.Alpha]-electrons[ham.Beta]) / 2
	return float64(electrons[ham.Beta]) + ms*(ms+1)
}

// SpinSquared returns S² between the columns of X, which scales normalise.
//
// The sum Σ x_k (S²x)_k has every row whose weight x_k² reaches sure in some column, and
// the others with the chance weight/sure. It is divided by the norms of the same sample,
// so it is exact for pure spins, and has at most 1/sure rows a column however large X is.
func SpinSquared[B det.Bits](pool *parallel.Pool, x *sparsevec.Matrix[B], scales []float64, sure float64) linalg.Matrix[float64] {
	p := x.Columns
	const rowsAtOnce = 64
	totals, buffers := make([]float64, p*p+p), linalg.New[float64](pool.Workers(), 2*rowsAtOnce*p)
	x.SumPieces(pool, totals, func(worker, block int, rows sparsevec.Span, sums []float64) {
		taken, images := buffers.Row(worker)[:0:rowsAtOnce*p], buffers.Row(worker)[rowsAtOnce*p:]
		defer func() { linalg.AddGram(sums, 1, taken, images[:len(taken)], p) }()
		for row := rows.Within(x.Computed(block)).Start; row < rows.End; row++ {
			weight := 0.0
			for l, value := range x.Row(row) {
				weight = max(weight, value*value*scales[l]*scales[l])
			}
			if weight <= sure*sparsevec.Uniform(uint64(block), uint64(x.Members[row])) {
				continue
			}
			if len(taken) == cap(taken) {
				linalg.AddGram(sums, 1, taken, images, p)
				taken = taken[:0]
			}
			applySpin(images[len(taken):][:p], x, block, row)
			factor := x.Weight(block, row) * max(sure/weight, 1)
			for l, value := range x.Row(row) {
				taken, sums[p*p+l] = append(taken, factor*value), sums[p*p+l]+factor*value*value
			}
		}
	})
	spin := linalg.New[float64](p, p)
	for k := range p {
		for l := range p {
			if norms := totals[p*p+k] * totals[p*p+l]; x.Coupled(k, l) && norms > 0 {
				spin.Set(k, l, (totals[k*p+l]+totals[l*p+k])/2/math.Sqrt(norms))
			}
		}
	}
	return spin
}

// applySpin sets y to a row of S²X, which exchanges unpaired electrons of unlike spin.
func applySpin[B det.Bits](y []float64, x *sparsevec.Matrix[B], block, row int) {
	var buffer [2][32]int
	alpha, beta := x.Outer.Keys()[block], x.Inner.Keys()[x.Members[row]]
	ups, downs := det.Occupied(buffer[0][:0], det.Without(alpha, beta)), det.Occupied(buffer[1][:0], det.Without(beta, alpha))
	diagonal := SpinConstant([2]int{len(ups), len(downs)}) // the closed shells add nothing
	for l, value := range x.Row(row) {
		y[l] = diagonal * value
	}
	for _, p := range ups {
		for _, q := range downs {
			outer, outerSign := det.Excite(alpha, p, q)
			inner, innerSign := det.Excite(beta, q, p)
			if other := x.Find(outer, inner); other >= 0 {
				floats.AddScaled(y, -outerSign*innerSign, x.Row(other))
			}
		}
	}
}
