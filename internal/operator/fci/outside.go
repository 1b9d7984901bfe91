package fci

import (
	"math"
	"math/bits"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/share"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// exploring is a worker's state during one call of MultiplyOutside.
//
// Whether a term is kept is as good as random, so the inner loops do not branch on it:
// they write every term, and advance by zero or one.
type exploring[B det.Bits] struct {
	*Operator[B]
	sums   *sparsevec.Accumulator[B]
	node   int
	target B
	cut    float32
	wanted[B]
	fans []fan[B]
	_    [64]byte // no false sharing
}

// wanted tells which beta strings are explored beside a target: those that are not
// below floor, in order of degree and then of value.
type wanted[B det.Bits] struct {
	leading, floor B
	depth          int // the degree of floor
}

// count returns 1 if beta is wanted, and else 0.
func (w wanted[B]) count(beta B) int {
	_, borrow := bits.Sub64(beta[0], w.floor[0], 0)
	for i := 1; i < len(beta); i++ {
		_, borrow = bits.Sub64(beta[i], w.floor[i], borrow)
	}
	return 1 + (det.Count(det.Without(beta, w.leading))-w.depth-int(borrow))>>63
}

// MultiplyOutside adds to sums a part of the terms of the block of AX with a target alpha string, given the links that
// Reach has found to it. It leaves out the diagonal, the terms with |A_ij x_j| below about cut in
// every normalised column and, if X is mirrored, one determinant of each pair.
func (o *Operator[B]) MultiplyOutside(worker int, key B, links []uint64, cut float64, part share.Share, sums *sparsevec.Accumulator[B]) {
	s, target := &o.ranking.workers[worker], invert(key, o.mask)
	s.Operator, s.sums, s.target, s.cut = o, sums, target, float32(cut)
	s.node = o.scratch[worker].node
	if s.wanted = (wanted[B]{leading: o.ranking.leading, depth: o.ranking.degree(target)}); o.x.Parity != nil {
		s.floor = target
	}
	for i, bits := range links {
		l := link(bits)
		switch to, from, passed := l.single(); {
		case l&doubleLink == 0 && to == from:
			s.betaOnly(l.block(), part)
		case !part.Has(i):
		case l&doubleLink != 0:
			s.alphaDouble(l.block(), float64(math.Float32frombits(uint32(l))))
		default:
			both, alone := o.passes(l.block(), to*o.orbitals+from, s.depth, s.cut)
			if both {
				s.bothSpins(l.block(), to*o.orbitals+from, uint32(passed))
			}
			if alone {
				s.alphaSingle(l.block(), to*o.orbitals+from, signs[passed])
			}
		}
	}
	s.closeFans()
}

// sorted returns the first row of a block, and its rows from the largest down.
func (s *exploring[B]) sorted(block uint32) (int, []ranked[B]) {
	span := s.x.Spans[block]
	return span.Start, s.ranking.rows[span.Start:span.End]
}

func (s *exploring[B]) alphaDouble(block uint32, element float64) {
	least, wanted, mask := s.cut/float32(math.Abs(element)), s.wanted, s.mask
	start, rows := s.sorted(block)
	for piece := range slices.Chunk(rows, sparsevec.MostTerms) {
		room, n := s.sums.Room(), 0
		for i := range piece {
			r := &piece[i]
			if r.size <= least {
				s.sums.Commit(n)
				return
			}
			room[uint8(n)] = sparsevec.Term[B]{Key: invert(r.beta, mask), Factor: element, Row: start + int(r.position)}
			n += wanted.count(r.beta)
		}
		s.sums.Commit(n)
	}
}

func (s *exploring[B]) alphaSingle(block uint32, pq int, sign float64) {
	h, least, wanted, mask := s.hops[ham.Alpha][pq], s.cut/s.sizes[ham.Alpha].between[pq], s.wanted, s.mask
	alphaPart := h.element(s.side.Strings[ham.Alpha].Occupied(block), nil)
	start, rows := s.sorted(block)
	for piece := range slices.Chunk(rows, sparsevec.MostTerms) {
		room, n := s.sums.Room(), 0
		for i := range piece {
			r := &piece[i]
			if r.size <= least {
				s.sums.Commit(n)
				return
			}
			element := alphaPart + sumOver(h.other, r.beta)
			room[uint8(n)] = sparsevec.Term[B]{Key: invert(r.beta, mask), Factor: sign * element, Row: start + int(r.position)}
			n += wanted.count(r.beta) & exceeds(element, r.size, s.cut)
		}
		s.sums.Commit(n)
	}
}

// exceeds returns 1 if |element|·size > cut, and else 0.
func exceeds(element float64, size, cut float32) int {
	return int(math.Float32bits(cut-float32(math.Abs(element))*size) >> 31)
}

// betaOnly adds the single and double excitations of a part of the rows of the target's own block.
func (s *exploring[B]) betaOnly(block uint32, part share.Share) {
	start, rows := s.sorted(block)
	alphas := s.side.Strings[ham.Alpha].Occupied(block)
	for i := part.Index; i < len(rows) && rows[i].size > 0; i += part.Of {
		r := &rows[i]
		degree, row := s.ranking.degree(r.beta), start+int(r.position)
		if degree+2 < s.depth {
			continue
		}
		betas := s.side.Strings[ham.Beta].Occupied(s.x.Members[row])
		if degree+1 >= s.depth {
			s.betaSingles(r, row, betas, alphas)
		}
		if s.jumps[ham.Beta] != nil {
			s.betaDoubles(r, row, betas)
		}
	}
}

func (s *exploring[B]) betaSingles(r *ranked[B], row int, betas, alphas []uint8) {
	beta, wanted, mask, least := r.beta, s.wanted, s.mask, s.cut/r.size
	for passed, from := range betas {
		hops, rest := s.sizes[ham.Beta].from[from], det.Flip(beta, int(from))
		room, n := s.sums.Room(), 0
		for i := 0; i < len(hops) && hops[i].size > least; i++ {
			h := &hops[i]
			next, element := det.Flip(rest, h.to), h.element(betas, alphas)
			room[uint8(n)] = sparsevec.Term[B]{Key: invert(next, mask), Factor: signs[(passed+det.Below(rest, h.to))&1] * element, Row: row}
			n += wanted.count(next) & exceeds(element, r.size, s.cut) &^ det.Bit(rest, h.to)
		}
		s.sums.Commit(n)
	}
}

func (s *exploring[B]) betaDoubles(r *ranked[B], row int, betas []uint8) {
	least, wanted, mask, table := s.cut/r.size, s.wanted, s.mask, s.jumps[ham.Beta]
	eachPair(r.beta, betas, func(rest B, index, passed int) {
		jumps := table.from(index)
		for len(jumps) > 0 && jumps[0].size > least && s.ranking.degree(rest)+2 >= wanted.depth {
			room, n, i := s.sums.Room(), 0, 0
			for ; i < min(len(jumps), sparsevec.MostTerms) && jumps[i].size > least; i++ {
				next, passed, free := land(jumps[i], rest, passed)
				room[uint8(n)] = sparsevec.Term[B]{Key: invert(next, mask), Factor: signs[passed&1] * float64(jumps[i].size), Row: row}
				n += wanted.count(next) & free
			}
			s.sums.Commit(n)
			jumps = jumps[i:]
		}
	})
}
