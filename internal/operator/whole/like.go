package whole

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// likeMatrix is H between the strings of one spin, with half of its constant.
type likeMatrix struct {
	energies []float64        // by string: the diagonal
	rows     []sparsevec.Span // by string: its elements
	elements []float64
	offsets  []uint32 // by element: the other string's tile in a panel of their irrep
}

// A walk visits the strings that H couples to one.
type walk[B det.Bits] func(s B, occupied, empty []int, visit func(B))

func newLikeMatrix[B det.Bits](o *product, list stringList[B], spin int, from walk[B]) *likeMatrix {
	// Among alpha strings alone, ham.Element then gives the wanted spin's elements.
	in, count := *o.Integrals, len(list.irreps)
	in.Core, in.One[ham.Alpha], in.Same[ham.Alpha] = (in.Core-o.Shift)/2, in.One[spin], in.Same[spin]

	starts := make([]int, count)
	list.each(o.pool, func(i int, s B, occupied, empty []int) {
		n := 1
		from(s, occupied, empty, func(B) { n++ })
		starts[i] = n
	})
	total := parallel.Scan(o.pool, starts)
	m := &likeMatrix{
		energies: make([]float64, count), rows: make([]sparsevec.Span, count),
		elements: offheap.Shared[float64](o.memory, total), offsets: offheap.Shared[uint32](o.memory, total),
	}
	list.each(o.pool, func(i int, s B, occupied, empty []int) {
		next, first := starts[i], list.byIrrep[list.irreps[i]].Start
		add := func(other B) {
			if element := ham.Element(&in, det.Det[B]{Alpha: s}, det.Det[B]{Alpha: other}); element != 0 || other == s {
				m.elements[next], m.offsets[next] = element, uint32((list.numbers.Find(other)-first)*kernel.TileWidth)
				next++
			}
		}
		add(s)
		from(s, occupied, empty, add)
		m.energies[i], m.rows[i] = m.elements[starts[i]], sparsevec.Span{Start: starts[i], End: next}
	})
	return m
}

func (m *likeMatrix) free(memory *offheap.Ledger) {
	offheap.Free(memory, m.elements)
	offheap.Free(memory, m.offsets)
	m.elements, m.offsets = nil, nil
}

// movesPairs reports whether a tensor can move two electrons at once. That of a lattice cannot.
func movesPairs(t *ham.Tensor, orbitals int) bool {
	for pq := range orbitals * orbitals {
		if p, q := pq/orbitals, pq%orbitals; p != q && !t.Empty(p, q) {
			return true
		}
	}
	return false
}

// excitations has the walk among all strings.
type excitations[B det.Bits] struct {
	symmetry *det.Symmetry
	doubles  bool
}

func (e excitations[B]) from(s B, occupied, empty []int, visit func(B)) {
	g := e.symmetry
	for i, p := range occupied {
		for j, q := range empty {
			single, change := det.Flip(det.Flip(s, p), q), g.Div(g.Label(q), g.Label(p))
			if change == 0 {
				visit(single)
			}
			if !e.doubles {
				continue
			}
			for _, u := range empty[:j] {
				wanted := g.Mul(change, g.Label(u))
				for _, r := range occupied[:i] {
					if g.Label(r) == wanted {
						visit(det.Flip(det.Flip(single, r), u))
					}
				}
			}
		}
	}
}

// addLike adds one spin's part of HX to y. A task takes a tile of the other spin's strings,
// and first copies that part of x into a panel that stays in the cache.
func (o *product) addLike(ctx context.Context, spin int, y, x []float64) {
	const width = kernel.TileWidth
	m, tiles := o.like[spin], o.strings[1-spin].tiles
	o.pool.Run(len(tiles), func(worker, t int) {
		others := tiles[t]
		irrep := o.strings[1-spin].irreps[others.Start]
		own := o.partners(1-spin, irrep)
		if own.Len() == 0 || ctx.Err() != nil {
			return
		}
		// The value of the i-th own string and the j-th other is at first + i·along + j·across.
		var first, along, across int
		if all := o.strings[1-spin].byIrrep[irrep]; spin == ham.Alpha {
			first, along, across = o.starts[own.Start]+others.Start-all.Start, all.Len(), 1
		} else {
			first, along, across = o.starts[others.Start], 1, own.Len()
		}
		s := &o.scratch[worker]
		s.panel = offheap.Resize(o.memory.Of(worker), s.panel[:0], (own.Len()+1)*width)
		panel, sums := s.panel[width:], (*[width]float64)(s.panel)
		for i := range own.Len() {
			readTile(panel[i*width:][:others.Len()], x[first+i*along:], across)
		}
		for i, row := range m.rows[own.Start:own.End] {
			kernel.Gather(sums, m.elements[row.Start:], m.offsets[row.Start:row.End], panel)
			addTile(y[first+i*along:], across, sums[:others.Len()])
		}
	})
}

func readTile(tile, from []float64, stride int) {
	if stride == 1 {
		copy(tile, from)
		return
	}
	for j := range tile {
		tile[j] = from[j*stride]
	}
}

func addTile(to []float64, stride int, tile []float64) {
	if stride == 1 {
		floats.Add(to[:len(tile)], tile)
		return
	}
	for j, value := range tile {
		to[j*stride] += value
	}
}
