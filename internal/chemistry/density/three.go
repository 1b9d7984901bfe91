package density

import (
	"cmp"
	"math/bits"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
)

// ThreeParticle sets a matrix of shape (n,n,n,n,n,n) to a sum over the spins σ, τ and ρ:
//
//	matrix[p,q,r,s,t,u] = Σ ⟨a†(σp) a†(τr) a†(ρt) a(τs) a(σq) D(ρu)⟩
//
// With nil integrals D(u) = a(u), which gives the three-particle matrix. With restricted ones
// D(u) = [a(u), H], which gives all that NEVPT2 needs of the four-particle matrix.
//
// Beyond ThreeBytes it takes about so much room, and is slower if that is little.
func ThreeParticle[B det.Bits](s Setting, state State[B], in *ham.Integrals, room int64, matrix []float64) {
	room = 1 << bits.Len64(uint64(max(room, 2))) >> 1 // so that a few pages more or less seldom change a bit
	t := &triples[B]{Setting: s, slabs: newSlabs(s.Orbitals, s.Symmetry)}
	t.sums = offheap.Shared[float64](s.Memory, t.size())
	defer offheap.Free(s.Memory, t.sums)
	spins, weight := []int{ham.Beta, ham.Alpha}, 1.0
	if state.X.Parity != nil {
		spins, weight = spins[:1], 2
	}
	for _, spin := range spins { // the sums of both have one form
		t.add(newLines(s, spin, []State[B]{state}), in, room)
	}
	t.unpack(weight, matrix)
}

// ThreeBytes returns the memory of the matrix of ThreeParticle, and of its sums.
func ThreeBytes(orbitals int, symmetry *det.Symmetry) int64 {
	cube := orbitals * orbitals * orbitals
	return offheap.Size[float64](cube*cube + newSlabs(orbitals, symmetry).size())
}

// slabs lays out the sums for one spin ρ, which is that of the moving strings. A kind is the number of
// the electrons p and r that are in the fixed string. Each kind has a slab for each q and s, with a
// row for each p, r and t, and a place in that for each u.
type slabs struct {
	singles packing
	width   int
	rows    [kinds]int
	starts  [kinds + 1]int
}

const kinds = 3

func newSlabs(n int, symmetry *det.Symmetry) (l slabs) {
	l.singles = newPacking(n, symmetry, 1)
	l.width = inWays(l.singles.width)
	for kind := range kinds {
		l.rows[kind] = binomial(n, kind) * binomial(n, 3-kind)
		l.starts[kind+1] = l.starts[kind] + binomial(n, kind)*binomial(n, 2-kind)*l.rows[kind]*l.width
	}
	return l
}

func inWays(width int) int { return (width + kernel.Ways - 1) / kernel.Ways * kernel.Ways }

func (l slabs) size() int { return l.starts[kinds] }

// triples is the work of ThreeParticle. Each sum is over the rests that the bra leaves without three
// electrons, and D(u)|ket⟩ without two more.
type triples[B det.Bits] struct {
	Setting
	slabs
	sums []float64
}

// slab returns that of q and s, with q < s unless they are of unlike spins.
func (t *triples[B]) slab(kind, q, s int) []float64 {
	number, size := pairIndex(q, s), t.rows[kind]*t.width
	if kind == 1 {
		number = q*t.Orbitals + s
	}
	return t.sums[t.starts[kind]+number*size:][:size]
}

// add takes the bra in portions and the ket in waves, and frees the lines.
func (t *triples[B]) add(l *lines[B], in *ham.Integrals, room int64) {
	const mostForWave = 256 << 20
	defer l.free(t.Memory)
	ket := newRemoval(t.Setting, l, in, t.slabs)
	defer ket.free()
	for first := 0; first < len(l.spans); {
		var bra [kinds]*rests[B]
		last := l.portion(first, room/4*3)
		for kind := range bra {
			bra[kind] = newRests(t.Setting, l, first, last, kind, t.width)
		}
		ket.eachWave(min(room/4, mostForWave), func(wave []field[B]) {
			t.Pool.Run(kinds*t.Orbitals*t.Orbitals, func(_, task int) { // each has a slab to itself
				if kind, q, s := task%kinds, task/kinds%t.Orbitals, task/kinds/t.Orbitals; kind == 1 || q < s {
					t.join(bra[kind], wave, kind, q, s)
				}
			})
		})
		for _, r := range bra {
			r.free()
		}
		first = last
	}
}

func (t *triples[B]) join(bra *rests[B], wave []field[B], kind, q, s int) {
	slab, orbitals := t.slab(kind, q, s), []int{q, s}
	for i := range wave {
		f := &wave[i]
		fixed, fixedSign := without(f.fixed, orbitals[:kind])
		if fixedSign == 0 {
			continue
		}
		group := bra.find(fixed)
		if group == nil {
			continue
		}
		first, second := f.holding(orbitals[kind:])
		for word := range first {
			for both := first[word] & second[word]; both != 0; both &= both - 1 {
				k := 64*word + bits.TrailingZeros64(both)
				rest, sign := without(f.strings.Keys()[k], orbitals[kind:])
				if r := group.moving.Find(rest); r >= 0 {
					lo, hi := group.starts[r], group.starts[r+1]
					kernel.Scatter(slab, group.values[lo:hi], group.offsets[lo:hi], f.values[k*t.width:][:f.widths[k]], fixedSign*sign)
				}
			}
		}
	}
}

// without removes some orbitals in turn. The sign is zero if one is empty.
func without[B det.Bits](s B, orbitals []int) (rest B, sign float64) {
	passed := 0
	for _, p := range orbitals {
		if !det.Has(s, p) {
			return s, 0
		}
		s, passed = det.Flip(s, p), passed+det.Below(s, p)
	}
	return s, det.Sign(passed)
}

func (t *triples[B]) unpack(weight float64, matrix []float64) {
	n, irreps, pairs := t.Orbitals, t.singles.irreps, binomial(t.Orbitals, 2)
	order := func(a, b int) float64 { return float64(cmp.Compare(b, a)) }
	pair := func(a, b int) int { return pairIndex(min(a, b), max(a, b)) }
	t.Pool.Run(n*n, func(_, pq int) {
		p, q, sum := pq/n, pq%n, make([]float64, t.width)
		add := func(sign float64, kind, q, s, row int) {
			if sign != 0 {
				for j, value := range t.slab(kind, q, s)[row*t.width:][:t.width] {
					sum[j] += sign * weight * value
				}
			}
		}
		for rsv := range n * n * n {
			r, s, v := rsv/n/n, rsv/n%n, rsv%n
			low, high, like := min(p, r, v), max(p, r, v), order(p, r)*order(q, s)
			clear(sum)
			add(like*order(p, v)*order(r, v), 0, min(q, s), max(q, s), binomial(high, 3)+pairIndex(low, p+r+v-low-high))
			add(-order(r, v), 1, q, s, p*pairs+pair(r, v))
			add(-order(p, v), 1, s, q, r*pairs+pair(p, v))
			add(like, 2, min(q, s), max(q, s), pair(p, r)*n+v)
			g := t.Symmetry
			wanted, out := g.Div(g.Mul(g.Mul(irreps[p], irreps[r]), irreps[v]), g.Mul(irreps[q], irreps[s])), matrix[(pq*n*n*n+rsv)*n:]
			for u, irrep := range irreps {
				if out[u] = 0; irrep == wanted {
					out[u] = sum[t.singles.position[u]]
				}
			}
		}
	})
}
