package perturb

import (
	"context"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

const (
	// The sampled blocks are screened this much more finely. The bias falls at least
	// as fast as the cut, so what this misses is a small share of what it finds.
	fineCut    = 1.0 / 8
	sampleSize = 48
	perTask    = 1024
	// The largest blocks, up to this share of X and down to this many rows, are left to the
	// regression. They would seldom be drawn, and all workers would wait for one that was.
	undrawnShare, leastUndrawn = 16, 256
)

// draw is a block of the sample. Each has a task for either cut.
type draw[K sparsevec.Key] struct {
	target K
	chance float64
	size   float64      // its rows at the pass's own cut
	pt2    [2][]float64 // under the fine cut, and under the pass's own
}

func (d *draw[K]) change(l int) float64 { return d.pt2[0][l] - d.pt2[1][l] }

// Bias estimates, for each column, by how much screening has changed PT2: the size of
// the estimate plus its standard error.
//
// It repeats a sample of the blocks with a finer cut, unless the pass has done so. The
// draw is a hash of their keys, so runs repeat exactly.
func (p *Pass[K]) Bias(ctx context.Context) ([]float64, error) {
	bias := make([]float64, p.x.Columns)
	if !p.a.Screens() {
		return bias, nil
	}
	p.pool.Phase("sample")
	if !p.Sampled {
		defer p.freeAccumulators()
		p.drawSample(ctx)
		p.pool.Run(2*len(p.draws), func(worker, task int) { p.measure(ctx, worker, task) })
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	total := p.sumOverTargets(func(i int) float64 { return float64(p.sizes[i].Load()) })
	for l := range bias {
		sum, deviation := totalChange(p.draws, l, total)
		bias[l] = (1 + fineCut) * (math.Abs(sum) + deviation)
	}
	return bias, nil
}

// measure does one task of the sample.
func (p *Pass[K]) measure(ctx context.Context, worker, task int) {
	if ctx.Err() != nil {
		return
	}
	d, sums := &p.draws[task/2], make([]float64, p.x.Columns+8) // on cache lines of their own
	if d.pt2[task%2] = sums; task%2 == 0 {
		p.visit(worker, d.target, allRows, fineCut*p.Cut, sums, false)
	} else {
		d.size = float64(p.visit(worker, d.target, allRows, p.Cut, sums, false))
	}
}

func (p *Pass[K]) sumOverTargets(term func(i int) float64) float64 {
	return linalg.SumSlices(p.pool, len(p.sizes), 1, func(first, last int, sums []float64) {
		for i := first; i < last; i++ {
			sums[0] += term(i)
		}
	})[0]
}

// drawSample gives a block a chance in proportion to √(1 + its rows in X). That is known
// before the pass, and leaves about the variance that its rows in Y would.
func (p *Pass[K]) drawSample(ctx context.Context) {
	targets := p.targets.Keys()
	rowsOf := func(key K) int {
		if block := p.x.Outer.Find(key); block >= 0 {
			return p.x.Spans[block].Len()
		}
		return 0
	}
	rate := sampleSize / max(p.sumOverTargets(func(i int) float64 { return math.Sqrt(float64(1 + rowsOf(targets[i]))) }), 1)
	most := largestDrawn(p.x.Spans, p.x.Rows(), rate)
	try := func(key K, rows int) (draw[K], bool) {
		d := draw[K]{target: key, chance: chanceOf(rows, rate)}
		return d, rows <= most && sparsevec.Uniform(sparsevec.Hash(key), uint64(p.x.Rows())) < d.chance
	}
	found := make([][]draw[K], (len(targets)+perTask-1)/perTask)
	parallel.Chunks(p.pool, len(targets), perTask, func(_, lo, hi int) {
		for _, key := range targets[lo:hi] {
			if d, drawn := try(key, rowsOf(key)); drawn {
				found[lo/perTask] = append(found[lo/perTask], d)
			}
		}
	})
	unreached := p.reach(ctx, fineCut*p.Cut, 0, func(key K) bool {
		_, drawn := try(key, 0)
		return drawn && p.targets.Find(key) < 0
	})
	defer unreached.Free()
	p.draws = slices.Concat(found...)
	for _, key := range unreached.Keys() {
		d, _ := try(key, 0)
		p.draws = append(p.draws, d)
	}
}

func chanceOf(rows int, rate float64) float64 { return min(1, rate*math.Sqrt(float64(1+rows))) }

// largestDrawn returns the most rows that a block of the sample may have in X.
func largestDrawn(blocks []sparsevec.Span, rows int, rate float64) int {
	if chanceOf(blocks[0].Len(), rate) > 0.5 { // the regression has few data
		return blocks[0].Len()
	}
	for left := rows / undrawnShare; blocks[0].Len() > leastUndrawn && blocks[0].Len() <= left; blocks = blocks[1:] {
		left -= blocks[0].Len()
	}
	return blocks[0].Len()
}

// totalChange estimates the sum of one column's change over all blocks, with its
// standard error. It is the regression estimator on the sizes z, whose total is known:
//
//	R·Σz + Σ(drawn) e/π,   e = change - R·z,   variance Σ(drawn) (1-π) e²/π²
func totalChange[K sparsevec.Key](draws []draw[K], l int, totalSize float64) (sum, deviation float64) {
	var changes, sizes, ratio, variance float64
	for _, d := range draws {
		if d.size > 0 {
			changes += (1/d.chance - 1) * d.change(l)
			sizes += (1/d.chance - 1) * d.size
		}
	}
	if sizes > 0 {
		ratio = changes / sizes
	}
	sum = ratio * totalSize
	for _, d := range draws {
		residual := (d.change(l) - ratio*d.size) / d.chance
		sum += residual
		variance += (1 - d.chance) * residual * residual
	}
	return sum, math.Sqrt(variance)
}
