package electronic

import (
	"math"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/search"
)

// A singlet and a quintet, as in N2 at 3 Å.
func TestMixedSpinsArePartedIfTheErrorsAllowIt(t *testing.T) {
	const gap = 3e-3
	for name, c := range map[string]struct {
		weight, errorBar float64
		turned           bool
	}{
		"a small admixture":    {0.007, 1e-4, true},
		"beyond the errors":    {0.007, 1e-6, false},
		"too small to be seen": {1e-6, 1e-4, false},
		"degenerate":           {0.3, gap, true},
	} {
		cross := 6 * math.Sqrt(c.weight*(1-c.weight))
		spin := linalg.Square(2, []float64{6 * c.weight, cross, cross, 6 * (1 - c.weight)})
		lower, upper := search.State{Error: c.errorBar}, search.State{Column: 1, Energy: gap, Error: c.errorBar}
		if got := mayTurn(lower, upper, spin, 0); got != c.turned {
			t.Errorf("%s: got %v", name, got)
		}
		if pure, err := separateSpins(spin, []float64{0, gap}); err != nil || math.Abs(pure[0].s2) > 1e-12 {
			t.Errorf("%s: got %+v and %v, want a singlet first", name, pure, err)
		}
	}
}
