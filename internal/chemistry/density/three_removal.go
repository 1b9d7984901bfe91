package density

import (
	"math"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// removal gives D(u)|ket⟩ for all u of the moving spin, where
//
//	D(u) = Σ h(u,j) a(j) + Σ (uj|ki) a†(k) a(i) a(j)
//
// That has a hundred times the rows of a sparse ket, so it is never held whole.
type removal[B det.Bits] struct {
	Setting
	*lines[B]
	width    int
	one, two []float64           // [j][u] and [k][i][j][u], by the position of u; two may be nil
	targets  *sparsevec.Table[B] // the fixed strings that it has
	sizes    []int64             // which bound the bytes of their fields
}

// field is the part of it that has one fixed string.
type field[B det.Bits] struct {
	fixed   B
	memory  *offheap.Ledger
	strings *sparsevec.Table[B]
	values  []float64 // by moving string, and the position of u
	widths  []uint16  // by moving string: its values beyond are zero
	holders []uint64  // a bit for each moving string with any value: in all, and then by orbital in those that have it
	_       [64]byte  // no false sharing
}

func newRemoval[B det.Bits](s Setting, l *lines[B], in *ham.Integrals, layout slabs) *removal[B] {
	r := &removal[B]{Setting: s, lines: l, width: layout.width, targets: sparsevec.NewTable[B](s.Memory)}
	r.layOut(in, layout.singles)
	for _, fixed := range l.fixed.Keys() {
		r.targets.Insert(fixed)
		r.eachNeighbour(fixed, func(other B, _, _ int, _ float64) { r.targets.Insert(other) })
	}
	electrons, all := det.Count(l.moving[0]), 1.0
	for i := range electrons - 1 {
		all *= float64(s.Orbitals-i) / float64(i+1)
	}
	r.sizes = make([]int64, len(r.targets.Keys()))
	parallel.Chunks(s.Pool, len(r.sizes), linesPerTask, func(_, lo, hi int) {
		for i, fixed := range r.targets.Keys()[lo:hi] {
			terms := r.entries(fixed).Len() * (electrons + binomial(electrons, 2)*s.Orbitals*min(len(r.two), 1))
			r.eachNeighbour(fixed, func(other B, _, _ int, _ float64) { terms += r.entries(other).Len() * electrons })
			r.sizes[lo+i] = 1024 + 2*int64(math.Min(float64(terms), all))*(offheap.Size[B](1)+offheap.Size[float64](2+r.width))
		}
	})
	return r
}

func (r *removal[B]) layOut(in *ham.Integrals, singles packing) {
	n, g := r.Orbitals, r.Symmetry
	r.one = make([]float64, n*r.width)
	if in == nil {
		for j, position := range singles.position {
			r.one[j*r.width+position] = 1
		}
		return
	}
	r.two = offheap.Shared[float64](r.Memory, n*n*n*r.width)
	r.Pool.Run(n, func(_, j int) {
		for u, position := range singles.position {
			if g.Label(u) == g.Label(j) {
				r.one[j*r.width+position] = in.One[ham.Alpha][u*n+j]
			}
			for ki := range n * n {
				if g.Mul(g.Label(u), g.Label(ki/n)) == g.Mul(g.Label(j), g.Label(ki%n)) {
					r.two[(ki*n+j)*r.width+position] = in.Mixed.At(u, j, ki/n, ki%n)
				}
			}
		}
	})
}

func (r *removal[B]) free() {
	r.targets.Free()
	offheap.Free(r.Memory, r.two)
}

// integrals returns (uj|ki) for all j and u.
func (r *removal[B]) integrals(k, i int) []float64 {
	return r.two[(k*r.Orbitals+i)*len(r.one):][:len(r.one)]
}

// eachNeighbour visits the strings that a†(k) a(i) turns into a fixed one.
func (r *removal[B]) eachNeighbour(fixed B, visit func(other B, k, i int, sign float64)) {
	for left := fixed; r.two != nil && !det.IsEmpty(left); left = det.DropFirst(left) {
		for k, i := det.First(left), 0; i < r.Orbitals; i++ {
			if !det.Has(fixed, i) {
				other, sign := det.Excite(fixed, k, i)
				visit(other, k, i, sign)
			}
		}
	}
}

func (r *removal[B]) entries(fixed B) sparsevec.Span {
	if line := r.fixed.Find(fixed); line >= 0 {
		return r.spans[line]
	}
	return sparsevec.Span{}
}

// eachWave visits all fields in their order, as many at a time as fit in some room.
func (r *removal[B]) eachWave(room int64, visit func([]field[B])) {
	for first, last := 0, 0; first < len(r.sizes); first = last {
		for left := room; last < len(r.sizes) && (last == first || r.sizes[last] <= left); last++ {
			left -= r.sizes[last]
		}
		wave := make([]field[B], last-first)
		r.Memory.Release() // the workers' own ledgers cannot
		r.Pool.Run(len(wave), func(worker, i int) {
			memory := r.Memory.Of(worker)
			wave[i] = field[B]{fixed: r.targets.Keys()[first+i], memory: memory, strings: sparsevec.NewTable[B](memory)}
			r.fill(&wave[i])
			wave[i].index(r.Orbitals, r.width)
		})
		visit(wave)
		for i := range wave {
			wave[i].strings.Free()
			offheap.Free(wave[i].memory, wave[i].values)
			offheap.Free(wave[i].memory, wave[i].widths)
			offheap.Free(wave[i].memory, wave[i].holders)
		}
	}
}

func (r *removal[B]) fill(f *field[B]) {
	r.addSingles(f, f.fixed, 1, r.one)
	if r.two == nil {
		return
	}
	for _, k := range det.Occupied(nil, f.fixed) {
		r.addSingles(f, f.fixed, 1, r.integrals(k, k))
	}
	r.eachNeighbour(f.fixed, func(other B, k, i int, sign float64) { r.addSingles(f, other, sign, r.integrals(k, i)) })
	var occupied []int
	r.eachEntry(f.fixed, 1, func(moving B, value float64) {
		occupied = det.Occupied(occupied[:0], moving)
		for m, i := range occupied {
			for l, j := range occupied[:m] {
				rest := det.Flip(det.Flip(moving, j), i)
				for k := range r.Orbitals {
					if !det.Has(rest, k) {
						sum, signed := f.at(det.Flip(rest, k), r.width), det.Sign(l+m-1+det.Below(rest, k))*value
						direct, exchange := r.integrals(k, i)[j*r.width:][:len(sum)], r.integrals(k, j)[i*r.width:][:len(sum)]
						for u := range sum {
							sum[u] += signed * (direct[u] - exchange[u])
						}
					}
				}
			}
		}
	})
}

// addSingles adds a line without each of its moving electrons j, times some integrals [j][u].
func (r *removal[B]) addSingles(f *field[B], fixed B, sign float64, integrals []float64) {
	r.eachEntry(fixed, sign, func(moving B, value float64) {
		for left := moving; !det.IsEmpty(left); left, value = det.DropFirst(left), -value {
			j := det.First(left)
			sum := f.at(det.Flip(moving, j), r.width)
			for u, integral := range integrals[j*r.width:][:len(sum)] {
				sum[u] += value * integral
			}
		}
	})
}

func (r *removal[B]) eachEntry(fixed B, sign float64, visit func(moving B, value float64)) {
	var value [1]float64
	for entries := r.entries(fixed); entries.Len() > 0; entries.Start++ {
		moving, row := r.at(entries.Start)
		if r.load(value[:], row, sign); value[0] != 0 {
			visit(r.moving[moving], value[0])
		}
	}
}

func (f *field[B]) at(moving B, width int) []float64 {
	number, added := f.strings.Insert(moving)
	if added {
		f.values = offheap.Resize(f.memory, f.values, (number+1)*width)
		clear(f.values[number*width:])
	}
	return f.values[number*width:][:width]
}

func (f *field[B]) index(orbitals, width int) {
	strings := f.strings.Keys()
	words := (len(strings) + 63) / 64
	f.widths, f.holders = offheap.Make[uint16](f.memory, len(strings)), offheap.Make[uint64](f.memory, (1+orbitals)*words)
	for k, moving := range strings {
		used := width
		for used > 0 && f.values[k*width+used-1] == 0 {
			used--
		}
		if f.widths[k] = uint16(inWays(used)); used > 0 {
			f.holders[k/64] |= 1 << (k % 64)
			for ; !det.IsEmpty(moving); moving = det.DropFirst(moving) {
				f.holders[(1+det.First(moving))*words+k/64] |= 1 << (k % 64)
			}
		}
	}
}

// holding returns two sets, whose common strings are those that have up to two orbitals.
func (f *field[B]) holding(orbitals []int) (first, second []uint64) {
	words := (len(f.widths) + 63) / 64
	sets := [2][]uint64{f.holders[:words], f.holders[:words]}
	for i, p := range orbitals {
		sets[i] = f.holders[(1+p)*words:][:words]
	}
	return sets[0], sets[1]
}
