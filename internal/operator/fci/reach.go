package fci

import (
	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
)

// Reach calls found, perhaps more than once, with every alpha string to which Spread
// with the same cut would carry anything from a block.
func (o *Operator[B]) Reach(_, block int, cut float64, found func(B)) {
	r, alpha := o.ranking, o.x.Outer.Keys()[block]
	peak := func(level int) float32 { return r.peak(uint32(block), level) }
	if peak(r.level(alpha)-2) > 0 {
		found(alpha)
	}
	eachHole(alpha, 1, func(rest B, code uint32) {
		for to := 0; to < o.orbitals && peak(r.level(rest)-1) > 0; to++ {
			if det.Has(alpha, to) {
				continue
			}
			target, pq := det.Flip(rest, to), to*o.orbitals+int(code/2)
			level, size := r.level(target), 0.0
			if page := o.mixed.pageOf[pq]; page >= 0 {
				size = float64(o.mixed.largest[page] * peak(level-1))
			}
			if h := o.hops[ham.Alpha].between[pq]; size > cut || h != nil && h.bound*float64(peak(level)) > cut {
				found(target)
			}
		}
	})
	if w := o.pairs[ham.Alpha]; w != nil {
		eachHole(alpha, 2, func(rest B, code uint32) {
			least := float32(cut) / peak(r.level(rest))
			for _, j := range w.jumpsFrom(int(code / 2)) {
				if j.size <= least {
					break
				}
				p, q := int(j.to[0]), int(j.to[1])
				target := det.Flip(det.Flip(rest, p), q)
				if j.size*peak(r.level(target)) > float32(cut) && !det.Has(rest, p) && !det.Has(rest, q) {
					found(target)
				}
			}
		})
	}
}
