package cd_test

import (
	"context"
	"fmt"
	"log"

	"github.com/wtpm-fci/wtpm/cd"
)

type site = [1]uint64

// pair is the matrix ((0, 2), (2, 3)), whose eigenvalues are -1 and 4.
type pair struct{}

func (pair) Diagonal(s site) float64 { return 3 * float64(s[0]) }
func (pair) Lowest(n int) []site     { return []site{{0}, {1}}[:n] }

func (pair) OffDiagonal(s site, rows []site, values []float64) ([]site, []float64) {
	return append(rows, site{1 - s[0]}), append(values, 2)
}

func ExampleNewSingle() {
	settings := cd.SingleSettings[site, float64]{Objective: cd.Objective{Mu: 1, Weights: []float64{5}}}
	start := &settings.Start
	start.Keys = []site{{0}, {1}}
	start.Values.Rows, start.Values.Cols, start.Values.Data = 2, 1, []float64{1, -1}
	descent, err := cd.NewSingle(pair{}, settings)
	if err != nil {
		log.Fatal(err)
	}
	defer descent.Free()
	descent.Run(context.Background(), cd.Limits{Steps: 100})
	energies, c, err := descent.Ritz()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("energy %.4f\n", energies[0])
	x := descent.X()
	for i, s := range x.Keys {
		amplitude := x.Values.At(i, 0) * c.At(0, 0)
		fmt.Printf("weight %.4f on site %d\n", amplitude*amplitude, s[0])
	}
	// Output:
	// energy -1.0000
	// weight 0.8000 on site 0
	// weight 0.2000 on site 1
}
