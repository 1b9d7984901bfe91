package handover

import (
	"fmt"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/chemistry/density"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/space"
)

// SetList gives the states the rows of their one matrix, and their coefficients on those. It leaves out
// the rows whose every coefficient is below least.
func SetList[B det.Bits](s *States, vectors []density.State[B], least float64) {
	x := vectors[0].X
	s.Listed, s.Mirrored, s.List = true, x.Parity != nil, nil
	for k, v := range vectors {
		s.Each[k].Parity, s.Each[k].Array = space.ParitiesOf(x)[v.Column], nil
	}
	for block, alpha := range x.Outer.Keys() {
		for row := x.Computed(block).Start; row < x.Computed(block).End; row++ {
			if least > 0 && !slices.ContainsFunc(vectors, func(v density.State[B]) bool { return math.Abs(v.Scale*x.Row(row)[v.Column]) >= least }) {
				continue
			}
			for _, spin := range [2]B{alpha, x.Inner.Keys()[x.Members[row]]} {
				for i := range len(spin) {
					s.List = append(s.List, math.Float64frombits(spin[i]))
				}
			}
			for k, v := range vectors {
				s.Each[k].Array = append(s.Each[k].Array, v.Scale*x.Row(row)[v.Column])
			}
		}
	}
}

// Sketch returns listed states without any emphasis.
func Sketch[B det.Bits](s States) (sketch search.Sketch[B], err error) {
	words := len(*new(B))
	sketch.Rows = make([]space.Row[B], len(s.List)/2/words)
	for i := range sketch.Rows {
		for j := range words {
			sketch.Rows[i].Outer[j], sketch.Rows[i].Inner[j] = math.Float64bits(s.List[2*i*words+j]), math.Float64bits(s.List[(2*i+1)*words+j])
		}
	}
	sketch.Values = linalg.New[float64](len(sketch.Rows), len(s.Each))
	for k, state := range s.Each {
		if len(state.Array) != len(sketch.Rows) || len(sketch.Rows) == 0 {
			return sketch, fmt.Errorf("a state has %d coefficients for %d determinants", len(state.Array), len(sketch.Rows))
		}
		sketch.Parities = append(sketch.Parities, state.Parity)
		for i, value := range state.Array {
			sketch.Values.Set(i, k, value)
		}
	}
	return sketch, nil
}
