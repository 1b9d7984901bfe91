package ham

import (
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/parallel"
)

const (
	// maxDoubles caps the double excitations tried from one determinant.
	maxDoubles = 1 << 18
	mostInWave = 64
)

// lowestSearch fills a shortlist with the neighbours of the determinants on it. Those are
// visited in waves, between which the list takes what they found, in their order.
type lowestSearch[B det.Bits] struct {
	pool    *parallel.Pool // nil for the caller alone
	sector  Sector
	model   *diagonalModel
	walkers []*walker[B] // by worker, once needed
	list    *shortlist[B]
	found   [mostInWave][]candidate[B]
	// With equal spins a determinant and its image are offered together, and a wave visits one.
	mirrored bool
}

func newLowestSearch[B det.Bits](pool *parallel.Pool, s Sector, model *diagonalModel, list *shortlist[B]) *lowestSearch[B] {
	search := &lowestSearch[B]{
		sector: s, model: model, list: list, walkers: make([]*walker[B], 1),
		mirrored: s.Integrals.Restricted() && s.Electrons[Alpha] == s.Electrons[Beta],
	}
	if pool != nil && pool.Idle() {
		search.pool, search.walkers = pool, make([]*walker[B], pool.Workers())
	}
	return search
}

// each puts a walker on each of some determinants, and calls visit with it.
func (s *lowestSearch[B]) each(places []det.Det[B], visit func(i int, w *walker[B])) {
	task := func(worker, i int) {
		if s.walkers[worker] == nil {
			s.walkers[worker] = newWalker[B](s.sector, s.model)
		}
		s.walkers[worker].goTo(places[i])
		visit(i, s.walkers[worker])
	}
	if s.pool != nil {
		s.pool.Run(len(places), task)
		return
	}
	for i := range places {
		task(0, i)
	}
}

// offer reports whether the list admitted any of the candidates.
func (s *lowestSearch[B]) offer(candidates ...candidate[B]) (gained bool) {
	for _, c := range candidates {
		if s.list.offer(c.Det, c.energy) {
			if gained = true; s.mirrored {
				s.list.offer(imageOf(c.Det), c.energy)
			}
		}
	}
	return gained
}

func imageOf[B det.Bits](d det.Det[B]) det.Det[B] { return det.Det[B]{Alpha: d.Beta, Beta: d.Alpha} }

// descendFrom offers each start, the local minimum below it in any irrep, and
// that minimum's neighbours in the sector.
func (s *lowestSearch[B]) descendFrom(starts []det.Det[B]) {
	starts = slices.DeleteFunc(starts, func(d det.Det[B]) bool { return [2]int{det.Count(d.Alpha), det.Count(d.Beta)} != s.sector.Electrons })
	minima, ends := make([]det.Det[B], len(starts)), make([][]candidate[B], len(starts))
	s.each(starts, func(i int, w *walker[B]) {
		ends[i] = w.appendSelf(nil)
		w.descend()
		minima[i], ends[i] = w.at, w.appendSelf(ends[i])
	})
	s.offer(slices.Concat(ends...)...)
	s.list.settle()
	for i, minimum := range minima { // one at a time, as they have many neighbours below the first ceiling
		if !slices.Contains(minima[:i], minimum) {
			s.visit(minima[i:i+1], 1)
		}
	}
}

// fanOut visits the determinants on the list, lowest first, until none is
// left or a long run of visits has changed nothing.
func (s *lowestSearch[B]) fanOut() {
	// The more irreps, the fewer paths lead to a determinant.
	patience := 32 + s.list.capacity*max(s.sector.Symmetry.Order(), 8)/64
	var wave []det.Det[B]
	for rank, lastGain := 1, 0; rank-lastGain <= patience || !s.list.full(); {
		first := rank
		for wave = wave[:0]; len(wave) < min(1+first/2, mostInWave); rank++ {
			next, ok := s.list.nextUnvisited()
			if !ok {
				break
			}
			if !s.mirrored || !slices.Contains(wave, imageOf(next)) {
				wave = append(wave, next)
			}
		}
		if len(wave) == 0 {
			return
		}
		if s.visit(wave, first) {
			lastGain = rank
		}
	}
}

// visit offers the neighbours of a wave whose first has a rank, and reports whether any was new.
func (s *lowestSearch[B]) visit(wave []det.Det[B], rank int) (gained bool) {
	s.each(wave, func(i int, w *walker[B]) {
		found := s.found[i][:0]
		w.eachNeighbour(rank, &s.list.ceiling, func(d det.Det[B], energy int64) {
			c := s.list.candidate(d, energy)
			if len(wave) == 1 { // alone, it may lower the ceiling as it goes
				gained = s.offer(c) || gained
			} else if s.list.admits(&c) {
				found = append(found, c)
			}
		})
		s.found[i] = found
	})
	for _, found := range s.found[:len(wave)] {
		gained = s.offer(found...) || gained
	}
	s.list.settle()
	return gained
}

// appendSelf appends the walker's determinant if that lies in the sector.
func (w *walker[B]) appendSelf(list []candidate[B]) []candidate[B] {
	if w.missing != 0 {
		return list
	}
	return append(list, candidate[B]{Det: w.at, energy: w.energy})
}

// eachNeighbour visits the single and double excitations that lie in the sector, up to a
// ceiling. A double is a first hop, to any irrep, and a second that makes up the
// difference. Only the cheapest first hops are tried: all at rank 1, and then
// ever fewer, down to a number at which doubles cost a few times what singles do.
func (w *walker[B]) eachNeighbour(rank int, ceiling *int64, visit func(d det.Det[B], energy int64)) {
	symmetry := w.sector.Symmetry
	for _, hop := range w.hops[w.missing] {
		if energy := w.energy + hop.cost; energy <= *ceiling {
			visit(w.after(w.at, hop), energy)
		}
	}
	w.twinHops(func(first, second orbitalHop, cost int64) {
		if w.energy+cost <= *ceiling && symmetry.Mul(first.irrep, second.irrep) == w.missing {
			visit(w.after(w.after(w.at, first), second), w.energy+cost)
		}
	})
	singles := max(w.hopCount(), 1)
	tried := 2*symmetry.Order() + min(singles/rank, maxDoubles*symmetry.Order()/singles)
	for _, first := range w.cheapestHops(tried) {
		half, energy := w.after(w.at, first), w.energy+first.cost
		gained, lost := w.model.row(int(first.to)), w.model.row(int(first.from))
		for _, second := range w.hops[symmetry.Div(w.missing, first.irrep)] {
			total := energy + second.cost + gained[second.to] - gained[second.from] - lost[second.to] + lost[second.from]
			if total <= *ceiling && second.from != first.from && second.to != first.to {
				visit(w.after(half, second), total)
			}
		}
	}
}
