package electronic

import (
	"math"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
)

func TestEigenstatesAreThoseOfTheSpinColumns(t *testing.T) {
	basis := reference.NewBasis(reference.Random{Seed: 2, Orbitals: 5}.Sector(3, 2, 0))
	rows := rowsOf(reference.Packed[[1]uint64](basis))
	for _, state := range basis.States(20) {
		product := map[space.Row[[1]uint64]]float64{}
		for i, row := range rows {
			spinColumn(row, func(other space.Row[[1]uint64], element float64) { product[other] += element * state.Vector[i] })
		}
		for i, row := range rows { // S² = S₋S₊ + Sz(Sz + 1)
			if want := (state.S2 - 0.75) * state.Vector[i]; math.Abs(product[row]-want) > 1e-8 {
				t.Fatalf("S² = %v, row %d: got %v, want %v", state.S2, i, product[row], want)
			}
		}
	}
}
