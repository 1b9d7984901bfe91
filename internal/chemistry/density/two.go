package density

import (
	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// layout gives the sizes of the packed two-particle matrices of one state.
type layout struct {
	n              int
	singles, pairs packing
}

func newLayout(orbitals int, symmetry *det.Symmetry) layout {
	return layout{orbitals, newPacking(orbitals, symmetry, 1), newPacking(orbitals, symmetry, 2)}
}

// perOrbital counts the elements of unlike spins that share a first index.
func (l layout) perOrbital() int { return l.n * l.singles.size() }

func (l layout) size() int { return l.n*l.perOrbital() + 2*l.pairs.size() }

// group returns the most states that share a reading of X.
func (l layout) group() int { return min(max(groupValues/l.size(), 1), mostLanes) }

// slab returns the most values in one sum.
func (l layout) slab(lanes int) int {
	return lanes * min(max(slabValues/lanes, l.perOrbital()), l.size())
}

// packed holds the two-particle matrices of a group of states, with a lane for each.
type packed[B det.Bits] struct {
	Setting
	layout
	states []State[B]
	// like[σ] is the part of ⟨a†(p) a†(r) a(s) a(q)⟩, for p < r and q < s, in which the bra's
	// row is not after the ket's. Each slab takes a range of positions of pr, for all qs.
	like       [2][]float64
	slabColumn int // the width of such a slab
	// unlike[p][q][s][position[r]] is a part of ⟨E(α,pq) E(β,rs)⟩: see addUnlike.
	unlike []float64
}

// TwoParticle calls visit, until it fails, with the index of each state and its matrices,
// which visit may change but not keep. Their shape is (3,n,n,n,n), for the spins στ = αα,
// αβ and ββ, and
//
//	matrices[στ,p,q,r,s] = ⟨a†(σp) a†(τr) a(τs) a(σq)⟩
func TwoParticle[B det.Bits](s Setting, states []State[B], visit func(state int, matrices []float64) error) error {
	l := newLayout(s.Orbitals, s.Symmetry)
	sums := offheap.Make[float64](s.Memory, min(len(states), l.group())*l.size())
	defer offheap.Free(s.Memory, sums)
	matrices := offheap.Make[float64](s.Memory, 3*l.n*l.n*l.n*l.n)
	defer offheap.Free(s.Memory, matrices)
	return eachGroup(len(states), l.group(), func(i int) *sparsevec.Matrix[B] { return states[i].X }, func(group []int) error {
		k, like := packed[B]{Setting: s, layout: l, states: pick(states, group)}, len(group)*l.pairs.size()
		k.like, k.unlike = [2][]float64{sums[:like], sums[like : 2*like]}, sums[2*like:len(group)*l.size()]
		k.slabColumn = max(l.slab(len(group))/max(len(group)*len(l.pairs.irreps), 1), 1)
		if k.sumLike(ham.Beta); k.mirrored() {
			k.like[ham.Alpha] = k.like[ham.Beta]
		} else {
			k.sumLike(ham.Alpha)
		}
		k.sumUnlike()
		for lane, state := range group {
			k.unpack(lane, matrices)
			if err := visit(state, matrices); err != nil {
				return err
			}
		}
		return nil
	})
}

func (k *packed[B]) mirrored() bool { return k.states[0].X.Parity != nil }

func (k *packed[B]) sumLike(spin int) {
	l, column := newLines(k.Setting, spin, k.states), len(k.pairs.irreps)*len(k.states)
	defer l.free(k.Memory)
	for first := 0; first < k.pairs.width; first += k.slabColumn {
		last := min(first+k.slabColumn, k.pairs.width)
		plan := newPlan(l, l, 2, k.pairs, first, last)
		plan.triangular = true
		plan.sumLines(k.Setting, k.like[spin][first*column:last*column])
	}
}

// sumUnlike works in slabs that each take a range of the first index.
func (k *packed[B]) sumUnlike() {
	l, perOrbital := newLines(k.Setting, ham.Beta, k.states), k.perOrbital()*len(k.states)
	plan, rows, step := newPlan(l, l, 1, k.singles, 0, k.singles.width), k.rowsByOrbital(), k.slab(len(k.states))/perOrbital
	for first := 0; first < k.n; first += step {
		last, work := min(first+step, k.n), 0.0
		for _, count := range rows[first:last] {
			work += count
		}
		plan.sum(k.Setting, k.unlike[first*perOrbital:last*perOrbital], int(work)/2,
			func(j *join[B], partial []float64, block int, piece sparsevec.Span) {
				k.addUnlike(j, partial, first, last, block, piece)
			})
	}
}

// rowsByOrbital counts the rows that have an alpha electron in each orbital.
func (k *packed[B]) rowsByOrbital() []float64 {
	const blocksPerTask = 4096
	x, rows := k.states[0].X, make([]float64, k.n)
	parallel.Sum(k.Pool, 1+len(x.Spans)/blocksPerTask, rows, func(_, task int, partial []float64) {
		var buffer [32]int
		for block := task * blocksPerTask; block < min((task+1)*blocksPerTask, len(x.Spans)); block++ {
			for _, p := range det.Occupied(buffer[:0], x.Outer.Keys()[block]) {
				partial[p] += float64(x.Spans[block].Len())
			}
		}
	})
	return rows
}

// addUnlike joins a piece of block a with the blocks a' one electron away, for the p from
// first up to last.
//
// Hermiticity exchanges the rows (a,b) and (a',b') of a term, and spin flip its strings.
// Of the two or four terms so related, only that in which a has the lowest number is
// summed, since then the smaller block is the one to be scanned. Terms in which a ties
// are weighted so that the related ones still add up to one.
func (k *packed[B]) addUnlike(j *join[B], out []float64, first, last, block int, piece sparsevec.Span) {
	x, page := j.bra.x, k.singles.size()*len(k.states)
	alpha, tie := x.Outer.Keys()[block], none
	if k.mirrored() {
		piece.Start, tie = max(piece.Start, x.Computed(block).Start), block
	}
	if piece.Len() <= 0 || !occupies(alpha, first, last) {
		return
	}
	j.gather(piece, tie)
	j.page = offheap.Resize(j.memory, j.page[:0], page)
	clear(j.page)
	j.contract(j.page, x.Computed(block), 0.5, none) // for a' = a, the same for every p
	for p := first; p < last; p++ {
		if !det.Has(alpha, p) {
			continue
		}
		pages := out[(p-first)*k.n*page:]
		floats.Add(pages[p*page:][:page], j.page)
		for q := range k.n {
			if det.Has(alpha, q) {
				continue
			}
			moved, sign := det.Excite(alpha, p, q)
			if other := x.Outer.Find(moved); other > block {
				j.contract(pages[q*page:], x.From(other, max(tie, 0)), sign, tie)
			}
		}
	}
}

// occupies reports whether a string has an electron in the orbitals from first up to last.
func occupies[B det.Bits](s B, first, last int) bool {
	return det.Has(s, last-1) || det.Below(s, last-1) > det.Below(s, first)
}

func (k *packed[B]) unpack(lane int, matrices []float64) {
	n, n4, irreps := k.n, len(matrices)/3, k.singles.irreps
	unlike := func(p, q, r, s int) float64 {
		return k.unlike[(((p*n+q)*n+s)*k.singles.width+k.singles.position[r])*len(k.states)+lane]
	}
	k.Pool.Run(n*n, func(_, pq int) {
		p, q := pq/n, pq%n
		aa, ab, bb := matrices[pq*n*n:][:n*n], matrices[n4+pq*n*n:][:n*n], matrices[2*n4+pq*n*n:][:n*n]
		clear(aa)
		clear(ab)
		clear(bb)
		for r := range n {
			wanted := k.Symmetry.Div(k.Symmetry.Mul(irreps[p], irreps[r]), irreps[q])
			for s, irrep := range irreps {
				if irrep != wanted {
					continue
				}
				if ab[r*n+s] = unlike(p, q, r, s) + unlike(q, p, s, r); k.mirrored() {
					ab[r*n+s] += unlike(r, s, p, q) + unlike(s, r, q, p)
				}
				if p != r && q != s {
					aa[r*n+s], bb[r*n+s] = k.likeAt(lane, p, q, r, s)
				}
			}
		}
	})
}

// likeAt returns an element of the matrices of two alpha and of two beta electrons.
func (k *packed[B]) likeAt(lane, p, q, r, s int) (aa, bb float64) {
	add := func(created, removed int) {
		position := k.pairs.position[created]
		first := position - position%k.slabColumn
		width := min(k.slabColumn, k.pairs.width-first)
		at := (first*len(k.pairs.irreps)+removed*width+position-first)*len(k.states) + lane
		aa, bb = aa+k.like[ham.Alpha][at], bb+k.like[ham.Beta][at]
	}
	pr, qs := pairIndex(min(p, r), max(p, r)), pairIndex(min(q, s), max(q, s))
	if add(pr, qs); pr != qs {
		add(qs, pr)
	}
	if p < r != (q < s) {
		return -aa, -bb
	}
	return aa, bb
}

// SumSpins turns the first of the three matrices of TwoParticle into the spin-summed one,
// and returns it.
func (s Setting) SumSpins(matrices []float64) []float64 {
	n2, n4 := s.Orbitals*s.Orbitals, len(matrices)/3
	s.Pool.Run(n2, func(_, pq int) {
		for rs := range n2 {
			matrices[pq*n2+rs] += matrices[2*n4+pq*n2+rs] + (matrices[n4+pq*n2+rs] + matrices[n4+rs*n2+pq])
		}
	})
	return matrices[:n4]
}
