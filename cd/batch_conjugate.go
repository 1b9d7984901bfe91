package cd

import (
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// conjugation is the memory of conjugate gradients, by computed row.
type conjugation struct {
	conjugate bool
	known     bool      // whether image is
	proposed  bool      // whether newton, slopes and mixing are those of the next step
	leading   *leading  // nil unless Lead has been called
	image     []float64 // AX, which follows X along AΔ
	newton    []float64 // the last Newton steps z
	direction []float64 // the last Δ
	slopes    []float64 // gᵀz of each column at the last step
	mixing    []float64 // β of each column
}

// ConjugateBytes returns the memory that Conjugate takes.
func (b *Batch) ConjugateBytes() int64 {
	n := len(b.x.Spans)
	return offheap.Size[float64](5 * b.rows[n] * b.x.Columns)
}

// Conjugated reports whether Conjugate is in force.
func (b *Batch) Conjugated() bool { return b.conjugate }

// Conjugate makes every sweep until the next Bind a single batch, whose direction
// is conjugate to the last (Polak-Ribière). Where plain sweeps need κ sweeps for a
// digit, these need √κ. A second call only forgets the last direction.
func (b *Batch) Conjugate() {
	if b.conjugate {
		clear(b.slopes)
		b.proposed = false
		return
	}
	p, n := b.x.Columns, len(b.x.Spans)
	b.batches = []sparsevec.Span{{End: n}}
	b.allocate()
	b.conjugation = conjugation{
		conjugate: true, slopes: make([]float64, p), mixing: make([]float64, p),
		image:  offheap.Resident[float64](b.memory, b.rows[n]*p),
		newton: offheap.Resident[float64](b.memory, b.rows[n]*p), direction: offheap.Resident[float64](b.memory, b.rows[n]*p),
	}
}

// remember keeps AX, which a recount has formed, for the next step.
func (b *Batch) remember(at piece, _ []float64) { copy(b.image[at.slot*b.x.Columns:], b.yAt(at)) }

// propose stores the Newton steps z, and sums gᵀz with the new and the last z on
// the diagonals of two matrices.
func (b *Batch) propose(at piece, sums []float64) {
	p := b.x.Columns
	y := b.image[at.slot*p:]
	if !b.known {
		copy(y, b.yAt(at))
	}
	gradients, steps := b.newtonSteps(at, y)
	for i := range at.rows.Len() {
		step, last, weight := steps[i*p:][:p], b.newton[(at.slot+i)*p:][:p], b.x.Weight(at.block, at.rows.Start+i)
		for l, g := range gradients[i*p:][:p] {
			sums[l*p+l] += weight * g * step[l]
			sums[p*p+l*p+l] += weight * g * last[l]
			last[l] = step[l]
		}
	}
}

// proposeOnce prepares the next step, given AX.
func (b *Batch) proposeOnce() {
	if !b.proposed {
		sums := b.overRows(b.tasks.propose, 2)
		if b.leading != nil {
			b.refine(sums)
		}
		b.mixDirections(sums)
		b.known, b.proposed = true, true
	}
}

// Promises returns, for each column, what its Ritz value would fall by if A were diagonal but for
// the residual r: Σ r²/(A_kk - λ). With conjugate directions r is that of X as it is. Else it is what
// the batches of the last sweep have met, of which a sweep leaves about a quarter. It is nil before that.
func (b *Batch) Promises() []float64 {
	slopes, share := b.met, 0.25
	if b.known {
		b.proposeOnce()
		slopes, share = b.slopes, 1
	} else if slopes == nil {
		return nil
	}
	promises := make([]float64, b.x.Columns)
	for l, slope := range slopes {
		promises[l] = -share * slope / b.SquaredNorm(l)
	}
	return promises
}

// mixDirections sets β = max(0, gᵀ(z - z_last) / g_lastᵀz_last).
func (b *Batch) mixDirections(sums []float64) {
	p := b.x.Columns
	for l, last := range b.slopes {
		b.slopes[l], b.mixing[l] = sums[l*p+l], 0
		if last != 0 {
			b.mixing[l] = max(0, (sums[l*p+l]-sums[p*p+l*p+l])/last)
		}
	}
}

// bend returns the new direction z + βΔ of a piece.
func (b *Batch) bend(at piece) []float64 {
	p := b.x.Columns
	direction, newton := b.direction[at.slot*p:][:at.rows.Len()*p], b.newton[at.slot*p:]
	for i := 0; i < len(direction); i += p {
		for l, mixing := range b.mixing {
			direction[i+l] = newton[i+l] + mixing*direction[i+l]
		}
	}
	return direction
}
