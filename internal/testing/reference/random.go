package reference

import (
	"math/rand/v2"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
)

// Random describes a random Hamiltonian. Equal descriptions give equal integrals.
type Random struct {
	Seed     uint64
	Orbitals int
	// Symmetry is obeyed by the integrals. Nil selects none. Groups other than
	// point groups need FourFold.
	Symmetry *det.Symmetry
	// Fold is the permutational symmetry. Zero selects EightFold.
	Fold ham.Fold
	// Unrestricted gives each spin integrals of its own.
	Unrestricted bool
	// Strong makes all integrals alike in size, so that no determinant dominates.
	// Otherwise they resemble a molecule's, with orbitals in no order of energy.
	Strong bool

	// Hidden is the number of further parities that are conserved, and that no
	// label shows.
	Hidden int
	// Triples is the number of groups of three orbitals, from the first, that a
	// threefold rotation permutes. Two states in three then come in exactly
	// degenerate pairs, provided that each group has a single label.
	Triples int
	// Dissociated makes even and odd orbitals two fragments that exchange no
	// electron, so that states of different spin are exactly degenerate. A group of
	// Triples counts as one orbital.
	Dissociated bool
}

// PointGroup returns random orbital labels in a group of 2^generators irreps.
func PointGroup(seed uint64, orbitals, generators int) *det.Symmetry {
	orders := make([]int, generators)
	for i := range orders {
		orders[i] = 2
	}
	return Group(seed, orbitals, orders...)
}

// Group returns random orbital labels in a product of cyclic groups.
func Group(seed uint64, orbitals int, orders ...int) *det.Symmetry {
	order := 1
	for _, n := range orders {
		order *= n
	}
	source, labels := rand.New(rand.NewPCG(seed, 1)), make([]det.Irrep, orbitals)
	for p := range labels {
		labels[p] = det.Irrep(source.IntN(order))
	}
	symmetry, err := det.NewSymmetry(labels, orders...)
	if err != nil {
		panic(err)
	}
	return symmetry
}

// Sector returns the Hamiltonian on the given electrons and irrep. The sector
// may be empty.
func (r Random) Sector(alpha, beta int, irrep det.Irrep) ham.Sector {
	r = r.withDefaults()
	return ham.Sector{Integrals: r.Integrals(), Symmetry: r.Symmetry, Electrons: [2]int{alpha, beta}, Irrep: irrep}
}

func (r Random) withDefaults() Random {
	if r.Symmetry == nil {
		r.Symmetry = det.NoSymmetry(r.Orbitals)
	}
	if r.Fold == 0 {
		r.Fold = ham.EightFold
	}
	return r
}

// Integrals draws the integrals, in O(Orbitals⁴) time.
func (r Random) Integrals() *ham.Integrals {
	g := generator{Random: r.withDefaults(), source: rand.New(rand.NewPCG(r.Seed, 2))}
	g.ranks, g.parities = g.source.Perm(r.Orbitals), make([]int, r.Orbitals)
	for p := range g.parities {
		g.parities[p] = g.source.IntN(1 << r.Hidden)
	}
	one, two := g.oneBody(), g.twoBody(true)
	in := &ham.Integrals{Orbitals: r.Orbitals, Core: g.noise(3), One: [2][]float64{one, one}, Same: [2]*ham.Tensor{two, two}, Mixed: two}
	if r.Unrestricted {
		in.One[ham.Beta], in.Same[ham.Beta], in.Mixed = g.oneBody(), g.twoBody(true), g.twoBody(false)
	}
	return in
}

type generator struct {
	Random
	source          *rand.Rand
	ranks, parities []int
}

func (g *generator) noise(size float64) float64 { return size * (2*g.source.Float64() - 1) }

// site is the same for the orbitals of a triple.
func (g *generator) site(p int) int {
	if p < 3*g.Triples {
		return p / 3
	}
	return p - 2*g.Triples
}

// turn applies the threefold rotation.
func (g *generator) turn(p int) int {
	if p < 3*g.Triples {
		return p/3*3 + (p+1)%3
	}
	return p
}

// allowed reports whether electrons may move from q to p and from s to r at once.
func (g *generator) allowed(p, q, r, s int) bool {
	a, b, c, d := g.site(p), g.site(q), g.site(r), g.site(s)
	if g.Dissociated && (a%2 != b%2 || c%2 != d%2) {
		return false
	}
	return g.parities[a]^g.parities[b]^g.parities[c]^g.parities[d] == 0 &&
		g.Symmetry.Of([]int{p, r}) == g.Symmetry.Of([]int{q, s})
}

// oneBody draws h. Each draw overwrites all its equals, so the last one stands.
func (g *generator) oneBody() []float64 {
	n := g.Orbitals
	h := make([]float64, n*n)
	for i := range h {
		p, q := i/n, i%n
		if !g.allowed(p, q, 0, 0) {
			continue
		}
		value := g.noise(0.05)
		if g.Strong {
			value = g.noise(1)
		} else if p == q {
			value += 0.35*float64(g.ranks[p]) - 4
		}
		for range 3 {
			h[p*n+q], h[q*n+p] = value, value
			p, q = g.turn(p), g.turn(q)
		}
	}
	return h
}

// twoBody draws a tensor in the same way.
func (g *generator) twoBody(sameSpin bool) *ham.Tensor {
	n, t := g.Orbitals, ham.NewTensor(g.Orbitals, g.Fold)
	set := t.SetOrdered
	if sameSpin {
		set = t.Set
	}
	for i := range n * n * n * n {
		p, q, r, s := i/(n*n*n), i/(n*n)%n, i/n%n, i%n
		if !g.allowed(p, q, r, s) {
			continue
		}
		value := g.repulsion(p, q, r, s)
		for range 3 {
			set(p, q, r, s, value)
			p, q, r, s = g.turn(p), g.turn(q), g.turn(r), g.turn(s)
		}
	}
	return t
}

func (g *generator) repulsion(p, q, r, s int) float64 {
	switch {
	case g.Strong:
		return g.noise(0.5)
	case p == q && q == r && r == s:
		return 0.7 + g.noise(0.1)
	case p == q && r == s: // Coulomb
		return 0.5 + g.noise(0.05)
	case p == s && q == r, p == r && q == s: // exchange
		return 0.06 + g.noise(0.04)
	}
	return g.noise(0.03)
}
