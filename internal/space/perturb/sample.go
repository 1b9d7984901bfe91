package perturb

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

const (
	// Each tier of the tail is screened this much more finely than the one before. In a small
	// molecule, all further tiers add about leastMissed of what one does, and in none over mostMissed.
	fineCut, leastMissed, mostMissed = 1.0 / 4, 1.0 / 8, 1.5
	// After a tier that multiplies the rows by more than this, the bias may be twice its guess, and
	// else half as much again. Each of several tiers has a share of the noise.
	mostCrowding, mostTiers, noiseOfTier = 8, 4, 0.5
	// So a bias is borne up to these multiples of the allowed noise.
	crowdedBias, settledBias = 2, 6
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
	Spills    []float64 // likewise
	Couplings []float64 // likewise, by pair
	Noise     []float64 // the standard error of PT2
	Bias      []float64 // what the finest cut is likely to leave out of PT2
}

// lot is a block that a sample may draw.
type lot[K sparsevec.Key] struct {
	target K
	size   float64 // its rows at the pass's own cut
	luck   float64 // it is drawn once its chance exceeds this
	// change is that of the sums of score within the tier, and then has the rows before and after.
	// It is nil until the block is drawn.
	change []float64
}

// chance is in proportion to √(1 + size). The change and the cost both grow as the size, so
// that leaves the least variance for the work.
func (l *lot[K]) chance(rate float64) float64 { return min(1, rate*math.Sqrt(1+l.size)) }

// sample is the blocks that are drawn at some rate, for one tier. A higher rate draws these and more.
type sample[K sparsevec.Key] struct {
	cut       float64 // where the tier begins
	crowding  float64 // the rows at that cut, over those of the pass
	rate      float64
	totalSize float64 // of all blocks
	lots      []lot[K]
	drawn     []*lot[K]
}

// shares returns into how many a block falls, a power of two.
func (s *sample[K]) shares(l *lot[K]) int { return 1 << bits.Len(uint(s.crowding*l.size)/rowsOfShare) }

// Sample repeats some blocks with a finer cut, and estimates from them what that cut would give
// for all. It draws until the standard error of each column is within the noise that is allowed.
// Large molecules have so many small terms that further tiers follow, each with a sample of its own.
// The draw is a hash of the blocks' keys, so runs repeat exactly.
func (p *Pass[K]) Sample(ctx context.Context, allowed []float64) (Tail, error) {
	columns := p.x.Columns
	sums := slices.Concat(p.PT2, p.Spills, p.Couplings)
	tail := Tail{PT2: sums[:columns], Spills: sums[columns : 2*columns], Couplings: sums[2*columns:], Noise: make([]float64, columns), Bias: make([]float64, columns)}
	if !p.a.Screens() {
		return tail, nil
	}
	p.pool.Phase("sample")
	for tier, crowding, deeper := 0, 1.0, true; deeper && tier < mostTiers; tier++ {
		s := p.newSample(ctx, tier, crowding)
		if err := p.fill(ctx, s, allowed); err != nil {
			return Tail{}, err
		}
		factor := s.rowFactor()
		crowding, deeper = crowding*factor, false
		borne := math.Inf(1) // a small molecule needs one tier
		if factor > mostCrowding {
			borne = crowdedBias
		} else if tier > 0 {
			borne = settledBias
		}
		for i := range sums {
			change := s.total(i)
			if sums[i] += change; i < columns {
				tail.Bias[i] = missedShare(factor) * change
				tail.Noise[i] = math.Hypot(tail.Noise[i], math.Hypot(s.noise(i, s.rate), s.noiseOfShares(i)))
				deeper = deeper || allowed != nil && math.Abs(tail.Bias[i])/borne > allowed[i]
			}
		}
	}
	return tail, nil
}

// missedShare returns what the tiers beyond one would add, over what it has added, given the
// factor by which it has multiplied the rows. Terms shrink sixteenfold from tier to tier. The square
// allows for the factor's own fall.
func missedShare(factor float64) float64 {
	size := factor * fineCut * fineCut
	return min(max(size*size, leastMissed), mostMissed)
}

