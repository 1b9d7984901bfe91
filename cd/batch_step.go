package cd

import (
	"context"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// A batch has about tasksOverRows, unless they would fall outside these sizes.
const (
	tasksOverRows = 1024
	leastRows     = 64
	mostValues    = 2048
)

// update is the state of the step on one batch.
type update struct {
	ctx   context.Context
	batch sparsevec.Span

	y        []float64 // Y on the batch's computed rows
	saved    []float64 // the batch's rows of X, while Δ stands in their place
	sums     []float64 // the result of overRows
	moments  []float64 // the sums of substitute
	lengths  []float64 // the step length of each column
	met      []float64 // gᵀz of each column, over the batches of the last sweep
	line     Line[float64]
	rowSpace []float64 // for each worker: the diagonal elements, gradients and steps of a piece

	conjugation
	tasks tasks
}

// tasks holds the closures that the pool runs, so that a step allocates nothing.
type tasks struct {
	rows    func(worker, task int, sums []float64)
	y       func(block int) []float64
	current rowWork

	propose, substitute, overlap, project, commit, remember rowWork
}

// piece is a run of computed rows within one block.
type piece struct {
	worker, block int
	rows          sparsevec.Span // in X
	slot          int            // of the first row among the batch's
}

type rowWork func(at piece, sums []float64)

func (b *Batch) makeTasks() {
	b.tasks = tasks{
		rows: b.rowTask, y: b.yOf, project: b.project,
		propose: b.propose, substitute: b.substitute, overlap: b.overlap, commit: b.commit, remember: b.remember,
	}
}

// allocate makes room for the largest of the batches.
func (b *Batch) allocate() {
	p, rows := b.x.Columns, 0
	for _, batch := range b.batches {
		rows = max(rows, b.count(batch))
	}
	b.update.free(b.memory)
	b.y, b.saved = offheap.Resident[float64](b.memory, rows*p), offheap.Shared[float64](b.memory, rows*p)
	b.sums, b.moments, b.lengths = make([]float64, 4*p*p), make([]float64, 4*p*p), make([]float64, p)
	b.line = Line[float64]{DAX: make([]float64, p*p), DAD: make([]float64, p*p), XD: make([]float64, p*p), DD: make([]float64, p*p)}
	b.rowSpace = offheap.Make[float64](b.memory, b.pool.Workers()*b.rowSpaceEach())
}

func (b *Batch) rowSpaceEach() int { return b.mostRows()*(1+2*b.x.Columns) + 16 }

func (u *update) free(memory *offheap.Ledger) {
	u.leading.free(memory)
	offheap.Free(memory, u.y)
	offheap.Free(memory, u.saved)
	offheap.Free(memory, u.image)
	offheap.Free(memory, u.newton)
	offheap.Free(memory, u.direction)
	offheap.Free(memory, u.rowSpace)
	u.y, u.saved, u.rowSpace, u.met, u.conjugation = nil, nil, nil, nil, conjugation{}
}

// overRows runs work on all computed rows of the batch, and returns the sums of
// the given number of p×p matrices. They are valid until the next call.
func (b *Batch) overRows(work rowWork, matrices int) []float64 {
	p := b.x.Columns
	b.tasks.current = work
	sums := b.sums[:matrices*p*p]
	parallel.Sum(b.pool, (b.count(b.batch)+b.rowsPerTask()-1)/b.rowsPerTask(), sums, b.tasks.rows)
	const arrays = 5 // about as many as any work reads or writes
	b.pool.Moved(offheap.Size[float64](arrays * b.count(b.batch) * p))
	b.uncouple(sums)
	return sums
}

// uncouple zeroes the sums between opposite parities, in which a row and its image cancel.
func (b *Batch) uncouple(sums []float64) {
	for i, p := 0, b.x.Columns; i < len(sums) && b.x.Parity != nil; i += p {
		k := i / p % p
		for l := range p {
			if !b.x.Coupled(k, l) {
				sums[i+l] = 0
			}
		}
	}
}

func (b *Batch) rowsPerTask() int {
	return min(max(b.count(b.batch)/tasksOverRows, leastRows), b.mostRows())
}

func (b *Batch) mostRows() int { return max(mostValues/max(b.x.Columns, 1), leastRows) }

func (b *Batch) rowTask(worker, task int, sums []float64) {
	slot, end := task*b.rowsPerTask(), min((task+1)*b.rowsPerTask(), b.count(b.batch))
	for block := b.locate(b.batch, slot); slot < end; block++ {
		last := b.rows[block+1] - b.rows[b.batch.Start]
		if count := min(last, end) - slot; count > 0 {
			start := b.x.Spans[block].End - (last - slot)
			b.tasks.current(piece{worker, block, sparsevec.Span{Start: start, End: start + count}, slot}, sums)
			slot += count
		}
	}
}

// values returns some rows of X.
func (b *Batch) values(rows sparsevec.Span) []float64 {
	return b.x.Values[rows.Start*b.x.Columns : rows.End*b.x.Columns]
}

// addGram adds uᵀv to sums, where u and v lie on computed rows of a block. Only the first of
// those can be its own mirror image, and so weigh less.
func (b *Batch) addGram(sums []float64, block int, rows sparsevec.Span, u, v []float64) {
	p, weight := b.x.Columns, b.x.Weight(block, rows.End-1)
	if first := b.x.Weight(block, rows.Start); first != weight {
		linalg.AddGram(sums, first, u[:p], v[:p], p)
		u, v = u[p:], v[p:]
	}
	linalg.AddGram(sums, weight, u, v, p)
}

// overlap sums XᵀX.
func (b *Batch) overlap(at piece, sums []float64) {
	b.addGram(sums, at.block, at.rows, b.values(at.rows), b.values(at.rows))
}

// newtonSteps returns the gradient g and the step -g/h of each coordinate of a piece, in
// the worker's space:
//
//	g_l = y_l + Σ x_m (XᵀX - W)_ml,   h_l = A_kk + (XᵀX - W)_ll + Σ x_m² + x_l²
//
// Where h is small or negative, the line search has to set the length.
func (b *Batch) newtonSteps(at piece, y []float64) (gradients, steps []float64) {
	p, x, space := b.x.Columns, b.values(at.rows), b.rowSpace[at.worker*b.rowSpaceEach():]
	diagonals, gradients, steps := space[:at.rows.Len()], space[b.mostRows():][:len(x)], space[b.mostRows()+len(x):][:len(x)]
	b.a.Diagonal(at.worker, at.block, at.rows, diagonals)
	copy(gradients, y)
	linalg.AddProduct(gradients, x, b.xx, p)
	for i, diagonal := range diagonals {
		row := x[i*p:][:p]
		for _, value := range row {
			diagonal += value * value
		}
		for l, weight := range b.objective.Weights[:p] {
			g, h := gradients[i*p+l]-weight*row[l], diagonal+b.xx[l*p+l]-weight+row[l]*row[l]
			gradients[i*p+l], steps[i*p+l] = g, -g/max(math.Abs(h), b.margin/8)
		}
	}
	return gradients, steps
}

// substitute saves rows of X, puts Δ in their place, and sums ΔᵀY, XᵀΔ, ΔᵀΔ and, for a plain step, gᵀΔ.
func (b *Batch) substitute(at piece, sums []float64) {
	p, x := b.x.Columns, b.values(at.rows)
	old := b.saved[at.slot*p:][:len(x)]
	var y, steps []float64
	if b.conjugate {
		y, steps = b.image[at.slot*p:][:len(x)], b.bend(at)
	} else {
		y = b.yAt(at)
		var gradients []float64
		gradients, steps = b.newtonSteps(at, y)
		b.addGram(sums[3*p*p:], at.block, at.rows, gradients, steps)
	}
	copy(old, x)
	copy(x, steps)
	for row := at.rows.Start; row < at.rows.End; row++ {
		b.x.Reflect(row)
	}
	b.addGram(sums, at.block, at.rows, x, y)
	b.addGram(sums[p*p:], at.block, at.rows, old, x)
	b.addGram(sums[2*p*p:], at.block, at.rows, x, x)
}

// commit puts X + Δ·diag(lengths) in the place of Δ.
func (b *Batch) commit(at piece, _ []float64) {
	p := b.x.Columns
	for i := range at.rows.Len() {
		x, old := b.x.Row(at.rows.Start+i), b.saved[(at.slot+i)*p:][:p]
		for l, length := range b.lengths {
			x[l] = old[l] + length*x[l]
		}
		b.x.Reflect(at.rows.Start + i)
	}
	if b.conjugate { // Y is AΔ
		image := b.image[at.slot*p:]
		for change := range slices.Chunk(b.yAt(at), p) {
			for l, length := range b.lengths {
				image[l] += length * change[l]
			}
			image = image[p:]
		}
	}
}

// search minimises the objective exactly along each column of Δ in turn, twice
// round, and moves XᵀAX and XᵀX along.
func (b *Batch) search(dax, dad, xd, dd []float64) {
	p, line := b.x.Columns, b.line
	line.XX = b.xx
	symmetrise(dad, p)
	for turn := range 2 * p {
		l := turn % p
		ll := l*p + l
		line.DAX[ll], line.DAD[ll], line.DD[ll] = dax[ll], dad[ll], dd[ll]
		for k := range p {
			line.XD[k*p+l] = xd[k*p+l]
		}
		t := line.Quartic(b.objective).Minimum()
		line.DAX[ll], line.DAD[ll], line.DD[ll] = 0, 0, 0
		b.lengths[l] += t
		b.xax[ll] += t * t * dad[ll]
		b.xx[ll] += t * t * dd[ll]
		for k := range p {
			line.XD[k*p+l] = 0
			b.xax[l*p+k] += t * dax[l*p+k]
			b.xax[k*p+l] += t * dax[l*p+k]
			b.xx[l*p+k] += t * xd[k*p+l]
			b.xx[k*p+l] += t * xd[k*p+l]
		}
		for k := range p {
			dax[k*p+l] += t * dad[k*p+l]
			xd[l*p+k] += t * dd[l*p+k]
		}
	}
}
