package electronic

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/sector"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/search/policy"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/system/budget"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
	"github.com/wtpm-fci/wtpm/parallel"
)

// Degenerate states of different spin are those that must be rotated before they are reported.
func TestReadingDegenerateStatesChangesNothing(t *testing.T) {
	const states = 6
	pool := parallel.NewPool(parallel.Config{Workers: 1})
	defer pool.Close()
	integrals := reference.Random{Seed: 2, Orbitals: 5, Dissociated: true}.Integrals()
	plan, err := sector.ForMolecule(&ham.Molecule{Integrals: integrals, Electrons: 4}, sector.Selection{})
	if err != nil {
		t.Fatal(err)
	}
	exact, mixed := reference.NewBasis(plan.Targets[0].Sector).States(2*states), false
	for k := 1; k < states; k++ {
		mixed = mixed || exact[k].Energy-exact[k-1].Energy < 1e-10 && math.Abs(exact[k].S2-exact[k-1].S2) > 1
	}
	if !mixed {
		t.Fatal("no wanted level has two spins")
	}
	env := space.Environment{Pool: pool, Budget: budget.New(1<<32, 1), Between: func() {}}
	s, err := New[[1]uint64](search.Environment{Environment: env, Tuning: new(policy.Default()), Report: func(bool) {}},
		search.Goal{States: states, Tolerance: 1e-9}, Options{Plan: plan, Note: func(string) {}})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	if err := errors.Join(s.Begin(), s.Run(context.Background()), s.Conclude()); err != nil {
		t.Fatal(err)
	}
	before := slices.Clone(s.X(0).Values)
	outcomes := s.Outcomes()
	if again := s.Outcomes(); !reflect.DeepEqual(again, outcomes) || !slices.Equal(s.X(0).Values, before) {
		t.Errorf("X or the outcomes have changed: got %+v and then %+v", outcomes, again)
	}
	for k, o := range outcomes {
		same := func(e reference.State) bool { return math.Abs(e.Energy-o.Energy) < 1e-9 && math.Abs(e.S2-*o.S2) < 1e-6 }
		if math.Abs(o.Energy-exact[k].Energy) > 1e-9 || !slices.ContainsFunc(exact, same) {
			t.Errorf("state %d: got %v with S² = %v, want %v and a pure spin", k, o.Energy, *o.S2, exact[k].Energy)
		}
	}
}
