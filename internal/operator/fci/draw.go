package fci

import (
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/poisson"
	"github.com/wtpm-fci/wtpm/internal/numeric/share"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// drawing is the excitations of one row of X, on their way past a clock.
type drawing[B det.Bits] struct {
	*Operator[B]
	clock    *poisson.Clock
	found    func(outer, inner B)
	part     share.Share // of the electrons, or of their pairs
	rate     float64
	source   [2]B
	occupied [2][]uint8
}

// Draw gives found random ones of a part of the excitations of some rows of a block. Each has the exposure rate·A_ij²,
// where the typical size of a single excitation stands for its element.
func (o *Operator[B]) Draw(_, block int, rows sparsevec.Span, part share.Share, rate func(row int) float64, clock *poisson.Clock, found func(outer, inner B)) {
	d := drawing[B]{Operator: o, clock: clock, found: found, part: part}
	d.source[ham.Alpha], d.occupied[ham.Alpha] = o.strings[ham.Alpha][block], o.side.Strings[ham.Alpha].Occupied(uint32(block))
	for row := rows.Start; row < rows.End; row++ {
		if d.rate = rate(row); clock.Skips(d.rate * o.strongest) {
			continue
		}
		member := o.x.Members[row]
		d.source[ham.Beta], d.occupied[ham.Beta] = o.strings[ham.Beta][member], o.side.Strings[ham.Beta].Occupied(member)
		for spin := range 2 {
			d.singles(spin)
			d.pairs(spin)
		}
		d.unlike()
		clock.Wind() // for the exposure that the row falls short of the strongest
	}
}

// Strongest bounds the sum of the squares of the elements that Draw finds in one row.
func (o *Operator[B]) Strongest() float64 { return o.strongest }

// strongestRow bounds the strength of all excitations of any row.
func (o *Operator[B]) strongestRow() (strength float64) {
	for spin, electrons := range o.electrons {
		strength += float64(electrons) * slices.Max(o.sizes[spin].strength)
		if table, most := o.jumps[spin], 0.0; table != nil {
			for _, from := range table.pairs {
				most = max(most, from.strength)
			}
			strength += float64(electrons*(electrons-1)/2) * most
		}
	}
	if o.grading != nil {
		strength += float64(o.electrons[ham.Alpha]*o.electrons[ham.Beta]) * slices.Max(o.grading.strength)
	}
	return strength
}

// emit passes on the source with another string of one spin.
func (d *drawing[B]) emit(spin int, next B) {
	strings := d.source
	strings[spin] = next
	d.found(invert(strings[ham.Alpha], d.mask), invert(strings[ham.Beta], d.mask))
}

func (d *drawing[B]) singles(spin int) {
	s, sizes := d.source[spin], &d.sizes[spin]
	for k, from := range d.occupied[spin] {
		if !d.part.Has(k) || d.clock.Skips(d.rate*sizes.strength[from]) {
			continue
		}
		for _, h := range sizes.from[from] {
			if d.clock.Draws(d.rate*square(h.size)) && !det.Has(s, h.to) {
				d.emit(spin, det.Flip(det.Flip(s, int(from)), h.to))
			}
		}
	}
}

func (d *drawing[B]) pairs(spin int) {
	table, occupied, clock, rate := d.jumps[spin], d.occupied[spin], d.clock, d.rate
	for k := 0; table != nil && k < len(occupied); k++ {
		for j, p := range occupied[:k] {
			index := pairIndex(int(p), int(occupied[k]))
			left := rate * table.pairs[index].strength
			if !d.part.Has(pairIndex(j, k)) || clock.Skips(left) {
				continue
			}
			rest := det.Flip(det.Flip(d.source[spin], int(p)), int(occupied[k]))
			for _, j := range table.from(index) {
				exposure := rate * square(j.size)
				if left -= exposure; !clock.Draws(exposure) {
					continue
				}
				if next, _, free := land(j, rest, 0); free == 1 {
					d.emit(spin, next)
				}
				if left > 0 && clock.Skips(left) {
					break
				}
			}
		}
	}
}

func (d *drawing[B]) unlike() {
	g, n, clock, rate := d.grading, d.orbitals, d.clock, d.rate
	if g == nil {
		return
	}
	for i, q := range d.occupied[ham.Alpha] {
		for j, s := range d.occupied[ham.Beta] {
			qs := int(q)*n + int(s)
			if !d.part.Has(i*len(d.occupied[ham.Beta])+j) || clock.Skips(rate*g.strength[qs]) {
				continue
			}
			strengths := g.toAlpha[qs*n:][:n]
			for empty := det.Without(d.all, d.source[ham.Alpha]); !det.IsEmpty(empty); empty = det.DropFirst(empty) {
				if p := det.First(empty); !clock.Skips(rate * float64(strengths[p])) {
					d.betas(p, int(q), int(s))
				}
			}
			clock.Wind() // for the orbitals that are taken
		}
	}
}

// betas draws the orbital to which the beta electron s goes, while the alpha one goes from q to p.
func (d *drawing[B]) betas(p, q, s int) {
	alpha, beta := d.source[ham.Alpha], d.source[ham.Beta]
	for _, r := range d.grading.partners(p, q, s) {
		if element := d.grading.at(p, q, r, s); d.clock.Draws(d.rate*element*element) && !det.Has(beta, r) {
			d.found(invert(det.Flip(det.Flip(alpha, q), p), d.mask), invert(det.Flip(det.Flip(beta, s), r), d.mask))
		}
	}
}
