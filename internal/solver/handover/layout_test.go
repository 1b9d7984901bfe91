package handover

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/internal/chemistry/density"
	"github.com/wtpm-fci/wtpm/parallel"
)

func TestAnArrayIsTheSumOfItsTwoParitiesAndComesBackFromX(t *testing.T) {
	pool := parallel.NewPool(parallel.Config{Workers: 2})
	defer pool.Close()
	shape, random := Shape{Irreps: []int{0, 1, 0, 2, 3, 0}, Electrons: [2]int{2, 2}}, rand.New(rand.NewPCG(1, 1))
	total := 0
	for irrep := range 4 {
		layout := NewLayout[[1]uint64](pool, shape, irrep)
		array := make([]float64, layout.size)
		for i := range array {
			array[i] = random.NormFloat64()
		}
		through := func(parities []float64) []float64 {
			x, err := layout.Vectors([][]float64{array}, parities).Matrix(pool, nil, parities != nil)
			if err != nil {
				t.Fatal(err)
			}
			defer x.Free()
			return layout.Array(density.State[[1]uint64]{X: x, Scale: 1})
		}
		even, odd := through([]float64{1}), through([]float64{-1})
		if parities, pure := layout.Parities([][]float64{even, odd}); !pure || !slices.Equal(parities, []float64{1, -1}) {
			t.Errorf("irrep %d: the parities are %v, and pure is %v", irrep, parities, pure)
		}
		if floats.Add(even, odd); !slices.Equal(through(nil), array) || !floats.EqualApprox(even, array, 1e-14) {
			t.Errorf("irrep %d: the array has changed", irrep)
		}
		if total += len(array); layout.Check(array) != nil || layout.Check(array[1:]) == nil {
			t.Errorf("irrep %d: the length is misjudged", irrep)
		}
	}
	if total != 15*15 {
		t.Errorf("the irreps have %d determinants", total)
	}
}