// fill draws until the noise is allowed, or the sample has grown as far as it may.
func (p *Pass[K]) fill(ctx context.Context, s *sample[K], allowed []float64) error {
	for highest := mostGrowth * s.rate; ; {
		if p.draw(ctx, s); ctx.Err() != nil {
			return ctx.Err()
		}
		own := slices.Clone(allowed)
		if s.cut < p.Cut || s.rowFactor() > mostCrowding {
			floats.Scale(noiseOfTier, own)
		}
		next := s.rateFor(own, min(mostStep*s.rate, highest))
		if next <= s.rate {
			return nil
		}
		s.rate = next
	}
}

// newSample lists the blocks that the highest rate would draw, with those that only the fine
// cut reaches. The largest blocks of X come first.
func (p *Pass[K]) newSample(ctx context.Context, tier int, crowding float64) *sample[K] {
	targets := p.targets.Keys()
	totals := linalg.SumSlices(p.pool, len(targets), 2, func(first, last int, sums []float64) {
		for i := first; i < last; i++ {
			size := p.size(i)
			sums[0], sums[1] = sums[0]+size, sums[1]+math.Sqrt(1+size)
		}
	})
	s := &sample[K]{cut: p.Cut * math.Pow(fineCut, float64(tier)), crowding: crowding, totalSize: totals[0]}
	s.rate = max(firstDraws/max(totals[1], 1), math.Pow(rowsRepeatedWhole/max(crowding*totals[0], 1), 2))
	try := func(key K, size float64) (lot[K], bool) {
		l := lot[K]{target: key, size: size, luck: sparsevec.Uniform(sparsevec.Hash(key), uint64(p.x.Rows()+tier))}
		return l, l.luck < l.chance(mostGrowth*s.rate)
	}
	found := make([][]lot[K], (len(targets)+targetsPerTask-1)/targetsPerTask)
	parallel.Chunks(p.pool, len(targets), targetsPerTask, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			if l, possible := try(targets[i], p.size(i)); possible {
				found[lo/targetsPerTask] = append(found[lo/targetsPerTask], l)
			}
		}
	})
	unreached := p.reach(ctx, fineCut*s.cut, 0, func(key K) bool {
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

// cost is a rough estimate of a draw, in nanoseconds. A share still lists the terms of all rows.
func (s *sample[K]) cost(l *lot[K]) int { return 20_000 + int(l.size*s.crowding)*(300+700/s.shares(l)) }

// draw finds the change of every block that the sample's rate adds.
func (p *Pass[K]) draw(ctx context.Context, s *sample[K]) {
	defer p.freeAccumulators()
	old := len(s.drawn)
	for i := range s.lots {
		if l := &s.lots[i]; l.change == nil && l.luck < l.chance(s.rate) {
			s.drawn = append(s.drawn, l)
		}
	}
	added, width := s.drawn[old:], p.sumCount()+2
	changes := linalg.New[float64](len(added), width+8) // on cache lines of their own
	for i, l := range added {
		l.change = changes.Row(i)[:width]
	}
	loop := ranks.Loop{Tasks: len(added), Cost: func(i int) int { return s.cost(added[i]) }, Result: func(i int) []float64 { return added[i].change }}
	p.Team.Run(p.pool, loop, func(worker, i int) {
		l := added[i]
		if clear(l.change); ctx.Err() != nil {
			return
		}
		own, sums, rows := share{0, s.shares(l)}, l.change[:width-2], l.change[width-2:]
		if l.size > 0 || s.cut < p.Cut {
			rows[0] = float64(p.visit(ctx, worker, l.target, own, s.cut, sums, false))
			floats.Scale(-1, sums)
		}
		rows[1] = float64(p.visit(ctx, worker, l.target, own, fineCut*s.cut, sums, false))
		floats.Scale(float64(own.of), l.change)
	})
}

// rowFactor estimates that by which the tier multiplies the rows.
func (s *sample[K]) rowFactor() float64 {
	var before, after float64
	for _, l := range s.drawn {
		rows := l.change[len(l.change)-2:]
		before, after = before+rows[0]/l.chance(s.rate), after+rows[1]/l.chance(s.rate)
	}
	if before == 0 {
		return 1
	}
	return after / before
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
		if k := float64(s.shares(l)); k > 1 {
			variance += (k - 1) / (s.crowding * l.size) * math.Pow(rowScatter*l.change[sum]/l.chance(s.rate), 2)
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
