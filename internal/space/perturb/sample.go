package perturb

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

const (
	// The sampled blocks are screened this much more finely. What screening leaves out falls
	// as the cut to a power of 1.5 or more, so the sample misses about a share of what it finds.
	fineCut, missedShare = 1.0 / 4, 1.0 / 8
	// A sample begins with enough blocks to tell its own error. It grows by at most mostStep at a
	// time, as that error is rough, and by mostGrowth in all.
	firstDraws, mostStep, mostGrowth = 64, 8, 256
	// A pass of up to this many rows is repeated whole, which takes some milliseconds.
	rowsRepeatedWhole = 8000
	targetsPerTask    = 1024
	// Of a larger block a share of about this many rows stands for all. At the fine cut it then
	// still fits an accumulator, and its terms are listed only once.
	rowsOfShare = 1 << 13
)

// Tail is what a sample tells of the terms that a pass has screened. Its lists have an entry
// for each column.
type Tail struct {
	PT2       []float64 // the pass's, corrected
	Couplings []float64 // likewise, by pair
	Noise     []float64 // the standard error of PT2
	Bias      []float64 // bounds what the finer cut still leaves out
}

// lot is a block that a sample may draw.
type lot[K sparsevec.Key] struct {
	target K
	size   float64   // its rows at the pass's own cut
	luck   float64   // it is drawn once its chance exceeds this
	change []float64 // in the sums of score, from that cut to the fine one; nil until drawn
}

// chance is in proportion to √(1 + size). The change and the cost both grow as the size, so
// that leaves the least variance for the work.
func (l *lot[K]) chance(rate float64) float64 { return min(1, rate*math.Sqrt(1+l.size)) }

// shares returns into how many the block falls, a power of two.
func (l *lot[K]) shares() int { return 1 << bits.Len(uint(l.size)/rowsOfShare) }

// sample is the blocks that are drawn at some rate. A higher rate draws these and more.
type sample[K sparsevec.Key] struct {
	rate      float64
	totalSize float64 // of all blocks
	lots      []lot[K]
	drawn     []*lot[K]
}

// Sample repeats some blocks with a finer cut, and estimates from them what that cut would give
// for all. It draws until the standard error of each column is within the noise that is allowed.
// The draw is a hash of the blocks' keys, so runs repeat exactly.
func (p *Pass[K]) Sample(ctx context.Context, allowed []float64) (Tail, error) {
	columns := p.x.Columns
	sums := slices.Concat(p.PT2, p.Couplings)
	tail := Tail{PT2: sums[:columns], Couplings: sums[columns:], Noise: make([]float64, columns), Bias: make([]float64, columns)}
	if !p.a.Screens() {
		return tail, nil
	}
	p.pool.Phase("sample")
	s := p.newSample(ctx)
	for highest := mostGrowth * s.rate; ; {
		if p.draw(ctx, s); ctx.Err() != nil {
			return Tail{}, ctx.Err()
		}
		next := s.rateFor(allowed, min(mostStep*s.rate, highest))
		if next <= s.rate {
			break
		}
		s.rate = next
	}
	for i := range sums {
		change := s.total(i)
		if sums[i] += change; i < columns {
			tail.PT2[i], tail.Noise[i], tail.Bias[i] = min(sums[i], 0), math.Hypot(s.noise(i, s.rate), s.noiseOfShares(i)), missedShare*math.Abs(change)
		}
	}
	return tail, nil
}

