package density

import (
	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// rests lists the rows of some lines by what they leave without three electrons.
type rests[B det.Bits] struct {
	fixed  *sparsevec.Table[B]
	groups []restGroup[B] // by fixed rest
}

// restGroup has, for each moving rest, the signed coefficients and their rows in a slab.
type restGroup[B det.Bits] struct {
	memory          *offheap.Ledger
	moving          *sparsevec.Table[B]
	starts, offsets []uint32
	values          []float64
}

// eachHole visits a string without each set of so many electrons, which leave in ascending order. The
// sets are numbered by their highest orbital first.
func eachHole[B det.Bits](s B, removed int, visit func(rest B, set int, sign float64)) {
	var descend func(rest, above B, taken, set, passed int)
	descend = func(rest, above B, taken, set, passed int) {
		if taken == removed {
			visit(rest, set, det.Sign(passed))
			return
		}
		for p := det.First(above); p >= 0; p = det.First(above) {
			above = det.DropFirst(above)
			number := [...]int{p, p * (p - 1) / 2, p * (p - 1) * (p - 2) / 6}[taken]
			descend(det.Flip(rest, p), above, taken+1, set+number, passed+det.Below(rest, p))
		}
	}
	descend(s, s, 0, 0, 0)
}

// portion returns the end of the lines, from a first, whose rests fit in some room. One always does.
func (l *lines[B]) portion(first int, room int64) (last int) {
	each := int64(binomial(det.Count(l.moving[0])+det.Count(l.fixed.Keys()[0]), 3)) * (32 + 2*offheap.Size[B](1))
	for last = first; last < len(l.spans); last++ {
		if room -= each * int64(l.spans[last].Len()); room < 0 && last > first {
			break
		}
	}
	return last
}

// newRests takes so many of the electrons from the fixed string.
func newRests[B det.Bits](s Setting, l *lines[B], first, last, kind, width int) *rests[B] {
	type origin struct {
		line, row int
		sign      float64
	}
	r := &rests[B]{fixed: sparsevec.NewTable[B](s.Memory)}
	var origins [][]origin
	for line := first; line < last; line++ {
		eachHole(l.fixed.Keys()[line], kind, func(rest B, set int, sign float64) {
			number, added := r.fixed.Insert(rest)
			if added {
				origins = append(origins, nil)
			}
			origins[number] = append(origins[number], origin{line, set * binomial(s.Orbitals, 3-kind), sign})
		})
	}
	r.groups = make([]restGroup[B], len(origins))
	s.Memory.Release() // the workers' own ledgers cannot
	s.Pool.Run(len(origins), func(worker, number int) {
		r.groups[number].fill(s.Memory.Of(worker), func(visit func(rest B, offset int, value float64)) {
			var value [1]float64
			for _, o := range origins[number] {
				for entry := l.spans[o.line].Start; entry < l.spans[o.line].End; entry++ {
					moving, row := l.at(entry)
					if l.load(value[:], row, o.sign); value[0] != 0 {
						eachHole(l.moving[moving], 3-kind, func(rest B, set int, sign float64) { visit(rest, (o.row+set)*width, sign*value[0]) })
					}
				}
			}
		})
	})
	return r
}

// fill is a counting sort of some terms by their rest.
func (g *restGroup[B]) fill(memory *offheap.Ledger, terms func(visit func(rest B, offset int, value float64))) {
	g.memory, g.moving, g.starts = memory, sparsevec.NewTable[B](memory), offheap.Make[uint32](memory, 2)
	terms(func(rest B, _ int, _ float64) {
		number, added := g.moving.Insert(rest)
		if added {
			g.starts = offheap.Resize(memory, g.starts, number+3)
			g.starts[number+2] = 0
		}
		g.starts[number+2]++
	})
	for i := 2; i < len(g.starts); i++ {
		g.starts[i] += g.starts[i-1]
	}
	count := int(g.starts[len(g.starts)-1])
	g.offsets, g.values = offheap.Make[uint32](memory, count), offheap.Make[float64](memory, count)
	terms(func(rest B, offset int, value float64) {
		next := &g.starts[g.moving.Find(rest)+1]
		g.offsets[*next], g.values[*next] = uint32(offset), value
		*next++
	})
}

func (r *rests[B]) find(fixed B) *restGroup[B] {
	if number := r.fixed.Find(fixed); number >= 0 {
		return &r.groups[number]
	}
	return nil
}

func (r *rests[B]) free() {
	r.fixed.Free()
	for _, g := range r.groups {
		g.moving.Free()
		offheap.Free(g.memory, g.starts)
		offheap.Free(g.memory, g.offsets)
		offheap.Free(g.memory, g.values)
	}
}
