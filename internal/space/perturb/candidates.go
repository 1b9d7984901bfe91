package perturb

import (
	"context"
	"math"
	"sort"
	"sync/atomic"

	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Gains are counted in bins of an eighth of an octave: the top bits of a float32.
const (
	binShift = 20
	bins     = 1 << (31 - binShift)
)

func binOf(gain float32) int { return int(math.Float32bits(gain) >> binShift) }

func edgeOf(bin int) float64 { return float64(math.Float32frombits(uint32(bin) << binShift)) }

type candidates struct {
	counts   [bins]int // by bin, once the pass is over
	bytes    atomic.Int64
	overflow atomic.Bool // some were counted but not kept
}

// store holds one worker's candidates. Pages are never moved as it grows.
type store[K sparsevec.Key] struct {
	counts [bins]int
	pages  []page[K]
}

// page lists candidates in runs that share a block.
type page[K sparsevec.Key] struct {
	inners []K
	gains  []float32
	runs   []run[K]
}

type run[K sparsevec.Key] struct {
	outer K
	start int
}

// offer counts a candidate, and keeps it if there is room.
func (p *Pass[K]) offer(s *store[K], outer, inner K, gain float32) {
	s.counts[binOf(gain)]++
	p.keep(s, outer, inner, gain)
}

func (p *Pass[K]) keep(s *store[K], outer, inner K, gain float32) {
	if len(s.pages) == 0 || s.pages[len(s.pages)-1].full() {
		if p.overflow.Load() {
			return
		}
		size := 1 << min(10+len(s.pages)/4, 18)
		if p.bytes.Add(pageBytes[K](size)) > p.Room {
			p.overflow.Store(true)
			return
		}
		s.pages = append(s.pages, page[K]{
			offheap.Make[K](p.memory, size)[:0], offheap.Make[float32](p.memory, size)[:0], offheap.Make[run[K]](p.memory, size/4)[:0],
		})
	}
	last := &s.pages[len(s.pages)-1]
	if len(last.runs) == 0 || last.runs[len(last.runs)-1].outer != outer {
		last.runs = append(last.runs, run[K]{outer, len(last.inners)})
	}
	last.inners, last.gains = append(last.inners, inner), append(last.gains, gain)
}

func (p *page[K]) full() bool { return len(p.inners) == cap(p.inners) || len(p.runs) == cap(p.runs) }

func pageBytes[K sparsevec.Key](size int) int64 {
	return offheap.Size[K](size) + offheap.Size[float32](size) + offheap.Size[run[K]](size/4)
}

func (p *Pass[K]) resetCandidates() {
	for i := range p.workers {
		for _, page := range p.workers[i].store.pages {
			offheap.Free(p.memory, page.inners)
			offheap.Free(p.memory, page.gains)
			offheap.Free(p.memory, page.runs)
		}
		p.workers[i].store = store[K]{}
	}
	p.bytes.Store(0)
	p.overflow.Store(false)
}

// addCounts totals those of the workers.
func (p *Pass[K]) addCounts() {
	parallel.Chunks(p.pool, bins, max(4*bins/len(p.workers), 64), func(_, lo, hi int) {
		clear(p.counts[lo:hi])
		for i := range p.workers {
			for bin, count := range p.workers[i].store.counts[lo:hi] {
				p.counts[lo+bin] += count
			}
		}
	})
}

// Bytes returns the memory that the candidates take.
func (p *Pass[K]) Bytes() int64 { return min(p.bytes.Load(), max(p.Room, 0)) }

// Threshold returns the smallest gain, of about least or more, that admits at most
// the given number of rows, and how many it admits. Mirror images count.
func (p *Pass[K]) Threshold(least float64, most int) (threshold float64, rows int) {
	each := 1
	if p.x.Parity != nil {
		each = 2
	}
	lowest := binOf(float32(max(least, p.Least)))
	for bin := bins - 1; bin >= lowest; bin-- {
		more := each * p.counts[bin]
		if rows+more > most {
			return edgeOf(bin + 1), rows
		}
		rows += more
	}
	return edgeOf(lowest), rows
}

// Collect makes sure that the candidates from a threshold on are in memory. If they
// overflowed, it repeats the pass for those alone, and reports whether they fit.
func (p *Pass[K]) Collect(ctx context.Context, threshold float64) (bool, error) {
	if !p.overflow.Load() {
		return true, nil
	}
	if threshold <= p.Least {
		return false, nil
	}
	p.pool.Phase("select")
	p.Least = threshold
	err := p.cover(ctx)
	return !p.overflow.Load(), err
}

// pages returns those of all workers, as they are now.
func (p *Pass[K]) pages() (pages []page[K]) {
	for i := range p.workers {
		pages = append(pages, p.workers[i].store.pages...)
	}
	return pages
}

// runAfter returns the number of the run that follows a candidate's.
func (p *page[K]) runAfter(candidate int) int {
	return sort.Search(len(p.runs), func(r int) bool { return p.runs[r].start > candidate })
}

// Candidates returns the rows whose gain reaches a threshold.
func (p *Pass[K]) Candidates(threshold float64) sparsevec.RowSource[K] {
	pages, total := p.pages(), 0
	for _, page := range pages {
		total += len(page.inners)
	}
	grain, before := max(total/tasksPerPass, 256), make([]int, len(pages)+1) // tasks before each page
	for i, page := range pages {
		before[i+1] = before[i] + (len(page.inners)+grain-1)/grain
	}
	chosen := make([][]K, len(p.workers))
	return func(visit func(K, []K)) error {
		p.pool.Run(before[len(pages)], func(worker, task int) {
			i := sort.SearchInts(before, task+1) - 1
			first := (task - before[i]) * grain
			chosen[worker] = pages[i].visit(first, min(first+grain, len(pages[i].inners)), threshold, chosen[worker], visit)
		})
		return nil
	}
}

// visit passes on those of a range of candidates that reach a threshold, by way of a
// buffer that it returns.
func (p *page[K]) visit(first, end int, threshold float64, buffer []K, visit func(K, []K)) []K {
	for r := p.runAfter(first); first < end; r++ {
		buffer = buffer[:0]
		for ; first < end && (r == len(p.runs) || first < p.runs[r].start); first++ {
			if float64(p.gains[first]) >= threshold {
				buffer = append(buffer, p.inners[first])
			}
		}
		if len(buffer) > 0 {
			visit(p.runs[r-1].outer, buffer)
		}
	}
	return buffer
}
