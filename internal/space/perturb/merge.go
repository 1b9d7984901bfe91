package perturb

import (
	"math"
	"sort"

	"github.com/wtpm-fci/wtpm/internal/system/ranks"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

func wordsOf[K sparsevec.Key]() int {
	var key K
	return len(key)
}

// putKey returns the words that follow it.
func putKey[K sparsevec.Key](words []uint64, key K) []uint64 {
	for j := range len(key) {
		words[j] = key[j]
	}
	return words[len(key):]
}

func keyAt[K sparsevec.Key](words []uint64) (key K) {
	for j := range len(key) {
		key[j] = words[j]
	}
	return key
}

// mergeCandidates gives every rank those that the others have found, and their counts. It reports
// whether the team has lasted.
func (p *Pass[K]) mergeCandidates() bool {
	counts := ranks.List{
		Records: bins, Width: 1,
		Write: func(bin int, words []uint64) {
			for i := range words {
				words[i] = uint64(p.Gains[bin+i])
			}
		},
		Read: func(worker, bin int, words []uint64) {
			for i, count := range words {
				p.workers[worker].store.counts[bin+i] += float64(count)
			}
		},
	}
	if !p.Team.Merge(p.Pool, counts) {
		return false
	}
	p.addCounts()
	if p.allFit() && !p.Team.Merge(p.Pool, p.listCandidates()) {
		return false
	}
	p.allFit()
	return true
}

// allFit reports whether every rank has kept its candidates. If not, none can use them.
func (p *Pass[K]) allFit() bool {
	if !p.Team.All(p.Whole()) {
		p.listed.asked.Store(math.MaxInt64)
	}
	return p.Whole()
}

// listCandidates has a record for each of this rank's: two keys and a gain.
func (p *Pass[K]) listCandidates() ranks.List {
	pages, before := p.pages(), []int{0}
	for i, page := range pages {
		before = append(before, before[i]+len(page.inners))
	}
	n := wordsOf[K]()
	return ranks.List{
		Records: before[len(pages)], Width: 2*n + 1,
		Write: func(record int, words []uint64) {
			for i := sort.SearchInts(before, record+1) - 1; len(words) > 0; i, record = i+1, before[i+1] {
				words = pages[i].write(record-before[i], words)
			}
		},
		Read: func(worker, _ int, words []uint64) {
			for ; len(words) > 0; words = words[2*n+1:] {
				p.keep(&p.workers[worker].store, keyAt[K](words), keyAt[K](words[n:]), math.Float32frombits(uint32(words[2*n])))
			}
		},
	}
}

// write fills words with the page's records from one on, and returns the words that are left.
func (p *page[K]) write(first int, words []uint64) []uint64 {
	for r := p.runAfter(first); first < len(p.inners) && len(words) > 0; first++ {
		if r < len(p.runs) && first == p.runs[r].start {
			r++
		}
		words = putKey(putKey(words, p.runs[r-1].outer), p.inners[first])
		words[0], words = uint64(math.Float32bits(p.gains[first])), words[1:]
	}
	return words
}

// listDrawn has a record for each row that this rank has drawn.
func listDrawn[K sparsevec.Key](drawers []drawer[K]) ranks.List {
	before := []int{0}
	for i := range drawers {
		before = append(before, before[i]+len(drawers[i].rows))
	}
	n := wordsOf[K]()
	return ranks.List{
		Records: before[len(drawers)], Width: 2 * n,
		Write: func(record int, words []uint64) {
			for ; len(words) > 0; record++ {
				i := sort.SearchInts(before, record+1) - 1
				row := drawers[i].rows[record-before[i]]
				words = putKey(putKey(words, row[0]), row[1])
			}
		},
		Read: func(worker, _ int, words []uint64) {
			for ; len(words) > 0; words = words[2*n:] {
				drawers[worker].keep(keyAt[K](words), keyAt[K](words[n:]))
			}
		},
	}
}
