package electronic

import (
	"errors"
	"fmt"
	"slices"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/operator/whole"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/space/dense"
)

// chooseSpace keeps to sparse spaces if other orbitals are asked for, as those serve only to need
// fewer determinants. It refuses a demand for dense ones that cannot be met.
func (s *Solver[B]) chooseSpace() error {
	switch rotates, dense := s.Orbitals != Auto && s.Orbitals != File, s.goal.Kind == search.Dense; {
	case dense && rotates:
		return fmt.Errorf("%s orbitals do not apply to a dense space, which holds every determinant in any orbitals", s.Orbitals)
	case dense && s.confinement != nil && slices.Contains(s.confinement.products, false):
		return errors.New("a dense space needs determinants that are a whole product of alpha and beta strings")
	case dense && s.confinement == nil && !whole.Lists(s.Plan.Integrals.Orbitals, s.electrons):
		return errors.New("the sector is too large for a dense space")
	case rotates:
		s.goal.Kind = search.Sparse
	}
	return nil
}

// offerDense returns the dense space of a sector whose integrals hold the spin penalty, or nil.
func (s *Solver[B]) offerDense(target, rows int, sector ham.Sector, shift float64) *space.Dense[B] {
	c := s.confinement
	if s.goal.Kind == search.Sparse || c == nil && !whole.Lists(sector.Integrals.Orbitals, s.electrons) || c != nil && !c.products[target] {
		return nil
	}
	h := whole.Hamiltonian{Sector: sector, Shift: shift, Exchange: s.penalty, Mirrored: s.parities != nil}
	if s.penalty != 0 { // the operator applies it more cheaply by itself, and like spins have the plain integrals
		h.Integrals = new(*sector.Integrals)
		h.Integrals.Mixed = h.Integrals.Same[ham.Alpha]
	}
	var cost whole.Cost
	pool, memory := s.env.Pool, &s.env.Budget.Ledger
	layOut := func() dense.Operator[B] { return whole.New[B](pool, memory, h) }
	if c == nil {
		cost = h.Estimate(pool.Workers())
	} else {
		strings := narrowedStrings[B](c.parts[target])
		cost, layOut = whole.EstimateOn(h, strings, rows, pool.Workers()), func() dense.Operator[B] { return whole.NewOn(pool, memory, h, strings) }
	}
	return dense.Offer(s.env.Environment, dense.Blueprint[B]{Rows: rows, Blocks: cost.Strings, Mirrored: h.Mirrored, Bytes: cost.Bytes, Work: cost.Work, New: layOut})
}
