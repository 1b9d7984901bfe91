package sector

import (
	"cmp"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/parallel"
)

// The diagonal favours open shells, as it has their exchange but not the correlation of pairs. So
// occupations compare fairly only within one seniority, which is their number of open shells.

// Rival is the lowest determinant of an occupation.
type Rival[B det.Bits] struct {
	det.Det[B]
	Irrep det.Irrep
}

// occupation is the determinant of highest spin that has it.
type occupation[B det.Bits] struct {
	Rival[B]
	energy  float64
	visited bool
}

// beam is the lowest occupations of one seniority and irrep, in ascending order.
type beam[B det.Bits] []*occupation[B]

// So many occupations of each are looked at: three molecules with four low ones each have 64.
const beamWidth = 64

// rivalSearch walks from occupation to occupation, by moving one electron or a pair.
type rivalSearch[B det.Bits] struct {
	ham.Sector
	coulomb, exchange []float64 // (pp|qq) and (pq|qp)
	beams             [][]beam[B]
}

// Rivals returns a list for each seniority, up to the highest of some determinants. It has the low
// occupations of all irreps, with the lowest first.
func Rivals[B det.Bits](pool *parallel.Pool, sector ham.Sector, leaders []det.Det[B]) [][]Rival[B] {
	n, two := sector.Integrals.Orbitals, sector.Integrals.Same[ham.Alpha]
	s := &rivalSearch[B]{Sector: sector}
	for pq := range n * n {
		p, q := pq/n, pq%n
		s.coulomb, s.exchange = append(s.coulomb, two.At(p, p, q, q)), append(s.exchange, two.At(p, q, q, p))
	}
	for _, d := range leaders {
		high := det.Det[B]{Alpha: det.Union(d.Alpha, d.Beta), Beta: det.Without(d.Alpha, det.Without(d.Alpha, d.Beta))}
		for len(s.beams) <= seniority(high) {
			s.beams = append(s.beams, make([]beam[B], sector.Symmetry.Order()))
		}
		s.offer(&occupation[B]{Rival: Rival[B]{high, sector.Symmetry.Of(det.Occupied(det.Occupied(nil, d.Alpha), d.Beta))}, energy: s.energy(high)})
	}
	for s.visitAll(pool) {
	}
	var lists [][]Rival[B]
	for _, beams := range s.beams[max(sector.Electrons[0]-sector.Electrons[1], sector.Electrons[1]-sector.Electrons[0]):] {
		if list := s.list(slices.Concat(beams...)); list != nil {
			lists = append(lists, list)
		}
	}
	return lists
}

func seniority[B det.Bits](high det.Det[B]) int { return det.Count(high.Alpha) - det.Count(high.Beta) }

// fock returns the diagonal of each spin's Fock matrix.
func (s *rivalSearch[B]) fock(d det.Det[B]) (fock [2][]float64) {
	n := s.Integrals.Orbitals
	for spin := range fock {
		for p := range n {
			fock[spin] = append(fock[spin], s.Integrals.One[ham.Alpha][p*n+p])
		}
	}
	for spin, own := range [2]B{d.Alpha, d.Beta} {
		for _, i := range det.Occupied(nil, own) {
			for p := range n {
				fock[spin][p] += s.coulomb[i*n+p] - s.exchange[i*n+p]
				fock[1-spin][p] += s.coulomb[i*n+p]
			}
		}
	}
	return fock
}

func (s *rivalSearch[B]) energy(d det.Det[B]) float64 {
	n, fock, energy := s.Integrals.Orbitals, s.fock(d), s.Integrals.Core
	for spin, own := range [2]B{d.Alpha, d.Beta} {
		for _, p := range det.Occupied(nil, own) {
			energy += (s.Integrals.One[ham.Alpha][p*n+p] + fock[spin][p]) / 2
		}
	}
	return energy
}

// pairCost returns that of moving the pair of one orbital to an empty one.
func (s *rivalSearch[B]) pairCost(fock [2][]float64, from, to int) float64 {
	n := s.Integrals.Orbitals
	return fock[0][to] + fock[1][to] - fock[0][from] - fock[1][from] +
		s.coulomb[from*n+from] + s.coulomb[to*n+to] - 4*s.coulomb[from*n+to] + 2*s.exchange[from*n+to]
}

