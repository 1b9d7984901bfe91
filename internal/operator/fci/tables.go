package fci

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
)

// Tables holds the integrals in the orders in which the loops read them. All
// irreps of a Hamiltonian share one set.
type Tables struct {
	pool      *parallel.Pool
	memory    *offheap.Ledger
	scratch   []scratch // by worker
	orbitals  int
	electrons [2]int
	inverted  bool // they stand for the empty orbitals

	constant  float64      // core energy less the shift
	oneBody   [2][]float64 // h[p,p]
	repulsion [2][]float64 // (pp|qq) - (pq|qp), for like spins
	coulomb   []float64    // (pp|qq), p alpha and q beta
	hops      [2]hops
	pairs     [2]*pairTable // nil where like spins do not interact
	mixed     *mixedTable
}

// NewTables lays out H - shift for the sector's electrons and symmetry. It first
// passes their size in bytes to reserve, and returns any error of that.
func NewTables[B det.Bits](pool *parallel.Pool, memory *offheap.Ledger, sector ham.Sector, shift float64, reserve func(bytes int64) error) (*Tables, error) {
	inverted := worthInverting(sector)
	if inverted {
		sector = invertSector[B](pool, sector)
	}
	in, n := sector.Integrals, sector.Integrals.Orbitals
	t := &Tables{
		inverted: inverted, pool: pool, memory: memory, scratch: make([]scratch, pool.Workers()),
		orbitals: n, electrons: sector.Electrons, constant: in.Core - shift, coulomb: make([]float64, n*n),
	}
	for worker := range t.scratch {
		t.scratch[worker].memory = memory.Of(worker)
	}
	for spin := range 2 {
		t.oneBody[spin], t.repulsion[spin] = make([]float64, n), make([]float64, n*n)
		for p := range n {
			t.oneBody[spin][p] = in.One[spin][p*n+p]
			for q := range n {
				t.repulsion[spin][p*n+q] = in.Same[spin].At(p, p, q, q) - in.Same[spin].At(p, q, q, p)
				t.coulomb[p*n+q] = in.Mixed.At(p, p, q, q)
			}
		}
	}
	t.mixed = newMixedTable(sector, len(*new(B)))
	values, bytes := t.mixed.size()
	for spin := range 2 {
		t.hops[spin] = newHops(pool, sector, spin)
		switch {
		case sector.Electrons[spin] < 2:
		case spin == ham.Beta && in.Restricted() && sector.Electrons[ham.Alpha] >= 2:
			t.pairs[spin] = t.pairs[ham.Alpha]
		case interacts(pool, in.Same[spin], n):
			t.pairs[spin] = newPairTable(n, sector.Symmetry)
			values, bytes = max(values, t.pairs[spin].size), bytes+offheap.Size[float64](t.pairs[spin].size)+offheap.Size[jump](t.pairs[spin].size)
		}
	}
	if err := reserve(bytes); err != nil {
		return nil, err
	}
	if values > math.MaxInt32 { // the kernels' codes have 32 bits
		return nil, fmt.Errorf("a table of the integrals would have %d entries, more than the limit of 2^31", values)
	}
	t.mixed.fill(t, sector)
	for spin, pairs := range t.pairs {
		if pairs != nil && pairs.values == nil {
			pairs.fill(t, in.Same[spin])
		}
	}
	return t, nil
}

// Coupling returns the size of a typical large off-diagonal element.
func (t *Tables) Coupling() float64 {
	size := float64(slices.Max(append([]float32{0}, t.mixed.largest...)))
	for _, hops := range t.hops[ham.Alpha].from {
		for _, h := range hops {
			if h.like == nil && h.other == nil { // else most of it cancels
				size = max(size, math.Abs(h.one))
			}
		}
	}
	return size
}

// Free releases the tables' memory.
func (t *Tables) Free() {
	t.FreeScratch()
	for _, pairs := range t.pairs {
		if pairs != nil {
			offheap.Free(t.memory, pairs.values)
			offheap.Free(t.memory, pairs.jumps)
			*pairs = pairTable{}
		}
	}
	if t.mixed != nil {
		offheap.Free(t.memory, t.mixed.values)
		offheap.Free(t.memory, t.mixed.masks)
		t.mixed = nil
	}
}

