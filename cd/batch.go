package cd

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Batch is block coordinate descent on the rows that X has, with μ = 1.
//
// A sweep takes the blocks in batches. For each it forms Y = AX, and from that
// the Newton step Δ of every coordinate on its own. A second, smaller product
// gives ΔᵀAΔ, so that the objective along Δ is a known quartic in each column's
// step length, and XᵀAX and XᵀX follow exactly. All sums are taken in an order
// that does not depend on the number of workers.
type Batch struct {
	pool   *parallel.Pool
	memory *offheap.Ledger
	x      *sparsevec.Blocks
	a      BatchOperator

	objective Objective
	margin    float64   // the wanted w_p - λ_p
	xax, xx   []float64 // XᵀAX and XᵀX

	plan
	update
}

// NewBatch returns a solver that keeps its lowest weight about margin above the
// highest Ritz value. Bind and Recount must come first.
// Memory may be nil, which selects the Go heap; other modules have no ledger to pass.
func NewBatch(pool *parallel.Pool, memory *offheap.Ledger, margin float64) *Batch {
	b := &Batch{pool: pool, memory: memory, margin: margin}
	b.makeTasks()
	return b
}

// Bind prepares sweeps over x. If x has only gained rows of zeros, and kept the
// given columns, since the last Settle, no Recount is needed.
func (b *Batch) Bind(x *sparsevec.Blocks, a BlockOperator, kept []int) {
	b.BindBatches(x, blockwise{a, b.pool, x}, kept)
}

// BindBatches is Bind for an operator that takes a batch at a time.
func (b *Batch) BindBatches(x *sparsevec.Blocks, a BatchOperator, kept []int) {
	b.Follow(x, kept)
	b.a = a
	b.makePlan()
	b.allocate()
}

// Follow is the part of Bind that needs no time and no memory: it frees the buffers, and lets
// Objective and SquaredNorm describe x.
func (b *Batch) Follow(x *sparsevec.Blocks, kept []int) {
	b.Unbind()
	b.x = x
	p, old := x.Columns, len(b.objective.Weights)
	xax, xx, weights := make([]float64, p*p), make([]float64, p*p), make([]float64, p)
	for l, column := range kept {
		if column >= 0 {
			xax[l*p+l], xx[l*p+l], weights[l] = b.xax[column*old+column], b.xx[column*old+column], b.objective.Weights[column]
		}
	}
	b.xax, b.xx, b.objective = xax, xx, Objective{Mu: 1, Weights: weights}
}

// Unbind frees the solver's buffers.
func (b *Batch) Unbind() {
	b.plan.free(b.memory)
	b.update.free(b.memory)
}

// Objective returns the current μ and W.
func (b *Batch) Objective() Objective {
	return Objective{Mu: 1, Weights: slices.Clone(b.objective.Weights)}
}

// SquaredNorm returns that of a column of X.
func (b *Batch) SquaredNorm(column int) float64 { return b.xx[column*b.x.Columns+column] }

// Recount computes XᵀAX and XᵀX afresh. If ctx ends first they stay as they were.
func (b *Batch) Recount(ctx context.Context) error {
	p := b.x.Columns
	total := make([]float64, 2*p*p)
	b.ctx = ctx
	for _, b.batch = range b.batches {
		xax, err := b.measure(false)
		if err != nil {
			return err
		}
		floats.Add(total[:p*p], xax)
		floats.Add(total[p*p:], b.overRows(b.tasks.overlap, 1))
	}
	if b.conjugate {
		b.overRows(b.tasks.remember, 0)
	}
	b.xax, b.xx, b.known, b.proposed = total[:p*p], total[p*p:], b.conjugate, false
	symmetrise(b.xax, p)
	return nil
}

// Sweep updates every row once. It calls between after each batch, when X is whole
// and may be read. If ctx ends or the operator is refused memory, the batches done so far stand.
func (b *Batch) Sweep(ctx context.Context, between func()) error {
	b.ctx, b.met = ctx, append(b.met[:0], make([]float64, b.x.Columns)...)
	// The small blocks come first: they hold most of the rows that are still zero.
	for _, b.batch = range slices.Backward(b.batches) {
		if err := b.step(); err != nil {
			return err
		}
		between()
	}
	return nil
}

// step updates one batch. While AΔ is formed, Δ stands in the batch's rows of X.
func (b *Batch) step() error {
	if !b.known {
		if err := b.multiply(false); err != nil {
			return err
		}
	}
	p := b.x.Columns
	b.pool.Phase("step")
	if b.conjugate {
		b.proposeOnce()
		b.proposed = false
	}
	copy(b.moments, b.overRows(b.tasks.substitute, 4))
	for l := range b.met {
		b.met[l] += b.moments[3*p*p+l*p+l]
	}
	dad, err := b.measure(!b.conjugate)
	clear(b.lengths)
	if err == nil {
		b.search(b.moments[:p*p], dad, b.moments[p*p:2*p*p], b.moments[2*p*p:3*p*p])
	}
	b.overRows(b.tasks.commit, 0)
	return err
}

func symmetrise(m []float64, p int) {
	for k := range p {
		for l := range k {
			mean := (m[k*p+l] + m[l*p+k]) / 2
			m[k*p+l], m[l*p+k] = mean, mean
		}
	}
}
