package perturb

import (
	"context"
	"math"

	"github.com/wtpm-fci/wtpm/internal/numeric/buckets"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Selection says what a pass lists.
type Selection struct {
	Cut      float64 // on |A_ij x_j| times the root of the emphasis
	Least    float64 // the smallest gain that makes a candidate
	MostRows int     // of Y, that a worker may hold
	Room     int64   // bytes that the pass may take beside those rows, the same on all ranks
}

// Pass lists the candidates for X. It forms a screened Y one block at a time, and never stores it.
//
// Each block of X names the blocks of Y that it reaches, and a counting sort brings the links to
// one target together. So the work follows the terms, however many targets have only a few. If
// the links do not all fit, they are listed again for each wave of targets.
type Pass[K sparsevec.Key] struct {
	*Subject[K]
	Selection
	workers []worker[K]
	buckets int
	heavy   int // so many of the first blocks of X are shared among several tasks
	candidates
}

type link[K sparsevec.Key] struct {
	target K
	how    uint64
}

type worker[K sparsevec.Key] struct {
	memory   *offheap.Ledger
	sums     *sparsevec.Accumulator[K]
	targets  *sparsevec.Table[K]
	numbers  []uint32 // by link of a bucket: its target
	ends     []int    // by target, into links
	links    []uint64
	energies [rowsAtOnce]float64
	store    store[K]
	_        [64]byte // no false sharing
}

const (
	rowsAtOnce = 512
	// A block is heavy from this many rows on, unless X could hold more such blocks than
	// mostHeavy. Each of its shares lists all its terms again, so more would gain little.
	leastHeavy, mostHeavy = 1024, 32
	sharesOfHeavy         = 2
	// To list links again costs less than fresh pages for more than so many.
	mostLinks, mostLinksPerRow = 1 << 23, 8
	nanosecondsPerLink         = 200
)

// Select makes a pass. It holds memory until Free, and must run within an attempt.
func (s *Subject[K]) Select(ctx context.Context, selection Selection) (*Pass[K], error) {
	s.Pool.Phase("select")
	x := s.X
	p := &Pass[K]{Subject: s, Selection: selection, workers: make([]worker[K], s.Pool.Workers()), buckets: max(min(x.Rows()/16, 2048), x.Rows()>>16, 1)}
	for p.heavy < len(x.Spans) && x.Spans[p.heavy].Len() >= max(x.Rows()/mostHeavy, leastHeavy) {
		p.heavy++
	}
	used, weights := s.Memory.Used(), make([]float64, x.Columns)
	for l, scale := range s.Scales {
		weights[l] = scale * math.Sqrt(s.Emphasis[l])
	}
	s.A.Rank(weights)
	defer s.A.Unrank()
	defer p.freeWorkers()
	p.Room += s.Team.Least(used - s.Memory.Used())
	if p.cover(ctx) && !p.mergeCandidates() { // this rank is now alone
		p.Free()
		p.cover(ctx)
	}
	return p, ctx.Err()
}

func (p *Pass[K]) bucketOf(target K) int {
	return int(sparsevec.Hash(target) >> 8 & math.MaxUint32 * uint64(p.buckets) >> 32)
}

// cover visits every target, and reports whether other ranks have visited some.
func (p *Pass[K]) cover(ctx context.Context) (divided bool) {
	blocks := len(p.X.Spans)
	tasks := min(blocks/16+1, 128)
	sorter := buckets.Count(p.Pool, p.Memory, tasks, p.buckets, func(worker, task int, put func(int, link[K])) {
		found := func(target K, how uint64) { put(p.bucketOf(target), link[K]{target, how}) }
		for block := task; block < blocks && ctx.Err() == nil; block += tasks {
			p.A.Reach(worker, block, p.Cut, found)
		}
	})
	defer sorter.Free()
	most := min(max(mostLinks, mostLinksPerRow*p.X.Rows()), int(p.Room/3/offheap.Size[link[K]](1)), sorter.Before(p.buckets))
	for bucket := range p.buckets {
		most = max(most, sorter.Before(bucket+1)-sorter.Before(bucket))
	}
	links := offheap.Resident[link[K]](p.Memory, most)
	defer offheap.Free(p.Memory, links)
	p.room = p.Room - offheap.Size[link[K]](most)
	for wave := (sparsevec.Span{}); wave.End < p.buckets && ctx.Err() == nil; {
		for wave.Start = wave.End; wave.End < p.buckets && sorter.Before(wave.End+1)-sorter.Before(wave.Start) <= most; {
			wave.End++
		}
		sorter.Fill(wave.Start, wave.End, links)
		divided = p.visitWave(ctx, wave, func(bucket int) []link[K] {
			return links[sorter.Before(bucket)-sorter.Before(wave.Start) : sorter.Before(bucket+1)-sorter.Before(wave.Start)]
		}) || divided
	}
	p.addCounts()
	return divided
}

// visitWave has a task for each share of a heavy target in some buckets, and then one for each bucket.
func (p *Pass[K]) visitWave(ctx context.Context, wave sparsevec.Span, linksOf func(bucket int) []link[K]) (divided bool) {
	var heavy []K
	for _, target := range p.X.Outer.Keys()[:p.heavy] {
		if bucket := p.bucketOf(target); wave.Start <= bucket && bucket < wave.End {
			heavy = append(heavy, target)
		}
	}
	split := len(heavy) * sharesOfHeavy
	cost := func(task int) int {
		if task < split {
			return nanosecondsPerLink * p.X.Rows() / mostHeavy
		}
		return nanosecondsPerLink * len(linksOf(wave.Start+task-split))
	}
	return p.Team.Run(p.Pool, ranks.Loop{Tasks: split + wave.Len(), Cost: cost}, func(worker, task int) {
		if ctx.Err() != nil {
			return
		}
		if task < split {
			p.eachTarget(worker, linksOf(p.bucketOf(heavy[task/sharesOfHeavy])), func(target K, links []uint64) {
				if target == heavy[task/sharesOfHeavy] {
					p.visit(ctx, worker, target, p.X.Outer.Find(target), links, share{task % sharesOfHeavy, sharesOfHeavy})
				}
			})
			return
		}
		p.eachTarget(worker, linksOf(wave.Start+task-split), func(target K, links []uint64) {
			if block := p.X.Outer.Find(target); block < 0 || block >= p.heavy {
				p.visit(ctx, worker, target, block, links, share{0, 1})
			}
		})
	})
}

// eachTarget sorts the links of a bucket by their targets.
func (p *Pass[K]) eachTarget(index int, links []link[K], visit func(target K, links []uint64)) {
	w := &p.workers[index]
	if w.sums == nil {
		w.memory = p.Memory.Of(index)
		w.targets = sparsevec.NewTable[K](w.memory)
		w.sums = sparsevec.NewAccumulator[K](w.memory, &p.X.Blocks)
	}
	w.targets.Reset(len(links))
	w.numbers, w.links, w.ends = offheap.Resize(w.memory, w.numbers[:0], len(links)), offheap.Resize(w.memory, w.links[:0], len(links)), offheap.Resize(w.memory, w.ends[:0], len(links)+1)
	clear(w.ends)
	for i, l := range links {
		number, _ := w.targets.Insert(l.target)
		w.numbers[i] = uint32(number)
		w.ends[number+1]++
	}
	for number := range w.targets.Keys() {
		w.ends[number+1] += w.ends[number]
	}
	for i, number := range w.numbers {
		w.links[w.ends[number]] = links[i].how
		w.ends[number]++
	}
	start := 0
	for number, target := range w.targets.Keys() {
		visit(target, w.links[start:w.ends[number]])
		start = w.ends[number]
	}
}

func (p *Pass[K]) freeWorkers() {
	for i := range p.workers {
		if w := &p.workers[i]; w.sums != nil {
			w.sums.Free()
			w.targets.Free()
			offheap.Free(w.memory, w.numbers)
			offheap.Free(w.memory, w.ends)
			offheap.Free(w.memory, w.links)
			*w = worker[K]{store: w.store}
		}
	}
}

// share is one of a power of two of shares, into which the rows of a block fall by hash.
type share struct{ index, of int }

// visit offers a share of the rows of a target, which is some block of X or -1. A share too large
// for the accumulator is taken in quarters.
func (p *Pass[K]) visit(ctx context.Context, index int, target K, block int, links []uint64, c share) {
	w := &p.workers[index]
	w.sums.Reset(p.MostRows, c.index, c.of)
	p.A.MultiplyOutside(index, target, links, p.Cut, w.sums)
	keys, y, whole := w.sums.Rows()
	if !whole {
		for quarter := 0; quarter < 4 && ctx.Err() == nil; quarter++ {
			p.visit(ctx, index, target, block, links, share{c.index + quarter*c.of, 4 * c.of})
		}
		return
	}
	if block >= 0 && len(keys) > 0 {
		span, inners := p.X.Spans[block], p.X.Inner.Keys()
		for _, member := range p.X.Members[span.Start:span.End] {
			w.sums.Zero(inners[member])
		}
	}
	for first := 0; first < len(keys); first += rowsAtOnce {
		inners := keys[first:min(first+rowsAtOnce, len(keys))]
		p.A.Energies(index, target, inners, w.energies[:])
		p.score(w, target, inners, y[first*p.X.Columns:])
	}
}

// score offers those of some rows whose gain is enough.
func (p *Pass[K]) score(w *worker[K], target K, inners []K, ys []float64) {
	columns := p.X.Columns
	values, scales, emphasis := p.Values[:columns], p.Scales[:columns], p.Emphasis[:columns]
	for i, inner := range inners {
		y, gain := ys[i*columns:][:columns], 0.0
		copies := p.copies(target, inner, y)
		for l, value := range y {
			value *= scales[l]
			gain = max(gain, emphasis[l]*value*value/denominator(value, w.energies[i]-values[l]))
		}
		if gain >= p.Least {
			w.store.counts[binOf(float32(gain))] += copies
			p.keep(&w.store, target, inner, float32(gain))
		}
	}
}
