package stored

import (
	"sync/atomic"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/chemistry/orbital"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

const rowsPerChunk = 128

// connect compares all pairs of blocks, and the rows of those that are within two electrons.
// That is quadratic, but for a few thousand rows quicker than any index. It reports whether
// the elements fit.
func connect[B det.Bits](h *Hamiltonian, layout *orbital.Layout, x *sparsevec.Matrix[B], room int64) bool {
	h.ends, h.owners, h.chunks = make([]int, x.Rows()), make([]uint32, x.Rows()), make([]chunk, (x.Rows()+rowsPerChunk-1)/rowsPerChunk)
	blocks, betas := make([]int, x.Rows()), make([]B, x.Rows())
	for block, span := range x.Spans {
		for row := span.Start; row < span.End; row++ {
			blocks[row], betas[row], h.owners[row] = block, x.Inner.Keys()[x.Members[row]], uint32(row/rowsPerChunk)
		}
	}
	listers := make([]lister[B], h.pool.Workers())
	var bytes atomic.Int64
	h.pool.Run(len(h.chunks), func(worker, i int) {
		if bytes.Load() > room {
			return
		}
		c, w := &h.chunks[i], &listers[worker]
		c.rows = sparsevec.Span{Start: i * rowsPerChunk, End: min((i+1)*rowsPerChunk, x.Rows())}
		w.layout, w.x, w.betas, w.block, w.elements, w.terms = layout, x, betas, -1, w.elements[:0], w.terms[:0]
		for row := c.rows.Start; row < c.rows.End; row++ {
			if x.Parity == nil || int(x.Members[row]) >= blocks[row] {
				w.list(blocks[row], row)
			}
			h.ends[row] = len(w.elements)
		}
		if bytes.Add(offheap.Size[element](len(w.elements))+offheap.Size[float64](len(w.elements))+offheap.Size[term](len(w.terms))) <= room {
			c.elements, c.values, c.terms = offheap.Make[element](h.memory, len(w.elements)), offheap.Make[float64](h.memory, len(w.elements)), offheap.Make[term](h.memory, len(w.terms))
			copy(c.elements, w.elements)
			copy(c.terms, w.terms)
		}
	})
	return bytes.Load() <= room
}

// lister writes out the Slater-Condon rules for the rows of one chunk.
type lister[B det.Bits] struct {
	layout *orbital.Layout
	x      *sparsevec.Matrix[B]
	betas  []B // by row

	block      int
	neighbours [3][]neighbour // of the block, by the electrons that move
	occupied   []int
	elements   []element
	terms      []term
	_          [64]byte // no false sharing
}

// neighbour is a block, and the move from its string to that of the lister's.
type neighbour struct {
	rows sparsevec.Span
	move
}

// move takes one or two electrons of one spin from a string to another.
type move struct {
	from, to [2]int
	sign     float32
}

func moveBetween[B det.Bits](from, to B) (m move) {
	m.sign = 1
	holes, particles := det.Without(from, to), det.Without(to, from)
	for i := 0; !det.IsEmpty(holes); i++ {
		var sign float64
		m.from[i], m.to[i] = det.First(holes), det.First(particles)
		from, sign = det.Excite(from, m.from[i], m.to[i])
		holes, particles, m.sign = det.DropFirst(holes), det.DropFirst(particles), m.sign*float32(sign)
	}
	return m
}

func (w *lister[B]) enter(block int) {
	w.block = block
	for i := range w.neighbours {
		w.neighbours[i] = w.neighbours[i][:0]
	}
	alpha := w.x.Outer.Keys()[block]
	for other, key := range w.x.Outer.Keys() {
		if moved := det.Count(det.Without(key, alpha)); moved <= 2 {
			w.neighbours[moved] = append(w.neighbours[moved], neighbour{w.x.Spans[other], moveBetween(key, alpha)})
		}
	}
}

func (w *lister[B]) list(block, row int) {
	if block != w.block {
		w.enter(block)
	}
	alpha, beta := w.x.Outer.Keys()[block], w.betas[row]
	w.occupied = det.Occupied(w.occupied[:0], det.Union(alpha, beta))
	w.diagonal(row, alpha, beta)
	for alphas, neighbours := range w.neighbours {
		for _, n := range neighbours {
			for i, other := range w.betas[n.rows.Start:n.rows.End] {
				betas := det.Count(det.Without(other, beta))
				if alphas+betas > 2 || alphas+betas == 0 {
					continue
				}
				m, spin := n.move, float32(0)
				if betas > 0 {
					m = moveBetween(other, beta)
				}
				switch {
				case alphas == 1 && betas == 1:
					w.add(w.layout.Two(n.to[0], n.from[0], m.to[0], m.from[0]), n.sign*m.sign)
					if n.to[0] == m.from[0] && n.from[0] == m.to[0] {
						spin = -n.sign * m.sign
					}
				case alphas == 1:
					w.single(m, alpha, beta)
				case betas == 1:
					w.single(m, beta, alpha)
				default: // (pq|rs) - (ps|rq)
					w.add(w.layout.Two(m.to[0], m.from[0], m.to[1], m.from[1]), m.sign)
					w.add(w.layout.Two(m.to[0], m.from[1], m.to[1], m.from[0]), -m.sign)
				}
				w.elements = append(w.elements, element{uint32(n.rows.Start + i), uint32(len(w.terms)), spin})
			}
		}
	}
}

func (w *lister[B]) add(position int, factor float32) {
	if factor != 0 {
		w.terms = append(w.terms, term{uint32(position), factor})
	}
}

// single adds h[p,q] + Σ(other electrons) (pq|ii) - Σ(those of like spin) (pi|iq).
func (w *lister[B]) single(m move, like, other B) {
	p, q := m.to[0], m.from[0]
	like = det.Flip(like, p)
	w.add(w.layout.One(p, q), m.sign)
	for _, i := range w.occupied {
		w.add(w.layout.Two(p, q, i, i), m.sign*float32(det.Bit(like, i)+det.Bit(other, i)))
		w.add(w.layout.Two(p, i, i, q), -m.sign*float32(det.Bit(like, i)))
	}
}

// diagonal adds Σ h[i,i] + Σ(pairs of electrons) (ii|jj) - Σ(those of like spin) (ij|ji).
func (w *lister[B]) diagonal(row int, alpha, beta B) {
	for k, i := range w.occupied {
		a, b := det.Bit(alpha, i), det.Bit(beta, i)
		w.add(w.layout.One(i, i), float32(a+b))
		w.add(w.layout.Two(i, i, i, i), float32(a*b))
		for _, j := range w.occupied[:k] {
			c, d := det.Bit(alpha, j), det.Bit(beta, j)
			w.add(w.layout.Two(i, i, j, j), float32((a+b)*(c+d)))
			w.add(w.layout.Two(i, j, j, i), -float32(a*c+b*d))
		}
	}
	ups, downs := float32(det.Count(det.Without(alpha, beta))), float32(det.Count(det.Without(beta, alpha)))
	w.elements = append(w.elements, element{uint32(row), uint32(len(w.terms)), (ups+downs)/2 + (ups-downs)*(ups-downs)/4})
}
