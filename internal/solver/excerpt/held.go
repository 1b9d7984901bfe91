package excerpt

import (
	"context"
	"errors"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/density"
	"github.com/wtpm-fci/wtpm/internal/operator/fci"
	"github.com/wtpm-fci/wtpm/internal/solver/handover"
	"github.com/wtpm-fci/wtpm/internal/space"
)

// Task asks for the excerpt of a listed state that has outlived its run. Its fields are those of an Order.
type Task struct {
	States       handover.States `json:"states"`
	Multiplicity int             `json:"multiplicity"`
	Cut          float64         `json:"cut"`
	Most         int             `json:"most"`
}

// Do returns the excerpt, and its energy under integrals over the state's own orbitals.
func (t Task) Do(ctx context.Context, env space.Environment, in *ham.Integrals) (states handover.States, energy float64, err error) {
	if len(t.States.Each) != 1 || !t.States.Listed || len(t.States.Irreps) != in.Orbitals {
		return states, 0, errors.New("an excerpt needs one listed state that fits the integrals")
	}
	take := do[[4]uint64]
	if in.Orbitals <= 64 {
		take = do[[1]uint64]
	} else if in.Orbitals <= 128 {
		take = do[[2]uint64]
	}
	err = env.Budget.Attempt(ctx, env.Pool, func() (err error) { states, energy, err = take(ctx, env, in, t); return err }, nil)
	return states, energy, err
}

func do[B det.Bits](ctx context.Context, env space.Environment, in *ham.Integrals, t Task) (handover.States, float64, error) {
	states, memory := t.States, &env.Budget.Ledger
	sketch, err := handover.Sketch[B](states)
	if err != nil {
		return states, 0, err
	}
	whole, err := sketch.Vectors(env.Pool).Matrix(env.Pool, memory, states.Mirrored)
	if err != nil {
		return states, 0, err
	}
	defer whole.Free()
	order := Order[B]{States: []density.State[B]{{X: whole, Scale: 1}}, Cut: t.Cut, Most: t.Most}
	if t.Multiplicity != 0 {
		order.Multiplicities = []int{t.Multiplicity}
	}
	x, err := Take(env, order)
	if err != nil {
		return states, 0, err
	}
	defer x.Free()
	tables := fci.NewInnerTables(env.Pool, memory, nil, fci.HamiltonianOf(ham.Sector{Integrals: in, Symmetry: det.NoSymmetry(in.Orbitals), Electrons: states.Electrons}, 0))
	defer tables.Free()
	energies, _, err := fci.Quotients(ctx, tables, x)
	handover.SetList(&states, []density.State[B]{{X: x, Scale: 1}}, 0)
	return states, energies[0], err
}
