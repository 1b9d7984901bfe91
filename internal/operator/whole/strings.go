package whole

import (
	"cmp"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

const stringsPerTask = 32

// move takes an electron between two orbitals. If they are the same, it counts the electron.
type move struct{ from, to uint8 }

// rank orders moves, whichever their direction. Those that count come last.
func (m move) rank() int {
	if m.from == m.to {
		return det.MaxOrbitals*det.MaxOrbitals + int(m.from)
	}
	return det.MaxOrbitals*int(max(m.from, m.to)) + int(min(m.from, m.to))
}

// hop is a move within one string, with the string that it gives.
type hop struct {
	move
	sign   int8
	target uint32
}

// stringSet is the strings of one spin, numbered by irrep.
type stringSet struct {
	electrons, hopsEach int
	byIrrep             []sparsevec.Span
	tiles               []sparsevec.Span // each within one irrep, ascending
	irreps              []det.Irrep      // by string
	occupied            []uint8          // by string
	hops                []hop            // by string, in descending order of rank; nil unless it has all strings
}

func (s *stringSet) occupiedIn(i int) []uint8 { return s.occupied[i*s.electrons:][:s.electrons] }

func (s *stringSet) hopsOf(i int) []hop { return s.hops[i*s.hopsEach:][:s.hopsEach] }

func (s *stringSet) free(memory *offheap.Ledger) {
	offheap.Free(memory, s.hops)
	s.hops = nil
}

// allStrings lists those of some electrons, in the order of their bits.
func allStrings[B det.Bits](orbitals, electrons int) (all []B) {
	var place func(s B, left, below int)
	place = func(s B, left, below int) {
		if left == 0 {
			all = append(all, s)
		}
		for p := left - 1; left > 0 && p < below; p++ {
			place(det.Flip(s, p), left-1, p)
		}
	}
	place(*new(B), electrons, orbitals)
	return all
}

func byIrrep[B det.Bits](symmetry *det.Symmetry, strings []B) [][]B {
	sorted, occupied := make([][]B, symmetry.Order()), []int(nil)
	for _, s := range strings {
		occupied = det.Occupied(occupied[:0], s)
		sorted[symmetry.Of(occupied)] = append(sorted[symmetry.Of(occupied)], s)
	}
	return sorted
}

// irrepOrder sorts the irreps of alpha strings by descending size of their blocks.
func irrepOrder[B det.Bits](sector ham.Sector, keys [2][][]B) []det.Irrep {
	order := make([]det.Irrep, sector.Symmetry.Order())
	size := func(g det.Irrep) int {
		return min(len(keys[ham.Alpha][g]), 1) * len(keys[ham.Beta][sector.Symmetry.Div(sector.Irrep, g)])
	}
	for g := range order {
		order[g] = det.Irrep(g)
	}
	slices.SortStableFunc(order, func(g, h det.Irrep) int { return cmp.Compare(size(h), size(g)) })
	return order
}

// stringList is a stringSet with its keys.
type stringList[B det.Bits] struct {
	*stringSet
	orbitals int
	numbers  *sparsevec.Table[B]
}

// listStrings numbers the strings of each irrep, in a given order of those.
func listStrings[B det.Bits](keys [][]B, orbitals, electrons int, order []det.Irrep) stringList[B] {
	set := &stringSet{electrons: electrons, hopsEach: electrons * (orbitals - electrons), byIrrep: make([]sparsevec.Span, len(order))}
	list, occupied := stringList[B]{set, orbitals, sparsevec.NewTable[B](nil)}, []int(nil)
	for _, irrep := range order {
		set.byIrrep[irrep] = sparsevec.Span{End: len(keys[irrep])}.Shift(len(set.irreps))
		set.tiles = appendPieces(set.tiles, set.byIrrep[irrep], kernel.TileWidth)
		for _, s := range keys[irrep] {
			list.numbers.Insert(s)
			set.irreps, occupied = append(set.irreps, irrep), det.Occupied(occupied[:0], s)
			for _, p := range occupied {
				set.occupied = append(set.occupied, uint8(p))
			}
		}
	}
	return list
}

// appendPieces cuts a span into pieces of a length, and a rest.
func appendPieces(pieces []sparsevec.Span, all sparsevec.Span, length int) []sparsevec.Span {
	for ; all.Len() > 0; all.Start += length {
		pieces = append(pieces, sparsevec.Span{Start: all.Start, End: min(all.Start+length, all.End)})
	}
	return pieces
}

func (l stringList[B]) listHops(pool *parallel.Pool, memory *offheap.Ledger) {
	l.hops = offheap.Shared[hop](memory, len(l.irreps)*l.hopsEach)
	l.each(pool, func(i int, s B, occupied, empty []int) {
		hops := l.hopsOf(i)[:0]
		for _, p := range occupied {
			for _, q := range empty {
				target, sign := det.Excite(s, p, q)
				hops = append(hops, hop{move{uint8(p), uint8(q)}, int8(sign), uint32(l.numbers.Find(target))})
			}
		}
		slices.SortFunc(hops, func(a, b hop) int { return b.rank() - a.rank() })
	})
}

// each shares the strings among the workers.
func (l stringList[B]) each(pool *parallel.Pool, visit func(i int, s B, occupied, empty []int)) {
	parallel.Chunks(pool, len(l.irreps), stringsPerTask, func(_, lo, hi int) {
		var occupied, empty []int
		for i, s := range l.numbers.Keys()[lo:hi] {
			occupied, empty = det.Occupied(occupied[:0], s), empty[:0]
			for p := range l.orbitals {
				if !det.Has(s, p) {
					empty = append(empty, p)
				}
			}
			visit(lo+i, s, occupied, empty)
		}
	})
}
