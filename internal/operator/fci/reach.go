package fci

import (
	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
)

// Reach calls found, perhaps more than once, with every alpha string to which MultiplyOutside
// with the same cut would carry anything from a block.
func (o *Operator[B]) Reach(_, block int, cut float64, found func(B)) {
	r, alpha := o.ranking, o.strings[ham.Alpha][block]
	peak := func(degree int) float32 { return r.peak(uint32(block), degree) }
	if peak(r.degree(alpha)-2) > 0 {
		found(invert(alpha, o.mask))
	}
	eachHole(alpha, 1, func(rest B, code uint32) {
		for to := 0; to < o.orbitals && peak(r.degree(rest)-1) > 0; to++ {
			if det.Has(alpha, to) {
				continue
			}
			target, pq := det.Flip(rest, to), to*o.orbitals+int(code/2)
			degree, size := r.degree(target), 0.0
			if page := o.mixed.pageOf[pq]; page >= 0 {
				size = float64(o.mixed.largest[page] * peak(degree-1))
			}
			if h := o.hops[ham.Alpha].between[pq]; size > cut || h != nil && h.bound*float64(peak(degree)) > cut {
				found(invert(target, o.mask))
			}
		}
	})
	if w := o.pairs[ham.Alpha]; w != nil {
		eachHole(alpha, 2, func(rest B, code uint32) {
			least := float32(cut) / peak(r.degree(rest))
			for _, j := range w.jumpsFrom(int(code / 2)) {
				if j.size <= least {
					break
				}
				p, q := int(j.to[0]), int(j.to[1])
				target := det.Flip(det.Flip(rest, p), q)
				if j.size*peak(r.degree(target)) > float32(cut) && !det.Has(rest, p) && !det.Has(rest, q) {
					found(invert(target, o.mask))
				}
			}
		})
	}
}