// newSample lists the blocks that the highest rate would draw, with those that only the fine
// cut reaches. The largest blocks of X come first.
func (p *Pass[K]) newSample(ctx context.Context) *sample[K] {
	targets := p.targets.Keys()
	totals := linalg.SumSlices(p.pool, len(targets), 2, func(first, last int, sums []float64) {
		for i := first; i < last; i++ {
			size := float64(p.sizes[i].Load())
			sums[0], sums[1] = sums[0]+size, sums[1]+math.Sqrt(1+size)
		}
	})
	s := &sample[K]{totalSize: totals[0], rate: max(firstDraws/max(totals[1], 1), math.Pow(rowsRepeatedWhole/max(totals[0], 1), 2))}
	try := func(key K, size float64) (lot[K], bool) {
		l := lot[K]{target: key, size: size, luck: sparsevec.Uniform(sparsevec.Hash(key), uint64(p.x.Rows()))}
		return l, l.luck < l.chance(mostGrowth*s.rate)
	}
	found := make([][]lot[K], (len(targets)+targetsPerTask-1)/targetsPerTask)
	parallel.Chunks(p.pool, len(targets), targetsPerTask, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			if l, possible := try(targets[i], float64(p.sizes[i].Load())); possible {
				found[lo/targetsPerTask] = append(found[lo/targetsPerTask], l)
			}
		}
	})
	unreached := p.reach(ctx, fineCut*p.Cut, 0, func(key K) bool {
		_, possible := try(key, 0)
		return possible && p.targets.Find(key) < 0
	})
	defer unreached.Free()
	s.lots = slices.Concat(found...)
	for _, key := range unreached.Keys() {
		l, _ := try(key, 0)
		s.lots = append(s.lots, l)
	}
	return s
}

// draw finds the change of every block that the sample's rate adds.
func (p *Pass[K]) draw(ctx context.Context, s *sample[K]) {
	defer p.freeAccumulators()
	old := len(s.drawn)
	for i := range s.lots {
		if l := &s.lots[i]; l.change == nil && l.luck < l.chance(s.rate) {
			s.drawn = append(s.drawn, l)
		}
	}
	added, width := s.drawn[old:], p.sumCount()
	changes := linalg.New[float64](len(added), width+8) // on cache lines of their own
	p.pool.Run(len(added), func(worker, i int) {
		l := added[i]
		if l.change = changes.Row(i)[:width]; ctx.Err() != nil {
			return
		}
		own := share{0, l.shares()}
		if l.size > 0 {
			p.visit(worker, l.target, own, p.Cut, l.change, false)
			floats.Scale(-1, l.change)
		}
		p.visit(worker, l.target, own, fineCut*p.Cut, l.change, false)
		floats.Scale(float64(own.of), l.change)
	})
}

// ratio returns the change of one sum per row, R, in the blocks that were left to chance.
func (s *sample[K]) ratio(sum int) float64 {
	var changes, sizes float64
	for _, l := range s.drawn {
		if others := 1/l.chance(s.rate) - 1; l.size > 0 {
			changes, sizes = changes+others*l.change[sum], sizes+others*l.size
		}
	}
	if sizes == 0 {
		return 0
	}
	return changes / sizes
}

// total estimates the change of one sum over all blocks, by regression on their sizes z:
//
//	R·Σz + Σ(drawn) e/π,   e = change - R·z,   π the chance
func (s *sample[K]) total(sum int) float64 {
	ratio := s.ratio(sum)
	total := ratio * s.totalSize
	for _, l := range s.drawn {
		total += (l.change[sum] - ratio*l.size) / l.chance(s.rate)
	}
	return total
}

// noise estimates the standard error that total would have at some rate, with chances π′:
// its square is Σ(drawn) (1/π′ - 1) e²/π.
func (s *sample[K]) noise(sum int, rate float64) float64 {
	ratio, variance := s.ratio(sum), 0.0
	for _, l := range s.drawn {
		e := l.change[sum] - ratio*l.size
		variance += (1/l.chance(rate) - 1) * e * e / l.chance(s.rate)
	}
	return math.Sqrt(variance)
}

// noiseOfShares estimates what taking one share of k adds to the standard error. The changes
// of single rows are taken to scatter by rowScatter times their mean.
func (s *sample[K]) noiseOfShares(sum int) float64 {
	const rowScatter = 5
	variance := 0.0
	for _, l := range s.drawn {
		if k := float64(l.shares()); k > 1 {
			variance += (k - 1) / l.size * math.Pow(rowScatter*l.change[sum]/l.chance(s.rate), 2)
		}
	}
	return math.Sqrt(variance)
}

// rateFor returns about the lowest rate, up to a highest, that keeps every column's noise
// within what is allowed.
func (s *sample[K]) rateFor(allowed []float64, highest float64) float64 {
	const step = 1.4
	rate := s.rate
	for column, noise := range allowed {
		for rate < highest && s.noise(column, rate) > noise {
			rate = min(step*rate, highest)
		}
	}
	return rate
}
