package fci

import (
	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// fan is a row of X with one beta electron removed, and the orbitals to which that
// electron goes with an integral large enough.
type fan[B det.Bits] struct {
	rest, to B
	row      int
	values   int32  // where the row of integrals starts
	code     uint32 // 2·(the orbital left) + 1 if the sign is negative
}

// bothSpins opens the fans of a block that is one alpha electron from the target.
func (s *exploring[B]) bothSpins(block uint32, pq int, sign uint32) {
	g, leading, depth := s.grading, s.leading, s.depth
	page, values := int(g.rowOf[pq]), g.Rows[pq]
	scale := g.largest[page] / s.cut
	start, rows := s.sorted(block)
	fans, n := s.fans[:cap(s.fans)], len(s.fans)
	for i := range rows {
		r := &rows[i]
		excess := r.size * scale
		if excess < 1 {
			break
		}
		beta, barred := r.beta, r.beta
		switch lift := depth - det.Count(det.Without(beta, leading)); {
		case lift > 1:
			continue
		case lift == 1:
			barred = det.Union(beta, leading)
		}
		if n >= sparsevec.MostTerms {
			s.fans = fans[:n]
			s.closeFans()
			n = 0
		}
		masks, row, code := g.masksFor(page, excess), start+int(r.position), sign
		for left := beta; !det.IsEmpty(left); code ^= 1 {
			from := det.First(left)
			left = det.DropFirst(left)
			to := det.Without(det.Load[B](masks, from), barred)
			fans[n] = fan[B]{det.Flip(beta, from), to, row, values, code + 2*uint32(from)}
			if !det.IsEmpty(to) {
				n++
			}
		}
	}
	s.fans = fans[:n]
}

// closeFans turns the fans into terms. Each round takes one orbital from every fan.
func (s *exploring[B]) closeFans() {
	fans, orbitals, wanted, mask := s.fans, s.orbitals, s.wanted, s.mask
	for len(fans) > 0 {
		values, columns, left := s.grading.on(s.node).Values, s.grading.Columns, 0
		for first := 0; first < len(fans); first += sparsevec.MostTerms {
			room, n := s.sums.Room(), 0
			for _, f := range fans[first:min(first+sparsevec.MostTerms, len(fans))] {
				to := det.First(f.to)
				next, value := det.Flip(f.rest, to), values[f.values+columns[to*orbitals+int(f.code/2)]]
				room[uint8(n)] = sparsevec.Term[B]{Key: invert(next, mask), Factor: signs[(int(f.code)+det.Below(f.rest, to))&1] * value, Row: f.row}
				n += wanted.count(next)
				f.to = det.DropFirst(f.to)
				if fans[left] = f; !det.IsEmpty(f.to) {
					left++
				}
			}
			s.sums.Commit(n)
		}
		fans = fans[:left]
	}
	s.fans = fans
}
