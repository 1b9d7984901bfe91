package wtpm

import (
	"math"
	"testing"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/sector"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
)

// The exported vector gives the Ritz value and PT2 anew, element by element.
func TestRitzValueIsExactAndPT2NearlySo(t *testing.T) {
	for _, name := range []string{"c2_sto3g", "cn_sto3g_uhf"} { // with and without spin flip
		e := solveAndExport(t, caseNamed(t, name).problem(t), Settings{Tolerance: 1}, "states.txt")
		in, listed := e.plan.Integrals, e.wavefunction()
		vector := map[det.Det[[1]uint64]]float64{}
		for text, values := range listed.values {
			d, err := sector.Parse[[1]uint64](text, in.Orbitals)
			e.must(err)
			vector[d] = values[0]
		}
		state, ritz, pt2 := e.States[0], 0.0, 0.0
		for _, bra := range reference.Packed[[1]uint64](reference.NewBasis(e.plan.Targets[0].Sector)) {
			y := 0.0
			for ket, value := range vector {
				y += ham.Element(in, bra, ket) * value
			}
			if value, inside := vector[bra]; inside {
				ritz += value * y
			} else {
				pt2 -= y * y / (ham.Element(in, bra, bra) - state.Variational)
			}
		}
		if math.Abs(ritz-state.Variational) > 1e-10 || pt2 > -1e-4 || math.Abs(*state.PT2/pt2-1) > 0.05 {
			t.Errorf("%s: got %v and %v, want %v and %v", name, state.Variational, *state.PT2, ritz, pt2)
		}
	}
}
