package ham

import (
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
)

// diagonalModel gives the diagonal of H, less the core energy, as
//
//	E = Σ one[i] + Σ(i<j) pair[i,j]
//
// over occupied spin orbitals, numbered spin·orbitals + p. The terms are in
// fixed point, so an energy does not depend on the path that led to it and ties
// are exact.
type diagonalModel struct {
	orbitals  int
	one, pair []int64
}

func newDiagonalModel(in *Integrals) *diagonalModel {
	n := in.Orbitals
	terms := make([]float64, 2*n+4*n*n)
	one, pair := terms[:2*n], terms[2*n:]
	set := func(i, j int, value float64) { pair[i*2*n+j], pair[j*2*n+i] = value, value }
	for p := range n {
		for spin, two := range in.Same {
			one[spin*n+p] = in.One[spin][p*n+p]
			for q := range p {
				set(spin*n+p, spin*n+q, two.At(p, p, q, q)-two.At(p, q, q, p))
			}
		}
		for q := range n {
			set(p, n+q, in.Mixed.At(p, p, q, q))
		}
	}
	// 44 bits for the largest term leave room for the sum of all 2¹⁷.
	_, exponent := math.Frexp(max(slices.Max(terms), -slices.Min(terms)))
	fixed, scale := make([]int64, len(terms)), math.Ldexp(1, min(44-exponent, 1023))
	for i, term := range terms {
		fixed[i] = int64(math.RoundToEven(term * scale))
	}
	return &diagonalModel{orbitals: n, one: fixed[:2*n], pair: fixed[2*n:]}
}

// row returns the interactions of spin orbital i with all others.
func (m *diagonalModel) row(i int) []int64 {
	return m.pair[i*len(m.one):][:len(m.one)]
}

// stringEnergy returns the energy of the electrons of one spin on their own.
func (m *diagonalModel) stringEnergy(spin int, occupied []int) int64 {
	var energy int64
	offset := spin * m.orbitals
	for k, p := range occupied {
		energy += m.one[offset+p]
		row := m.row(offset + p)[offset:]
		for _, q := range occupied[:k] {
			energy += row[q]
		}
	}
	return energy
}

// orbitalHop moves one electron between spin orbitals.
type orbitalHop struct {
	cost     int64
	from, to int16
	irrep    det.Irrep // the factor by which the determinant's irrep changes
}

// walker stands on one determinant and prices each excitation of it in O(1).
type walker[B det.Bits] struct {
	sector  Sector
	model   *diagonalModel
	at      det.Det[B]
	energy  int64
	field   []int64        // one[i] + Σ(occupied j) pair[i,j]
	missing det.Irrep      // the factor that would bring at into the sector
	hops    [][]orbitalHop // the single excitations, by irrep

	occupied, empty [2][]int
	cheapest        []orbitalHop
}

func newWalker[B det.Bits](s Sector, model *diagonalModel) *walker[B] {
	return &walker[B]{sector: s, model: model, field: slices.Clone(model.one), hops: make([][]orbitalHop, s.Symmetry.Order())}
}

// goTo moves the walker to d and lists the hops from there.
func (w *walker[B]) goTo(d det.Det[B]) {
	w.missing = w.sector.Irrep
	for g := range w.hops {
		w.hops[g] = w.hops[g][:0]
	}
	w.occupy(Alpha, w.at.Alpha, d.Alpha)
	w.occupy(Beta, w.at.Beta, d.Beta)
	w.at = d
	symmetry := w.sector.Symmetry
	for spin, occupied := range w.occupied {
		w.missing = symmetry.Div(w.missing, symmetry.Of(occupied))
		for _, p := range occupied {
			inverse := symmetry.Div(0, symmetry.Label(p))
			for _, q := range w.empty[spin] {
				g := symmetry.Mul(inverse, symmetry.Label(q))
				w.hops[g] = append(w.hops[g], w.hop(spin, p, q, g))
			}
		}
	}
}

