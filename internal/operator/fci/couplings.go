package fci

import (
	"math"

	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/operator/cliques"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
)

// couplings is those of one task, as words. For each cliques.Found they are
//
//	count, rows…, count, contents…
//
// The contents of single excitations are two words an element: its place, and its value. The others
// are cliques.Runs. Those hold no integral, and take a few words a row however many elements they
// stand for.
type couplings []word

type word = kernel.Member

// The top bits of a row's word tell that it is no source, or no target.
const (
	onlyTarget word = 1 << 63
	onlySource word = 1 << 62
)

// next splits off a count and so many words.
func (c couplings) next() (words, rest couplings) { return c[1:][:c[0]], c[1+c[0]:] }

// extend returns room for so many more words.
func (s *scratch) extend(n int) couplings {
	s.words = offheap.Resize(s.memory, s.words, len(s.words)+n)
	return s.words[len(s.words)-n:]
}

// find returns the couplings of a task, in the worker's scratch space.
func (t *Tables) find(worker int, plan *cliques.Plan, task int) couplings {
	s := &t.scratch[worker]
	s.words = s.words[:0]
	plan.Find(worker, task, func(found *cliques.Found) {
		words := s.extend(len(found.Rows) + 2)
		for i, row := range found.Rows {
			if words[1+i] = word(row.Number); row.Source {
				words[1+i] |= onlySource
			} else if plan.Targets != plan.Sources {
				words[1+i] |= onlyTarget
			}
		}
		words[0] = word(len(found.Rows))
		start := len(s.words)
		if found.Kind.Single() {
			t.writeElements(s, plan, found)
		} else {
			copy(s.extend(len(found.Runs)), found.Runs)
		}
		s.words[start-1] = word(len(s.words) - start)
	})
	s.moved += plan.TaskWords() + len(s.words)
	return s.words
}

// place is that of a single excitation: two rows among those found, and to·orbitals + from.
type place word

const placeBits = 24

func (p place) rows() (a, b int) {
	return int(p & (1<<placeBits - 1)), int(p >> placeBits & (1<<placeBits - 1))
}

func (p place) hop() int { return int(p >> (2 * placeBits)) }

func (t *Tables) writeElements(s *scratch, plan *cliques.Plan, found *cliques.Found) {
	spin, strings := found.Kind.Spin(), plan.Sources.Strings
	found.Runs.EachPair(func(a, b kernel.Member, _ float64) {
		pq, numbers := a.V()*t.orbitals+b.V(), found.Rows[b.Row()].Strings
		if h := t.hops[spin][pq]; h != nil {
			element, words := h.element(strings[spin].Occupied(numbers[spin]), strings[1-spin].Occupied(numbers[1-spin])), s.extend(2)
			words[0], words[1] = word(a.Row()|b.Row()<<placeBits|pq<<(2*placeBits)), word(math.Float64bits(a.Sign(b)*element))
		}
	})
}

// all yields the rows and the contents of each cliques.Found.
func (c couplings) all(yield func(rows, contents couplings) bool) {
	for more := true; more && len(c) > 0; {
		var rows, contents couplings
		rows, c = c.next()
		contents, c = c.next()
		more = yield(rows, contents)
	}
}

// work estimates what a product takes, in about nanoseconds.
func (c couplings) work(kind cliques.Kind) (work int) {
	const perRow, perWord = 6, 2
	for rows, contents := range c.all {
		if work += perRow*len(rows) + perWord*len(contents); kind.Single() {
			continue
		}
		for run := range cliques.Runs(contents).All() {
			work += len(run.Members) * run.Size / 4
		}
	}
	return work
}
