package ham

import (
	"math/rand/v2"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/parallel"
)

const (
	// A sector of up to scanAlways + scanPerWanted·n determinants is scanned whole.
	scanAlways    = 1 << 16
	scanPerWanted = 32
	// randomDescents is the number of descents from scattered electrons.
	randomDescents = 10
)

// Lowest returns the n determinants of the sector with the lowest diagonal
// elements, in ascending order, or all of them if there are fewer. The result
// depends on nothing but the arguments. Among equal elements, the spin couplings
// of one configuration stay together.
//
// Sectors of up to 65,536 determinants are scanned whole. In larger ones, where
// the problem is NP-hard, descents from many starts lead to local minima and a
// best-first search fans out from those; it can miss a determinant that few
// paths lead to. Hints are further starts, of any irrep; those with other
// electron counts are ignored. A hint is returned only if it is among the lowest.
func Lowest[B det.Bits](s Sector, n int, hints []det.Det[B]) []det.Det[B] {
	return LowestOn(nil, s, n, hints)
}

// LowestOn is Lowest on the workers of a pool, unless that is nil or is running the caller.
func LowestOn[B det.Bits](pool *parallel.Pool, s Sector, n int, hints []det.Det[B]) []det.Det[B] {
	if n <= 0 {
		return nil
	}
	model, index, list := newDiagonalModel(s.Integrals), newStringIndex[B](s), newShortlist[B](n)
	if size := index.dimension(); (size-scanAlways)/scanPerWanted <= n {
		index.scan(model, list, size)
		return list.sorted()
	}
	search := newLowestSearch(pool, s, model, list)
	search.descendFrom(append(descentStarts[B](s), hints...))
	search.fanOut()
	if !list.full() { // double excitations need not connect a sector
		index.scan(model, list, n)
		search.fanOut()
	}
	return list.sorted()
}

// descentStarts returns determinants with alternating spins, with the first
// orbitals filled, and with the electrons scattered.
func descentStarts[B det.Bits](s Sector) []det.Det[B] {
	orbitals, alpha, beta := s.Integrals.Orbitals, s.Electrons[Alpha], s.Electrons[Beta]
	ascending, alternating := make([]int, orbitals), make([]int, orbitals)
	for p := range orbitals {
		ascending[p] = p
		alternating[p/2+p%2*((orbitals+1)/2)] = p // even orbitals, then odd ones
	}
	starts := []det.Det[B]{
		{Alpha: det.Pack[B](alternating[:alpha]), Beta: det.Pack[B](alternating[orbitals-beta:])},
		{Alpha: det.Pack[B](ascending[:alpha]), Beta: det.Pack[B](ascending[:beta])},
	}
	random := rand.New(rand.NewPCG(1, 1))
	for range randomDescents {
		starts = append(starts, det.Det[B]{
			Alpha: det.Pack[B](random.Perm(orbitals)[:alpha]),
			Beta:  det.Pack[B](random.Perm(orbitals)[:beta]),
		})
	}
	return starts
}
