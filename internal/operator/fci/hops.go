package fci

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/parallel"
)

// hop is a single excitation that is not zero. Its matrix element is
//
//	one + Σ(like spin) like[j] + Σ(other spin) other[j]
//
// over the occupied orbitals j. A nil list is zero.
type hop struct {
	one         float64
	like, other []float64
	bound       float64 // on the size of the element
}

// fields sets, for each j, like to (pq|jj) - (pj|jq) and other to (pq|jj).
func (h Hamiltonian) fields(spin, p, q int, like, other []float64) {
	for j := range h.Orbitals {
		like[j] = h.Same[spin].At(p, q, j, j) - h.Same[spin].At(p, j, j, q)
		if other[j] = h.Mixed.At(p, q, j, j); spin == ham.Beta {
			other[j] = h.Mixed.At(j, j, p, q)
		}
	}
}

// newHops returns those of one spin, by to·orbitals + from. The others are nil.
func newHops(pool *parallel.Pool, h Hamiltonian, spin int) []*hop {
	n := h.Orbitals
	hops := make([]*hop, n*n)
	unlessZero := func(values []float64) []float64 {
		if floats.Norm(values, math.Inf(1)) == 0 {
			return nil
		}
		return slices.Clone(values)
	}
	pool.Run(n, func(_, task int) {
		to, like, other := n-1-task, make([]float64, n), make([]float64, n)
		for from := range to {
			if h.Symmetry.Label(to) != h.Symmetry.Label(from) {
				continue
			}
			h.fields(spin, to, from, like, other)
			one := h.One[spin][to*n+from]
			if next := (hop{one, unlessZero(like), unlessZero(other), math.Abs(one) + floats.Norm(like, 1) + floats.Norm(other, 1)}); next.bound != 0 {
				hops[to*n+from], hops[from*n+to] = &next, &next
			}
		}
	})
	return hops
}

// element returns that of the hop beside some occupied orbitals.
func (h *hop) element(like, other []uint8) float64 {
	return h.one + sumAt(h.like, like) + sumAt(h.other, other)
}

func sumAt(values []float64, orbitals []uint8) (sum float64) {
	if values != nil {
		for _, j := range orbitals {
			sum += values[j]
		}
	}
	return sum
}

// sumOver is sumAt for a string.
func sumOver[B det.Bits](values []float64, s B) (sum float64) {
	for ; values != nil && !det.IsEmpty(s); s = det.DropFirst(s) {
		sum += values[det.First(s)]
	}
	return sum
}

// hopSizes tells how large the hops of one spin tend to be. A bound would be far too high, as the
// terms of an element nearly cancel.
type hopSizes struct {
	between  []float32    // by to·orbitals + from
	from     [][]sizedHop // from the largest down
	strength []float64    // by from: the sum of the squares
}

type sizedHop struct {
	*hop
	to   int
	size float32
}

// newHopSizes takes the element for the leading determinant, and adds what a double excitation
// of each spin does to it.
func newHopSizes(pool *parallel.Pool, hops []*hop, n int, like, other []uint8) hopSizes {
	const changed = 4 // orbitals of each spin
	s := hopSizes{make([]float32, n*n), make([][]sizedHop, n), make([]float64, n)}
	pool.Run(n, func(_, from int) {
		var list []sizedHop
		strength := 0.0
		for to := range n {
			if h := hops[from*n+to]; h != nil { // the same as its reverse
				spread := changed * (floats.Dot(h.like, h.like) + floats.Dot(h.other, h.other)) / float64(n)
				size := max(float32(math.Hypot(h.element(like, other), math.Sqrt(spread))), math.SmallestNonzeroFloat32)
				s.between[from*n+to], list, strength = size, append(list, sizedHop{h, to, size}), strength+square(size)
			}
		}
		slices.SortStableFunc(list, func(a, b sizedHop) int { return cmp.Compare(b.size, a.size) })
		s.from[from], s.strength[from] = list, strength
	})
	return s
}

func square(size float32) float64 { return float64(size) * float64(size) }
