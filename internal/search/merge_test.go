package search

import (
	"math"
	"slices"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
)

func TestOnlyColumnsWithOtherStatesOutlastAWarmStart(t *testing.T) {
	const half = math.Sqrt2 / 2
	third := math.Sqrt(1.0 / 3)
	for name, c := range map[string]struct {
		basis    int
		overlaps []float64
		want     []int
	}{
		"the same states, less their tails": {2, []float64{0.97, 0, 0, -0.95}, nil},
		"the same states, mixed":            {2, []float64{half, half, half, -half}, nil},
		"a state that has come down":        {2, []float64{0.99, 0, 0, 0.1}, []int{1}},
		"one of a degenerate pair":          {1, []float64{half, half}, []int{0}},
		"two of a degenerate three":         {1, []float64{third, third, third}, []int{0, 1}},
		"nothing in common":                 {1, []float64{0, 0}, []int{0, 1}},
	} {
		overlaps := linalg.Matrix[float64]{Rows: len(c.overlaps) / c.basis, Cols: c.basis, Data: c.overlaps}
		if got := beyondSpan(overlaps); !slices.Equal(got, c.want) {
			t.Errorf("%s: kept %v, want %v", name, got, c.want)
		}
	}
}
