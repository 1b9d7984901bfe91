package fci

import (
	"math"
	"math/bits"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// exploring is a worker's state during one call of MultiplyOutside.
//
// Whether a term is kept is as good as random, so the inner loops do not branch on it:
// they write every term, and advance by zero or one.
type exploring[B det.Bits] struct {
	*Operator[B]
	sums   *sparsevec.Accumulator[B]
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

// MultiplyOutside adds to sums the block of AX with a target alpha string. It leaves out the
// diagonal, the terms with |A_ij x_j| below about cut in every normalised column and,
// if X is mirrored, one determinant of each pair.
func (o *Operator[B]) MultiplyOutside(worker int, key B, cut float64, sums *sparsevec.Accumulator[B]) {
	s, target := &o.ranking.workers[worker], invert(key, o.mask)
	s.Operator, s.sums, s.target, s.cut = o, sums, target, float32(cut)
	if s.wanted = (wanted[B]{leading: o.ranking.leading, depth: o.ranking.degree(target)}); o.x.Parity != nil {
		s.floor = target
	}
	if block := o.x.Outer.Find(key); block >= 0 {
		s.betaOnly(uint32(block))
	}
	eachHole(target, 1, func(rest B, code uint32) {
		for _, m := range o.singles[ham.Alpha].containing(rest) {
			pq := int(code/2)*o.orbitals + int(m.code/2)
			if page := o.mixed.pageOf[pq]; page >= 0 && uint32(m.code) != code && s.matters(m.number, 1, float64(o.mixed.largest[page])) {
				s.bothSpins(m.number, int(page), m.sign(code))
			}
			if h := o.hops[ham.Alpha].between[pq]; h != nil && s.matters(m.number, 0, h.bound) {
				s.alphaSingle(m.number, h, signs[m.sign(code)])
			}
		}
	})
	s.closeFans()
	if w := o.pairs[ham.Alpha]; w != nil {
		eachHole(target, 2, func(rest B, code uint32) {
			to := &w.pairs[code/2]
			for _, m := range inIrrep(o.doubles[ham.Alpha].containing(rest), to.irrep) {
				from := &w.pairs[m.code/2]
				if element := w.values[to.row+from.position]; s.matters(m.number, 0, element) && !from.overlaps(to) {
					s.alphaDouble(m.number, signs[m.sign(code)]*element)
				}
			}
		})
	}
}

// matters reports whether a block has a row that an element of this size, which moves
// this many beta electrons, can carry to a wanted determinant.
func (s *exploring[B]) matters(block uint32, moved int, element float64) bool {
	return float32(math.Abs(element))*s.ranking.peak(block, s.depth-moved) > s.cut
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

func (s *exploring[B]) alphaSingle(block uint32, h *hop, sign float64) {
	alphaPart, least, wanted, mask := h.one+sumOver(h.like, s.target), s.cut/float32(h.bound), s.wanted, s.mask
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

// betaOnly adds the single and double excitations within the target's own block.
func (s *exploring[B]) betaOnly(block uint32) {
	start, rows := s.sorted(block)
	for i := 0; i < len(rows) && rows[i].size > 0; i++ {
		r := &rows[i]
		degree := s.ranking.degree(r.beta)
		if degree+1 >= s.depth {
			s.betaSingles(r, start+int(r.position))
		}
		if degree+2 >= s.depth && s.pairs[ham.Beta] != nil {
			s.betaDoubles(r, start+int(r.position))
		}
	}
}

func (s *exploring[B]) betaSingles(r *ranked[B], row int) {
	var buffer [2][32]int
	beta, wanted, mask, least := r.beta, s.wanted, s.mask, float64(s.cut/r.size)
	betas, alphas := det.Occupied(buffer[0][:0], beta), det.Occupied(buffer[1][:0], s.target)
	for passed, from := range betas {
		hops, rest := s.hops[ham.Beta].from[from], det.Flip(beta, from)
		room, n := s.sums.Room(), 0
		for i := 0; i < len(hops) && hops[i].bound > least; i++ {
			h := &hops[i]
			next, element := det.Flip(rest, h.to), h.one+sumAt(h.like, betas)+sumAt(h.other, alphas)
			room[uint8(n)] = sparsevec.Term[B]{Key: invert(next, mask), Factor: signs[(passed+det.Below(rest, h.to))&1] * element, Row: row}
			n += wanted.count(next) & exceeds(element, r.size, s.cut) &^ det.Bit(rest, h.to)
		}
		s.sums.Commit(n)
	}
}

func (s *exploring[B]) betaDoubles(r *ranked[B], row int) {
	least, wanted, mask, pairs := s.cut/r.size, s.wanted, s.mask, s.pairs[ham.Beta]
	eachHole(r.beta, 2, func(rest B, code uint32) {
		jumps := pairs.jumpsFrom(int(code / 2))
		for len(jumps) > 0 && jumps[0].size > least && s.ranking.degree(rest)+2 >= wanted.depth {
			room, n, i := s.sums.Room(), 0, 0
			for ; i < min(len(jumps), sparsevec.MostTerms) && jumps[i].size > least; i++ {
				j := jumps[i]
				p, q := int(j.to[0]), int(j.to[1])
				next, sign := det.Flip(det.Flip(rest, p), q), signs[(int(code)+det.Below(rest, p)+det.Below(rest, q)+int(j.negative))&1]
				room[uint8(n)] = sparsevec.Term[B]{Key: invert(next, mask), Factor: sign * float64(j.size), Row: row}
				n += wanted.count(next) &^ (det.Bit(rest, p) | det.Bit(rest, q))
			}
			s.sums.Commit(n)
			jumps = jumps[i:]
		}
	})
}
