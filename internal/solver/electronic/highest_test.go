package electronic

import (
	"math"
	"testing"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/sector"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
)

func TestHighestIsTheTopOfAHubbardDiagonal(t *testing.T) {
	plan, err := sector.ForHubbard(ham.Hubbard{Width: 5, Height: 1, T: 1, U: 4}, 5, nil, sector.Selection{})
	if err != nil {
		t.Fatal(err)
	}
	h, want := reference.NewBasis(plan.Targets[0].Sector).Hamiltonian(), math.Inf(-1)
	for i := range h.SymmetricDim() {
		want = max(want, h.At(i, i))
	}
	s := Solver[[1]uint64]{Options: Options{Plan: plan}, electrons: plan.Electrons}
	if got := s.Highest(); got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}
