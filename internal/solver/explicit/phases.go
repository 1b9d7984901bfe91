package explicit

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/parallel"
)

// separatePhases makes the reported states orthogonal as complex vectors. In the real
// form z and iz are two states, and among degenerate ones both might be reported. This is
// Gram-Schmidt on the columns, in order of energy, against each chosen z and its iz.
func (s *Solver) separatePhases() {
	x, states, scales := s.X(0), s.Search.Estimates(), s.Scales(0)
	p, turn := x.Columns, s.quarterTurn()
	rotation := linalg.New[float64](p, p)
	var taken [][]float64
	for _, state := range states {
		v := make([]float64, p)
		v[state.Column] = 1
		for _, u := range taken {
			floats.AddScaled(v, -floats.Dot(u, v), u)
		}
		// Of the columns that are left of a degenerate set, some keep at least this much.
		if norm := floats.Norm(v, 2); norm*norm > 1/float64(p) && len(taken) < s.Goal().States {
			floats.Scale(1/norm, v)
			column, turned := states[len(taken)].Column, make([]float64, p)
			for k := range p {
				rotation.Set(k, column, v[k]*scales[k]/scales[column])
				turned[k] = floats.Dot(turn.Row(k), v)
			}
			taken = append(taken, v, turned)
		}
	}
	// Far from convergence, iz is not among the columns, and they stay as they are.
	for k := 1; k < len(taken); k += 2 {
		if math.Abs(floats.Norm(taken[k], 2)-1) > 0.01 {
			return
		}
	}
	if len(taken) == s.Goal().States {
		linalg.Transform(s.env.Pool, rotation.Data, p, x.Values)
	}
}

// quarterTurn returns the matrix of z → iz between the normalised columns.
func (s *Solver) quarterTurn() linalg.Matrix[float64] {
	x, scales := s.X(0), s.Scales(0)
	turn, tasks := linalg.New[float64](x.Columns, x.Columns), min(len(x.Spans), 1024)
	parallel.Sum(s.env.Pool, tasks, turn.Data, func(_, task int, sums []float64) {
		for block := task; block < len(x.Spans); block += tasks {
			for row := x.Spans[block].Start; row < x.Spans[block].End; row++ {
				inner := x.Inner.Keys()[x.Members[row]][0]
				if other := x.Find(x.Outer.Keys()[block], Key{inner ^ 1}); other >= 0 {
					linalg.AddOuter(sums, float64(2*int(inner&1)-1), x.Row(row), x.Row(other))
				}
			}
		}
	})
	for i := range turn.Data {
		turn.Data[i] *= scales[i/turn.Cols] * scales[i%turn.Cols]
	}
	return turn
}
