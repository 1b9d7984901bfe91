package electronic

import (
	"errors"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/orbital"
	"github.com/wtpm-fci/wtpm/internal/chemistry/sector"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
)

// ErrNotRotatable tells why a problem's orbitals must stay as they are.
var ErrNotRotatable = errors.New("the orbitals can be changed only if the integrals are restricted and over real orbitals")

// rotator gives the integrals of a plan in any orbitals. It holds memory until free.
type rotator struct {
	*orbital.Layout
	env  space.Environment
	core float64
	base []float64    // the plan's integrals
	work [2][]float64 // the first has the last rotated ones
}

func layoutOf(plan *sector.Plan) *orbital.Layout {
	return orbital.NewLayout(plan.Integrals.Orbitals, plan.Symmetry)
}

// RotationBytes returns the memory that it takes to have a plan's integrals in other orbitals.
func RotationBytes(plan *sector.Plan) int64 {
	const lists = 4 // those of a rotator, and the result
	return offheap.Size[float64](lists * layoutOf(plan).Size())
}

func newRotator(env space.Environment, plan *sector.Plan) (*rotator, error) {
	if !orbital.Rotatable(plan.Integrals, plan.Symmetry) {
		return nil, ErrNotRotatable
	}
	if err := env.Budget.Reserve(RotationBytes(plan)); err != nil {
		return nil, err
	}
	r := &rotator{Layout: layoutOf(plan), env: env, core: plan.Integrals.Core}
	r.Team = env.Team
	for _, list := range r.lists() {
		*list = offheap.Shared[float64](&env.Budget.Ledger, r.Size())
	}
	r.Pack(env.Pool, r.base, plan.Integrals)
	return r, nil
}

func (r *rotator) lists() []*[]float64 { return []*[]float64{&r.base, &r.work[0], &r.work[1]} }

// list returns the integrals in rotated orbitals. It is valid until the next call.
func (r *rotator) list(u linalg.Matrix[float64]) []float64 {
	r.Rotate(r.env.Pool, r.work[0], r.base, r.work[1], u)
	return r.work[0]
}

func (r *rotator) integrals(u linalg.Matrix[float64]) *ham.Integrals {
	return r.Unpack(r.env.Pool, r.list(u), r.core)
}

func (r *rotator) optimiser(model orbital.Model, u linalg.Matrix[float64]) (*orbital.Optimiser, error) {
	return orbital.NewOptimiser(r.env.Pool, r.Layout, model, r.base, r.work, u)
}

func (r *rotator) free() {
	for _, list := range r.lists() {
		offheap.Free(&r.env.Budget.Ledger, *list)
	}
}

// rotated returns the plan's integrals in other orbitals. A nil rotation changes nothing.
func (s *Solver[B]) rotated(rotation *linalg.Matrix[float64]) (*ham.Integrals, error) {
	if rotation == nil {
		return s.Plan.Integrals, nil
	}
	r, err := newRotator(s.env.Environment, s.Plan)
	if err != nil {
		return nil, err
	}
	defer r.free()
	return r.integrals(*rotation), nil
}
