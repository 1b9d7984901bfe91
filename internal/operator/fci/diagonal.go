package fci

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// origin is a determinant from which diagonal elements are measured. Most differ from the
// leading one in a few orbitals, however many electrons there are:
//
//	E = energy + Σ δ[p] field[p] + Σ(p<q) δ[p] δ[q] repulsion[p,q]
//
// where δ is 1 for a spin orbital that is filled and -1 for one that is emptied.
type origin[B det.Bits] struct {
	strings [2]B
	energy  float64
	field   [2][]float64 // the energy of an electron beside all of the origin's
}

func (o *Operator[B]) newOrigin(alpha, beta B) origin[B] {
	g, n := origin[B]{strings: [2]B{alpha, beta}}, o.orbitals
	for spin, s := range g.strings {
		g.field[spin] = slices.Clone(o.oneBody[spin])
		occupied := det.Occupied(nil, s)
		for _, p := range occupied {
			g.energy += g.field[spin][p]
			floats.Add(g.field[spin], o.repulsion[spin][p*n:][:n])
		}
	}
	for pq, coulomb := range o.coulomb {
		alphas, betas := float64(det.Bit(alpha, pq/n)), float64(det.Bit(beta, pq%n))
		g.field[ham.Alpha][pq/n] += betas * coulomb
		g.field[ham.Beta][pq%n] += alphas * coulomb
		g.energy += alphas * betas * coulomb
	}
	g.energy += o.constant
	return g
}

// Diagonal sets out to the diagonal elements of computed rows of one block.
func (o *Operator[B]) Diagonal(worker, block int, rows sparsevec.Span, out []float64) {
	if kept := o.kept.diagonal; kept != nil || rows.Len() == 0 {
		copy(out[:rows.Len()], kept[min(rows.Start, len(kept)):])
		return
	}
	s, betas := &o.scratch[worker], o.strings[ham.Beta]
	base := o.field(s, o.strings[ham.Alpha][block])
	for i, member := range o.x.Members[rows.Start:rows.End] {
		out[i] = base + o.change(s, ham.Beta, s.field, betas[member])
	}
}

// Energies sets out to the diagonal elements of any determinants that share an
// alpha string.
func (o *Operator[B]) Energies(worker int, alpha B, betas []B, out []float64) {
	s := &o.scratch[worker]
	base := o.field(s, invert(alpha, o.mask))
	for i, beta := range betas {
		out[i] = base + o.change(s, ham.Beta, s.field, invert(beta, o.mask))
	}
}

// field moves the origin to another alpha string: it sets s.field for beta electrons, and
// returns the energy.
func (o *Operator[B]) field(s *scratch, alpha B) float64 {
	s.field = append(s.field[:0], o.origin.field[ham.Beta]...)
	for left := invert(alpha, o.origin.strings[ham.Alpha]); !det.IsEmpty(left); left = det.DropFirst(left) {
		p := det.First(left)
		floats.AddScaled(s.field, signs[1-det.Bit(alpha, p)], o.coulomb[p*o.orbitals:][:o.orbitals])
	}
	return o.origin.energy + o.change(s, ham.Alpha, o.origin.field[ham.Alpha], alpha)
}

// change returns what a string adds to the energy of the origin's, in some field.
func (o *Operator[B]) change(s *scratch, spin int, field []float64, to B) (energy float64) {
	from, n := o.origin.strings[spin], o.orbitals
	filled, emptied := det.Without(to, from), det.Without(from, to)
	moves, repulsion := s.moves[:0], o.repulsion[spin]
	for ; !det.IsEmpty(filled); filled, emptied = det.DropFirst(filled), det.DropFirst(emptied) {
		p, q := det.First(filled), det.First(emptied)
		gained, lost := repulsion[p*n:][:n], repulsion[q*n:][:n]
		energy += field[p] - field[q] - gained[q]
		for _, m := range moves {
			energy += gained[m[0]] - gained[m[1]] - lost[m[0]] + lost[m[1]]
		}
		moves = append(moves, [2]uint8{uint8(p), uint8(q)})
	}
	s.moves = moves
	return energy
}
