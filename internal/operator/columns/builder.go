package columns

import (
	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// builder holds one determinant, decoded for listing its excitations.
type builder[K sparsevec.Key] struct {
	*Hamiltonian[K]
	integrals *ham.Integrals
	symmetry  *det.Symmetry
	key       K
	occupied  [2][]int
	empty     [2][]int
	emptyIn   [2][][]int    // by irrep, ascending
	below     [2][]int      // electrons in lower orbitals
	hops      [2][][]hop[K] // by the irrep that they multiply the determinant's by
}

// hop is the excitation a†(to) a(from) of one spin.
type hop[K sparsevec.Key] struct {
	flips    K
	sign     float64
	to, from int
}

func newBuilder[K sparsevec.Key](s *Hamiltonian[K]) *builder[K] {
	b := &builder[K]{Hamiltonian: s, integrals: s.sector.Integrals, symmetry: s.sector.Symmetry}
	for spin := range 2 {
		b.emptyIn[spin] = make([][]int, b.symmetry.Order())
		b.hops[spin] = make([][]hop[K], b.symmetry.Order())
		b.below[spin] = make([]int, b.integrals.Orbitals)
	}
	return b
}

func (b *builder[K]) decode(key K) {
	b.key = key
	d := DetOf[Wide](key)
	for spin, bits := range [2]Wide{d.Alpha, d.Beta} {
		occupied, empty, emptyIn := b.occupied[spin][:0], b.empty[spin][:0], b.emptyIn[spin]
		for g := range emptyIn {
			emptyIn[g] = emptyIn[g][:0]
		}
		for p := range b.below[spin] {
			b.below[spin][p] = len(occupied)
			if det.Has(bits, p) {
				occupied = append(occupied, p)
				continue
			}
			g := b.symmetry.Label(p)
			empty, emptyIn[g] = append(empty, p), append(emptyIn[g], p)
		}
		b.occupied[spin], b.empty[spin] = occupied, empty
		b.listHops(spin)
	}
}

func (b *builder[K]) listHops(spin int) {
	hops, below, orbital := b.hops[spin], b.below[spin], b.orbital[spin]
	for g := range hops {
		hops[g] = hops[g][:0]
	}
	for _, q := range b.occupied[spin] {
		moves := b.moves[spin][q*len(below):]
		for _, p := range b.empty[spin] {
			if moves[p] {
				g := b.symmetry.Div(b.symmetry.Label(p), b.symmetry.Label(q))
				sign := det.Sign(below[q] + below[p] - less(q, p))
				hops[g] = append(hops[g], hop[K]{xor(orbital[q], orbital[p]), sign, p, q})
			}
		}
	}
}

// singles appends ±F[p,q] for each hop that keeps the irrep.
func (b *builder[K]) singles(spin int, rows []K, values []float64) ([]K, []float64) {
	for _, h := range b.hops[spin][0] {
		if value := b.integrals.Fock(spin, h.to, h.from, b.occupied); value != 0 {
			rows, values = append(rows, xor(b.key, h.flips)), append(values, h.sign*value)
		}
	}
	return rows, values
}

// sameSpinDoubles appends ±[(pq|rs) - (ps|rq)] for a†(p) a†(r) a(s) a(q), with
// q < s and p < r.
func (b *builder[K]) sameSpinDoubles(spin int, rows []K, values []float64) ([]K, []float64) {
	same, below, orbital := b.integrals.Same[spin], b.below[spin], b.orbital[spin]
	for j, s := range b.occupied[spin] {
		for i, q := range b.occupied[spin][:j] {
			if !b.scatters[spin][q*len(below)+s] {
				continue
			}
			holes := b.symmetry.Mul(b.symmetry.Label(q), b.symmetry.Label(s))
			for _, r := range b.empty[spin] {
				partial := xor(xor(b.key, orbital[r]), xor(orbital[q], orbital[s]))
				passed := i + j - 1 + below[r] - less(q, r) - less(s, r)
				for _, p := range b.emptyIn[spin][b.symmetry.Div(holes, b.symmetry.Label(r))] {
					if p >= r {
						break
					}
					if value := same.At(p, q, r, s) - same.At(p, s, r, q); value != 0 {
						sign := det.Sign(passed + below[p] - less(q, p) - less(s, p))
						rows, values = append(rows, xor(partial, orbital[p])), append(values, sign*value)
					}
				}
			}
		}
	}
	return rows, values
}

// mixedDoubles appends ±(pq|rs) for each alpha hop and each beta hop that undoes
// its change of irrep.
func (b *builder[K]) mixedDoubles(rows []K, values []float64) ([]K, []float64) {
	mixed := b.integrals.Mixed
	for g, alphas := range b.hops[ham.Alpha] {
		betas := b.hops[ham.Beta][b.symmetry.Div(0, det.Irrep(g))]
		for _, alpha := range alphas {
			if mixed.Empty(alpha.to, alpha.from) {
				continue
			}
			partial := xor(b.key, alpha.flips)
			for i := range betas {
				beta := &betas[i]
				if value := mixed.At(alpha.to, alpha.from, beta.to, beta.from); value != 0 {
					rows, values = append(rows, xor(partial, beta.flips)), append(values, alpha.sign*beta.sign*value)
				}
			}
		}
	}
	return rows, values
}

// less returns 1 if a < b, and 0 otherwise.
func less(a, b int) int {
	if a < b {
		return 1
	}
	return 0
}
