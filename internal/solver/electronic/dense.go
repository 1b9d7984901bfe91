package electronic

import (
	"errors"
	"fmt"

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
	case dense && !whole.Lists(s.Plan.Integrals.Orbitals, s.electrons):
		return errors.New("the sector is too large for a dense space")
	case rotates:
		s.goal.Kind = search.Sparse
	}
	return nil
}

// offerDense returns the dense space of a sector whose integrals hold the spin penalty, or nil.
func (s *Solver[B]) offerDense(sector ham.Sector, shift float64) *space.Dense[B] {
	if s.goal.Kind == search.Sparse || !whole.Lists(sector.Integrals.Orbitals, s.electrons) {
		return nil
	}
	h := whole.Hamiltonian{Sector: sector, Shift: shift, Exchange: s.penalty, Mirrored: s.parities != nil}
	if s.penalty != 0 { // the operator applies it more cheaply by itself, and like spins have the plain integrals
		h.Integrals = new(*sector.Integrals)
		h.Integrals.Mixed = h.Integrals.Same[ham.Alpha]
	}
	cost := h.Estimate(s.env.Pool.Workers())
	return dense.Offer(s.env.Environment, dense.Blueprint[B]{
		Rows: dimensionOf(sector), Blocks: cost.Strings, Mirrored: h.Mirrored, Bytes: cost.Bytes, Work: cost.Work,
		New: func() dense.Operator[B] { return whole.New[B](s.env.Pool, &s.env.Budget.Ledger, h) },
	})
}
