package perturb

import (
	"context"
	"math"

	"github.com/wtpm-fci/wtpm/internal/numeric/buckets"
	"github.com/wtpm-fci/wtpm/internal/numeric/share"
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
	heavy   int // so many of the first blocks of X have tasks of their own
	candidates
}

type link[K sparsevec.Key] struct {
	target K
	how    uint64
}

type worker[K sparsevec.Key] struct {
	memory   *offheap.Ledger
	source   sparsevec.Blocks // of the sums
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
	// To list links again costs less than fresh pages for more than so many.
	mostLinks, mostLinksPerRow = 1 << 23, 8
	nanosecondsPerLink         = 200
)

// Select makes a pass. It holds memory until Free, and must run within an attempt.
func (s *Subject[K]) Select(ctx context.Context, selection Selection) (*Pass[K], error) {
	s.Pool.Phase("select")
	x := s.X
	p := &Pass[K]{Subject: s, Selection: selection, workers: make([]worker[K], s.Pool.Workers()), buckets: max(min(x.Rows()/16, 2048), x.Rows()>>16, 1)}
	p.heavy = countHeavy(&x.Blocks)
	p.Free() // which readies the stores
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
	tasks := min(blocks/4+1, 256)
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
	p.listed.limit = p.Room - offheap.Size[link[K]](most)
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
	const bytesPerLink = 256 // it is written and read, and leads to a few lines of X
	p.Pool.Moved(bytesPerLink * int64(sorter.Before(p.buckets)))
	return divided
}

// visitWave has a task for each slice of a heavy target in some buckets, and then one for each bucket.
func (p *Pass[K]) visitWave(ctx context.Context, wave sparsevec.Span, linksOf func(bucket int) []link[K]) (divided bool) {
	var blocks []heavy[K]
	for block, key := range p.X.Outer.Keys()[:p.heavy] {
		if bucket := p.bucketOf(key); wave.Start <= bucket && bucket < wave.End {
			blocks = append(blocks, heavy[K]{block: block, key: key})
		}
	}
	p.Pool.Run(len(blocks), func(_, i int) {
		for _, l := range linksOf(p.bucketOf(blocks[i].key)) {
			if l.target == blocks[i].key {
				blocks[i].links = append(blocks[i].links, l.how)
			}
		}
	})
	defer freeParts(blocks)
	p.sumParts(ctx, blocks)
	var slices [][2]int // of which block, and which
	for i, h := range blocks {
		for slice := range max(len(h.parts), 1) {
			slices = append(slices, [2]int{i, slice})
		}
	}
	cost := func(task int) int {
		if task < len(slices) {
			return nanosecondsPerLink * (1 + len(blocks[slices[task][0]].links))
		}
		return nanosecondsPerLink * len(linksOf(wave.Start+task-len(slices)))
	}
	return p.Team.Run(p.Pool, ranks.Loop{Tasks: len(slices) + wave.Len(), Cost: cost}, func(worker, task int) {
		if task < len(slices) {
			p.visitHeavy(ctx, worker, &blocks[slices[task][0]], slices[task][1])
			return
		}
		p.eachTarget(worker, linksOf(wave.Start+task-len(slices)), func(target K, links []uint64) {
			if block := p.X.Outer.Find(target); block < 0 || block >= p.heavy {
				p.visit(ctx, worker, target, block, links)
			}
		})
	})
}

// worker returns one that has its buffers.
func (p *Pass[K]) worker(index int) *worker[K] {
	w := &p.workers[index]
	if w.sums == nil {
		w.memory, w.source.Columns = p.Memory.Of(index), p.X.Columns
		w.targets = sparsevec.NewTable[K](w.memory)
		w.sums = sparsevec.NewAccumulator[K](w.memory, &w.source)
	}
	return w
}

// eachTarget sorts the links of a bucket by their targets.
func (p *Pass[K]) eachTarget(index int, links []link[K], visit func(target K, links []uint64)) {
	w := p.worker(index)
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

// visit offers the rows of a target, which is some block of X or -1.
func (p *Pass[K]) visit(ctx context.Context, index int, target K, block int, links []uint64) {
	p.sum(ctx, index, target, links, share.All, share.All, func(keys []K, y []float64) { p.offer(index, target, block, keys, y) })
}

// sum adds up a part of the terms of a target, on a class of its rows by hash. A class that is too large for
// the accumulator is taken in quarters.
func (p *Pass[K]) sum(ctx context.Context, index int, target K, links []uint64, part, class share.Share, use func(keys []K, y []float64)) {
	w := p.worker(index)
	w.source.Values = p.X.Values
	w.sums.Reset(p.MostRows, class.Index, class.Of)
	p.A.MultiplyOutside(index, target, links, p.Cut, part, w.sums)
	if keys, y, whole := w.sums.Rows(); whole {
		use(keys, y)
		return
	}
	for quarter := 0; quarter < 4 && ctx.Err() == nil; quarter++ {
		p.sum(ctx, index, target, links, part, share.Share{Index: class.Index + quarter*class.Of, Of: 4 * class.Of}, use)
	}
}

// offer scores the rows that the worker's accumulator holds, but for those of X.
func (p *Pass[K]) offer(index int, target K, block int, keys []K, y []float64) {
	w := &p.workers[index]
	if block >= 0 && len(keys) > 0 {
		if span := p.X.Spans[block]; span.Len() > 4*len(keys) {
			for i, key := range keys {
				if p.X.Find(target, key) >= 0 {
					clear(y[i*p.X.Columns:][:p.X.Columns])
				}
			}
		} else {
			for _, member := range p.X.Members[span.Start:span.End] {
				w.sums.Zero(p.X.Inner.Keys()[member])
			}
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
