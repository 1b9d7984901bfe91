// Package perturb looks at the rows outside X. It sums their Epstein-Nesbet
// second-order energy,
//
//	PT2_l = -Σ y_kl² / (A_kk - λ_l),   Y = AX with normalised columns
//
// and lists those that promise most as candidates for X. Y is formed one block at
// a time and never stored.
//
// One coarsely screened pass covers every block, which suffices to select rows. What the
// screening leaves out of PT2 is estimated from a sample of the blocks (sample.go).
package perturb

import (
	"context"
	"math"

	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Operator is a matrix A seen from the rows of one X. Calls with different workers
// run concurrently.
type Operator[K sparsevec.Key] interface {
	// Rank prepares for Reach and MultiplyOutside, given the factors by which the columns count.
	Rank(scales []float64)
	// Unrank frees what Rank made.
	Unrank()
	// Screens reports whether a cut has any effect.
	Screens() bool
	// Reach calls found with every block to which MultiplyOutside carries anything from a block of X.
	Reach(worker, block int, cut float64, found func(K))
	// MultiplyOutside adds a block of AX to sums. It may leave out terms with |A_ij x_j| ≤ cut
	// and the rows of X. If X is mirrored it covers one row of each pair.
	MultiplyOutside(worker int, target K, cut float64, sums *sparsevec.Accumulator[K])
	// Energies sets out to the diagonal of A on rows of one block.
	Energies(worker int, outer K, inners []K, out []float64)
}

// Request describes a pass. Its lists have one entry for each column.
type Request struct {
	Values   []float64   // the Ritz values
	Scales   []float64   // factors that normalise the columns
	Emphasis []float64   // a row's gain is the largest of emphasis times |PT2 term|
	Pairs    [][2]int    // columns whose second-order coupling is wanted
	Cut      float64     // on |A_ij x_j| times the root of the emphasis
	Least    float64     // the smallest gain that makes a candidate
	Near     float64     // a row of smaller denominator has no part in Spills
	MostRows int         // of Y, that a worker may hold
	Room     int64       // bytes that the pass may take beside those rows; the candidates get what is left
	Team     *ranks.Team // if not nil, shares the pass
}

// Pass is the outcome of a Request. It holds memory until Free.
type Pass[K sparsevec.Key] struct {
	// PT2 is the second-order energy of each column.
	PT2 []float64
	// Spills has the squared norm of each column's first-order correction, Σ y²/(A_kk - λ)².
	Spills []float64
	// Couplings has the off-diagonal second-order element of each pair.
	Couplings []float64
	// Denominator is the mean of A_kk - λ, weighted by the PT2 terms.
	Denominator float64

	Request
	pool    *parallel.Pool
	memory  *offheap.Ledger
	x       *sparsevec.Matrix[K]
	a       Operator[K]
	workers []worker[K]
	targets *sparsevec.Index[K]
	division
	sizes []float64 // by task and then by its visits: the rows that it has met
	candidates
}

type worker[K sparsevec.Key] struct {
	sums     *sparsevec.Accumulator[K]
	energies [rowsAtOnce]float64
	store    store[K]
	_        [64]byte // no false sharing
}

const (
	fewestTasks, tasksPerPass = 1 << 10, 1 << 13
	rowsAtOnce                = 512
	nanosecondsToReach        = 5000 // from one block, roughly

	// A block is heavy from this many rows on, unless X could hold more such blocks than
	// mostHeavy. Each of its shares lists all its terms again, so more would gain little.
	leastHeavy, mostHeavy = 64, 128
	sharesOfHeavy         = 4
)

// Run makes a pass.
func Run[K sparsevec.Key](ctx context.Context, pool *parallel.Pool, memory *offheap.Ledger, x *sparsevec.Matrix[K], a Operator[K], request Request) (*Pass[K], error) {
	pool.Phase("select")
	p := &Pass[K]{Request: request, pool: pool, memory: memory, x: x, a: a, workers: make([]worker[K], pool.Workers())}
	used := memory.Used()
	weights := make([]float64, x.Columns)
	for l, scale := range request.Scales {
		weights[l] = scale * math.Sqrt(request.Emphasis[l])
	}
	a.Rank(weights)
	p.targets = p.reach(ctx, request.Cut, 4*len(x.Spans), func(K) bool { return true })
	p.division = p.divide()
	p.sizes = offheap.Resident[float64](memory, p.split+p.light*p.visits)
	p.Room -= memory.Used() - used
	if err := p.cover(ctx); err != nil {
		p.Free()
		return nil, err
	}
	return p, nil
}

// reach lists the wanted blocks of AX, those of X first and the largest foremost.
func (p *Pass[K]) reach(ctx context.Context, cut float64, expected int, wanted func(K) bool) *sparsevec.Index[K] {
	targets := sparsevec.NewIndex[K](p.memory, expected)
	tasks := min((len(p.x.Spans)+3)/4, tasksPerPass)
	loop := ranks.Loop{Tasks: tasks, Cost: func(int) int { return nanosecondsToReach * len(p.x.Spans) / tasks }}
	divided := p.Team.Run(p.pool, loop, func(worker, task int) {
		found := func(key K) {
			if wanted(key) {
				targets.Add(key)
			}
		}
		for block := task; block < len(p.x.Spans) && ctx.Err() == nil; block += tasks {
			p.a.Reach(worker, block, cut, found)
		}
	})
	if targets.Seal(p.pool); divided {
		if targets = p.mergeKeys(targets, expected); targets == nil { // this rank is now alone
			return p.reach(ctx, cut, expected, wanted)
		}
	}
	targets.Sort(p.pool, func(i int) int { return -int(uint32(p.x.Outer.Find(targets.Keys()[i]))) }, func(int, int) {})
	return targets
}

// freeAccumulators frees those that the workers have made.
func (p *Pass[K]) freeAccumulators() {
	for i := range p.workers {
		if w := &p.workers[i]; w.sums != nil {
			w.sums.Free()
			w.sums = nil
		}
	}
}

// cover visits every target.
func (p *Pass[K]) cover(ctx context.Context) error {
	defer p.freeAccumulators()
	p.resetCandidates()
	p.memory.Release()
	targets, columns := p.targets.Keys(), p.x.Columns
	totals, loop := make([]float64, p.sumCount()), ranks.Loop{Tasks: p.split + p.light, Cost: p.costOf, Result: p.sizesOf}
	divided := p.Team.Sum(p.pool, loop, totals, func(worker, task int, sums []float64) {
		sizes := p.sizesOf(task)
		if task < p.split && ctx.Err() == nil {
			sizes[0] = float64(p.visit(ctx, worker, targets[p.firstOf(task)], share{task % sharesOfHeavy, sharesOfHeavy}, p.Cut, sums, true))
		}
		for i := p.firstOf(task); task >= p.split && i < len(targets) && ctx.Err() == nil; i, sizes = i+p.light, sizes[1:] {
			sizes[0] = float64(p.visit(ctx, worker, targets[i], allRows, p.Cut, sums, true))
		}
	})
	if p.addCounts(); divided && !p.mergeCandidates() { // this rank is now alone
		return p.cover(ctx)
	}
	p.PT2, p.Spills, p.Couplings = totals[:columns], totals[columns:2*columns], totals[2*columns:len(totals)-1]
	total := 0.0
	for _, pt2 := range p.PT2 {
		total -= pt2
	}
	if total > 0 {
		p.Denominator = totals[len(totals)-1] / total
	}
	return ctx.Err()
}

// share is one of a power of two of shares, into which the rows of a block fall by hash.
type share struct{ index, of int }

var allRows = share{0, 1}

// visit adds the terms of a share of one block's rows to sums, and returns how many rows it
// has. A share too large for the accumulator is taken in quarters.
func (p *Pass[K]) visit(ctx context.Context, index int, target K, c share, cut float64, sums []float64, selecting bool) (rows int) {
	w := &p.workers[index]
	if w.sums == nil {
		w.sums = sparsevec.NewAccumulator[K](p.memory.Of(index), &p.x.Blocks)
	}
	w.sums.Reset(p.MostRows, c.index, c.of)
	p.a.MultiplyOutside(index, target, cut, w.sums)
	keys, y, whole := w.sums.Rows()
	if !whole {
		for quarter := 0; quarter < 4 && ctx.Err() == nil; quarter++ {
			rows += p.visit(ctx, index, target, share{c.index + quarter*c.of, 4 * c.of}, cut, sums, selecting)
		}
		return rows
	}
	if block := p.x.Outer.Find(target); block >= 0 && len(keys) > 0 {
		span, inners := p.x.Spans[block], p.x.Inner.Keys()
		for _, member := range p.x.Members[span.Start:span.End] {
			w.sums.Zero(inners[member])
		}
	}
	for first := 0; first < len(keys); first += rowsAtOnce {
		inners := keys[first:min(first+rowsAtOnce, len(keys))]
		p.a.Energies(index, target, inners, w.energies[:])
		p.score(w, target, inners, y[first*p.x.Columns:], sums, selecting)
	}
	return len(keys)
}

// sumCount returns the length of the sums of score.
func (p *Pass[K]) sumCount() int { return 2*p.x.Columns + len(p.Pairs) + 1 }

// score adds the terms of some rows to sums: PT2 and the spill by column, the couplings, and Σy².
//
// A denominator is never taken smaller than |y|, the exact lowering of two
// degenerate states. Such a row gains much, and enters X.
func (p *Pass[K]) score(w *worker[K], target K, inners []K, ys, sums []float64, selecting bool) {
	columns, near, squares := p.x.Columns, p.Near, 0.0
	values, scales, emphasis := p.Values[:columns], p.Scales[:columns], p.Emphasis[:columns]
	for i, inner := range inners {
		count, energy, gain := 1.0, w.energies[i], 0.0
		y := ys[i*columns:][:columns]
		if p.x.Parity != nil {
			count = 2
			for l := 0; inner == target && l < columns; l++ {
				count, y[l] = 1, y[l]*max(p.x.Parity[l], 0)
			}
		}
		for l, value := range y {
			value *= scales[l]
			gap := energy - values[l]
			amplitude := value / larger(gap, math.Abs(value)+math.SmallestNonzeroFloat32)
			term := value * amplitude
			y[l] = amplitude
			sums[l] -= count * term
			if gap > near {
				sums[columns+l] += count * amplitude * amplitude
			}
			squares += count * value * value
			gain = larger(term*emphasis[l], gain)
		}
		for j, pair := range p.Pairs { // -c_k c_l (Δ_k + Δ_l)/2, with c = y/Δ
			k, l := pair[0], pair[1]
			sums[2*columns+j] -= count * y[k] * y[l] * max(energy-(values[k]+values[l])/2, 0)
		}
		if selecting && gain >= p.Least {
			p.offer(&w.store, target, inner, float32(gain))
		}
	}
	sums[len(sums)-1] += squares
}

// larger is max for a second number that is not negative, without a branch.
func larger(a, b float64) float64 {
	return math.Float64frombits(uint64(max(int64(math.Float64bits(a)), int64(math.Float64bits(b)))))
}

// Open reports whether there is a pass that has not finished.
func (p *Pass[K]) Open() bool { return p != nil && p.targets != nil }

// Finish frees all but the candidates. Sample and Collect are then over.
func (p *Pass[K]) Finish() {
	if !p.Open() {
		return
	}
	p.a.Unrank()
	p.targets.Free()
	offheap.Free(p.memory, p.sizes)
	p.targets, p.sizes = nil, nil
}

// Free releases all memory of the pass. It may be called on nil, and twice.
func (p *Pass[K]) Free() {
	if p != nil {
		p.Finish()
		p.resetCandidates()
	}
}
