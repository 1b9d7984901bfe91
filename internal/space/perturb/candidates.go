package perturb

import (
	"sort"

	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/system/toll"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

type candidates struct {
	// Gains counts them, once the pass is over.
	Gains  Histogram
	listed allowance // if it is exceeded, some were counted but not kept
}

// allowance is memory that several workers draw on.
type allowance struct {
	limit int64
	asked toll.Counter
}

// take reports whether there is room for so many more bytes. Once there is not, there never is.
func (a *allowance) take(bytes int64) bool { return !a.exceeded() && a.asked.Add(bytes) <= a.limit }

func (a *allowance) exceeded() bool { return a.asked.Load() > max(a.limit, 0) }

// store holds one worker's candidates. Pages are never moved. They grow with the store, so that
// their number, and that of the mappings, follows its logarithm.
type store[K sparsevec.Key] struct {
	memory *offheap.Ledger
	counts Histogram
	pages  []page[K]
	size   int // of all pages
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

// keep lists a candidate if there is room.
func (p *Pass[K]) keep(s *store[K], outer, inner K, gain float32) {
	if len(s.pages) == 0 || s.pages[len(s.pages)-1].full() {
		size := max(s.size/8, 1024)
		if !p.listed.take(pageBytes[K](size)) {
			return
		}
		s.size, s.pages = s.size+size, append(s.pages, page[K]{
			offheap.Make[K](s.memory, size)[:0], offheap.Make[float32](s.memory, size)[:0], offheap.Make[run[K]](s.memory, size/4)[:0],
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

// Free releases the candidates. It may be called twice.
func (p *Pass[K]) Free() {
	for i := range p.workers {
		memory := p.Memory.Of(i)
		for _, page := range p.workers[i].store.pages {
			offheap.Free(memory, page.inners)
			offheap.Free(memory, page.gains)
			offheap.Free(memory, page.runs)
		}
		p.workers[i].store = store[K]{memory: memory}
	}
	p.listed.asked.Store(0)
}

// addCounts totals those of the workers.
func (p *Pass[K]) addCounts() {
	parallel.Chunks(p.Pool, bins, max(4*bins/len(p.workers), 64), func(_, lo, hi int) {
		clear(p.Gains[lo:hi])
		for i := range p.workers {
			for bin, count := range p.workers[i].store.counts[lo:hi] {
				p.Gains[lo+bin] += count
			}
		}
	})
}

// CandidateBytes returns the memory of a candidate, with the unused part of its page.
func CandidateBytes[K sparsevec.Key]() float64 { return float64(pageBytes[K](1280)) / 1024 }

// Whole reports whether there was room for all candidates. If not, they have only been counted.
func (p *Pass[K]) Whole() bool { return !p.listed.exceeded() }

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
func (p *Pass[K]) Candidates(threshold float64) sparsevec.SharedSource[K] {
	pages, total := p.pages(), 0
	for _, page := range pages {
		total += len(page.inners)
	}
	grain, before := max(total>>13, 256), make([]int, len(pages)+1) // tasks before each page
	for i, page := range pages {
		before[i+1] = before[i] + (len(page.inners)+grain-1)/grain
	}
	chosen := make([][]K, len(p.workers))
	return func(visit func(int, K, []K)) error {
		p.Pool.Run(before[len(pages)], func(worker, task int) {
			i := sort.SearchInts(before, task+1) - 1
			first := (task - before[i]) * grain
			chosen[worker] = pages[i].visit(first, min(first+grain, len(pages[i].inners)), threshold, chosen[worker],
				func(outer K, inners []K) { visit(worker, outer, inners) })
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