// occupy replaces the string of one spin.
func (w *walker[B]) occupy(spin int, old, s B) {
	w.occupied[spin], w.empty[spin] = w.occupied[spin][:0], w.empty[spin][:0]
	for p := range w.model.orbitals {
		sign := int64(1)
		if det.Has(s, p) {
			w.occupied[spin] = append(w.occupied[spin], p)
		} else {
			w.empty[spin], sign = append(w.empty[spin], p), -1
		}
		if i := spin*w.model.orbitals + p; det.Has(s, p) != det.Has(old, p) {
			w.energy += sign * w.field[i]
			for j, interaction := range w.model.row(i) {
				w.field[j] += sign * interaction
			}
		}
	}
}

func (w *walker[B]) hop(spin, p, q int, irrep det.Irrep) orbitalHop {
	from, to := spin*w.model.orbitals+p, spin*w.model.orbitals+q
	cost := w.field[to] - w.field[from] - w.model.pair[from*len(w.field)+to]
	return orbitalHop{cost: cost, from: int16(from), to: int16(to), irrep: irrep}
}

// after returns d with the hop made.
func (w *walker[B]) after(d det.Det[B], hop orbitalHop) det.Det[B] {
	from, to, n := int(hop.from), int(hop.to), w.model.orbitals
	if from < n {
		d.Alpha = det.Flip(det.Flip(d.Alpha, from), to)
	} else {
		d.Beta = det.Flip(det.Flip(d.Beta, from-n), to-n)
	}
	return d
}

func (w *walker[B]) hopCount() int {
	return len(w.occupied[Alpha])*len(w.empty[Alpha]) + len(w.occupied[Beta])*len(w.empty[Beta])
}

// cheapestHops returns up to n hops in ascending order of cost.
func (w *walker[B]) cheapestHops(n int) []orbitalHop {
	best, limit := w.cheapest[:0], int64(math.MaxInt64)
	for _, hops := range w.hops {
		for _, hop := range hops {
			if hop.cost >= limit {
				continue
			}
			place := len(best)
			for best = append(best, hop); place > 0 && best[place-1].cost > hop.cost; place-- {
				best[place] = best[place-1]
			}
			best[place] = hop
			if len(best) >= n {
				best, limit = best[:n], best[n-1].cost
			}
		}
	}
	w.cheapest = best
	return best
}

// twinHops visits the double excitations within two orbitals: the exchange of
// two open-shell spins, and the move of a pair. Either can be cheap when each of
// its halves is dear.
func (w *walker[B]) twinHops(visit func(alpha, beta orbitalHop, cost int64)) {
	symmetry := w.sector.Symmetry
	for _, p := range w.occupied[Alpha] {
		paired := det.Has(w.at.Beta, p)
		for _, q := range w.empty[Alpha] {
			if det.Has(w.at.Beta, q) == paired {
				continue
			}
			from, to := q, p
			if paired {
				from, to = p, q
			}
			alpha := w.hop(Alpha, p, q, symmetry.Div(symmetry.Label(q), symmetry.Label(p)))
			beta := w.hop(Beta, from, to, symmetry.Div(symmetry.Label(to), symmetry.Label(from)))
			gained, lost := w.model.row(q), w.model.row(p)
			visit(alpha, beta, alpha.cost+beta.cost+gained[beta.to]-gained[beta.from]-lost[beta.to]+lost[beta.from])
		}
	}
}

// descend takes the steepest step, to any irrep, until it stands in a minimum.
func (w *walker[B]) descend() {
	for {
		best, change := w.at, int64(0)
		if hops := w.cheapestHops(1); len(hops) > 0 && hops[0].cost < 0 {
			best, change = w.after(w.at, hops[0]), hops[0].cost
		}
		w.twinHops(func(alpha, beta orbitalHop, cost int64) {
			if cost < change {
				best, change = w.after(w.after(w.at, alpha), beta), cost
			}
		})
		if change == 0 {
			return
		}
		w.goTo(best)
	}
}