// admits reports whether an occupation is new to its beam, and low enough.
func (s *rivalSearch[B]) admits(high det.Det[B], irrep det.Irrep, energy float64) bool {
	if seniority(high) >= len(s.beams) {
		return false
	}
	b := s.beams[seniority(high)][irrep]
	return (len(b) < beamWidth || energy < b[beamWidth-1].energy) && !slices.ContainsFunc(b, func(o *occupation[B]) bool { return o.Det == high })
}

func (s *rivalSearch[B]) offer(fresh *occupation[B]) {
	if s.admits(fresh.Det, fresh.Irrep, fresh.energy) {
		b := &s.beams[seniority(fresh.Det)][fresh.Irrep]
		at, _ := slices.BinarySearchFunc(*b, fresh.energy, func(o *occupation[B], energy float64) int { return cmp.Compare(o.energy, energy) })
		*b = slices.Insert((*b)[:min(len(*b), beamWidth-1)], at, fresh)
	}
}

// visitAll offers the neighbours of the lowest new occupation in each beam, and reports whether there was any.
func (s *rivalSearch[B]) visitAll(pool *parallel.Pool) bool {
	var next []*occupation[B]
	for _, b := range slices.Concat(s.beams...) {
		if i := slices.IndexFunc(b, func(o *occupation[B]) bool { return !o.visited }); i >= 0 {
			next, b[i].visited = append(next, b[i]), true
		}
	}
	found := make([][]*occupation[B], len(next))
	pool.Run(len(next), func(_, i int) { found[i] = s.neighbours(next[i]) })
	for _, o := range slices.Concat(found...) {
		s.offer(o)
	}
	return next != nil
}

// neighbours returns those that their beams admit.
func (s *rivalSearch[B]) neighbours(o *occupation[B]) (found []*occupation[B]) {
	n, fock, g := s.Integrals.Orbitals, s.fock(o.Det), s.Symmetry
	meet := func(high det.Det[B], irrep det.Irrep, energy float64) {
		if s.admits(high, irrep, energy) {
			found = append(found, &occupation[B]{Rival: Rival[B]{high, irrep}, energy: energy})
		}
	}
	for _, from := range det.Occupied(nil, o.Alpha) {
		for to := range n {
			if to == from || det.Has(o.Beta, to) {
				continue
			}
			leaves, enters := det.Bit(o.Beta, from), det.Bit(o.Alpha, to) // the spins
			strings, step := [2]B{o.Alpha, o.Beta}, g.Div(g.Label(to), g.Label(from))
			strings[leaves] = det.Flip(strings[leaves], from)
			strings[enters] = det.Flip(strings[enters], to)
			cost := fock[enters][to] - fock[leaves][from] - s.coulomb[from*n+to]
			if leaves == enters {
				cost += s.exchange[from*n+to]
			}
			meet(det.Det[B]{Alpha: strings[0], Beta: strings[1]}, g.Mul(o.Irrep, step), o.energy+cost)
			if leaves == ham.Beta && enters == ham.Alpha {
				pair := det.Det[B]{Alpha: det.Flip(strings[0], from), Beta: det.Flip(strings[1], to)}
				meet(pair, g.Mul(o.Irrep, g.Mul(step, step)), o.energy+s.pairCost(fock, from, to))
			}
		}
	}
	return found
}

// list returns some occupations in ascending order of energy, with the sector's spins.
func (s *rivalSearch[B]) list(all []*occupation[B]) (rivals []Rival[B]) {
	slices.SortStableFunc(all, func(a, b *occupation[B]) int { return cmp.Compare(a.energy, b.energy) })
	for _, o := range all {
		rivals = append(rivals, Rival[B]{s.turnSpins(o.Det), o.Irrep})
	}
	return rivals
}

// turnSpins gives a determinant of highest spin the sector's electrons. It turns first those that lose least exchange.
func (s *rivalSearch[B]) turnSpins(d det.Det[B]) det.Det[B] {
	for det.Count(d.Beta) < s.Electrons[ham.Beta] {
		fock := s.fock(d)
		p := slices.MinFunc(det.Occupied(nil, det.Without(d.Alpha, d.Beta)), func(p, q int) int {
			cost := func(p int) float64 { return fock[1][p] - fock[0][p] - s.coulomb[p*s.Integrals.Orbitals+p] }
			return cmp.Compare(cost(p), cost(q))
		})
		d = det.Det[B]{Alpha: det.Flip(d.Alpha, p), Beta: det.Flip(d.Beta, p)}
	}
	return d
}
