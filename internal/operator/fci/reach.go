package fci

import (
	"math"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
)

// link tells how the alpha string of a block of X becomes a target's. Its high half is the block.
// The low half is the element of a double excitation, or else the orbitals of a single one and
// its sign. A block's link to itself has the same orbital twice.
type link uint64

const doubleLink = 1 << 63

func singleLink(block, to, from, passed int) link {
	return link(block)<<32 | link(passed&1)<<16 | link(to)<<8 | link(from)
}

func (l link) block() uint32 { return uint32(l &^ doubleLink >> 32) }

func (l link) single() (to, from, passed int) {
	return int(uint8(l >> 8)), int(uint8(l)), int(l >> 16 & 1)
}

// Reach calls found with every alpha string to which a term above the cut may lead from a block,
// and with the link for MultiplyOutside.
func (o *Operator[B]) Reach(_, block int, cut float64, found func(target B, link uint64)) {
	r, alpha, n := o.ranking, o.strings[ham.Alpha][block], o.orbitals
	occupied := o.side.Strings[ham.Alpha].Occupied(uint32(block))
	peak := func(degree int) float32 { return r.peak(uint32(block), degree) }
	if peak(r.degree(alpha)-2) > 0 {
		found(invert(alpha, o.mask), uint64(singleLink(block, 0, 0, 0)))
	}
	for i, from := range occupied {
		rest := det.Flip(alpha, int(from))
		if peak(r.degree(rest)-1) == 0 {
			continue
		}
		for to := range n {
			target, pq := det.Flip(rest, to), to*n+int(from)
			if both, alone := o.passes(uint32(block), pq, r.degree(target), float32(cut)); (both || alone) && !det.Has(alpha, to) {
				found(invert(target, o.mask), uint64(singleLink(block, to, int(from), i+det.Below(rest, to))))
			}
		}
	}
	if table := o.jumps[ham.Alpha]; table != nil {
		eachPair(alpha, occupied, func(rest B, index, passed int) {
			least := float32(cut) / peak(r.degree(rest))
			for _, j := range table.from(index) {
				if j.size <= least {
					break
				}
				target, passed, free := land(j, rest, passed)
				if j.size*peak(r.degree(target)) > float32(cut) && free == 1 {
					found(invert(target, o.mask), doubleLink|uint64(block)<<32|uint64(math.Float32bits(j.size)|uint32(passed)<<31))
				}
			}
		})
	}
}

// passes reports whether a move of one alpha electron, from a block to a string of some degree,
// has terms above the cut: with a beta electron, and alone.
func (o *Operator[B]) passes(block uint32, pq, degree int, cut float32) (both, alone bool) {
	if g := o.grading; g != nil && g.rowOf[pq] >= 0 {
		both = g.largest[g.rowOf[pq]]*o.ranking.peak(block, degree-1) > cut
	}
	return both, o.sizes[ham.Alpha].between[pq]*o.ranking.peak(block, degree) > cut
}

// land adds the electrons of a jump to a rest, and its signs to those passed. Free is 1 if their
// orbitals were empty, and else 0.
func land[B det.Bits](j jump, rest B, passed int) (next B, signs, free int) {
	p, q := int(j.to[0]), int(j.to[1])
	return det.Flip(det.Flip(rest, p), q), passed + det.Below(rest, p) + det.Below(rest, q) + int(j.negative), 1 &^ (det.Bit(rest, p) | det.Bit(rest, q))
}