// hop is a single excitation that the symmetry allows. Its matrix element is
//
//	one + Σ(like spin) like[j] + Σ(other spin) other[j]
//
// over the occupied orbitals j. A nil list is zero.
type hop struct {
	to          int
	one         float64   // h[to,from]
	like, other []float64 // (to from|jj) - (to j|j from), and (to from|jj)
	bound       float64   // on the element's size
}

// hops lists the non-zero single excitations of one spin.
type hops struct {
	from    [][]hop // in descending order of bound
	between []*hop  // by to·orbitals + from; nil where zero
}

func newHops(pool *parallel.Pool, sector ham.Sector, spin int) hops {
	in, n := sector.Integrals, sector.Integrals.Orbitals
	h := hops{from: make([][]hop, n), between: make([]*hop, n*n)}
	pool.Run(n, func(_, from int) {
		like, other := make([]float64, n), make([]float64, n)
		for to := range n {
			if to == from || sector.Symmetry.Label(to) != sector.Symmetry.Label(from) {
				continue
			}
			for j := range n {
				like[j] = in.Same[spin].At(to, from, j, j) - in.Same[spin].At(to, j, j, from)
				if other[j] = in.Mixed.At(to, from, j, j); spin == ham.Beta {
					other[j] = in.Mixed.At(j, j, to, from)
				}
			}
			next := hop{to: to, one: in.One[spin][to*n+from]}
			likeSize, otherSize := largest(like), largest(other)
			next.bound = math.Abs(next.one) + float64(sector.Electrons[spin])*likeSize + float64(sector.Electrons[1-spin])*otherSize
			if likeSize > 0 {
				next.like = slices.Clone(like)
			}
			if otherSize > 0 {
				next.other = slices.Clone(other)
			}
			if next.bound > 0 {
				h.from[from] = append(h.from[from], next)
			}
		}
		slices.SortStableFunc(h.from[from], func(a, b hop) int { return cmp.Compare(b.bound, a.bound) })
		for i := range h.from[from] {
			h.between[h.from[from][i].to*n+from] = &h.from[from][i]
		}
	})
	return h
}

func largest(values []float64) float64 {
	size := 0.0
	for _, value := range values {
		size = max(size, math.Abs(value))
	}
	return size
}

// sumOver returns the sum of values over the occupied orbitals.
func sumOver[B det.Bits](values []float64, s B) float64 {
	sum := 0.0
	for ; values != nil && !det.IsEmpty(s); s = det.DropFirst(s) {
		sum += values[det.First(s)]
	}
	return sum
}

// sumAt is sumOver for a list of orbitals.
func sumAt(values []float64, orbitals []int) float64 {
	sum := 0.0
	for i := 0; values != nil && i < len(orbitals); i++ {
		sum += values[orbitals[i]]
	}
	return sum
}

// jump is an entry of a heat-bath list: the integral that leads to two
// new orbitals. Single precision is ample for a perturbation.
type jump struct {
	size     float32
	to       [2]uint8
	negative uint16 // 0 or 1
}

func newJump(value float64, p, q int) jump {
	return jump{float32(math.Abs(value)), [2]uint8{uint8(p), uint8(q)}, uint16(math.Float64bits(value) >> 63)}
}

// sortJumps puts the largest integrals first, one byte of their size at a time. It returns its buffer.
func sortJumps(jumps, buffer []jump) []jump {
	from, to := jumps, slices.Grow(buffer[:0], len(jumps))[:len(jumps)]
	for shift := 0; shift < 32; shift += 8 {
		digit := func(j jump) uint8 { return ^uint8(math.Float32bits(j.size) >> shift) }
		var starts [256]int32
		for _, j := range from {
			starts[digit(j)]++
		}
		var before int32
		for d, count := range starts {
			starts[d], before = before, before+count
		}
		for _, j := range from {
			to[starts[digit(j)]] = j
			starts[digit(j)]++
		}
		from, to = to, from
	}
	return to
}

// signs[n&1] is (-1)^n.
var signs = [2]float64{1, -1}
