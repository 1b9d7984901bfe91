package electronic

import (
	"cmp"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/search"
)

// purify makes the wanted states spin-pure where that costs less than their
// errors, with guards too, and returns S² of each state.
func (s *Solver[B]) purify(states []search.State) ([]float64, error) {
	s2 := make([]float64, len(states))
	for sector, spin := range s.spinMatrices(states[:s.goal.States]) {
		x, scales := s.X(sector), s.Scales(sector)
		rotation, turned := linalg.New[float64](x.Columns, x.Columns), false
		for l := range x.Columns {
			rotation.Set(l, l, 1)
		}
		for _, set := range s.mixedSets(states, sector, spin) {
			columns, energies := make([]int, len(set)), make([]float64, len(set))
			for i, k := range set {
				columns[i], energies[i] = states[k].Column, states[k].Energy-s.Shift()
				s2[k] = spin.At(columns[i], columns[i])
			}
			pure, err := separateSpins(spin.Pick(columns), energies)
			if err != nil {
				return nil, err
			}
			for j, state := range pure {
				s2[set[j]], turned = state.s2, true
				for i, value := range state.vector {
					rotation.Set(columns[i], columns[j], value*scales[columns[i]]/scales[columns[j]])
				}
			}
		}
		if turned {
			linalg.Transform(s.env.Pool, rotation.Data, x.Columns, x.Values)
		}
	}
	return s2, nil
}

// mayTurn reports whether two states may be rotated to pure spins: they cannot be told apart, or
// they are visibly mixed, by an angle θ whose undoing moves their energies by θ²·gap, within the errors.
func mayTurn(lower, upper search.State, spin linalg.Matrix[float64], resolution float64) bool {
	const visibleWeight = 1e-4
	k, l := lower.Column, upper.Column
	gap, step := upper.Energy-lower.Energy, spin.At(l, l)-spin.At(k, k)
	weight := math.Pow(spin.At(k, l)/step, 2)
	return gap <= lower.Error+upper.Error+resolution ||
		math.Abs(step) > 1 && weight > visibleWeight && weight*gap <= min(lower.Error, upper.Error)
}

// mixedSets groups the states of a sector that have one parity and may be turned into each other.
func (s *Solver[B]) mixedSets(states []search.State, sector int, spin linalg.Matrix[float64]) [][]int {
	var sets [][]int
	for k, state := range states {
		if state.Sector != sector {
			continue
		}
		i := slices.IndexFunc(sets, func(set []int) bool {
			return slices.ContainsFunc(set, func(j int) bool {
				return s.X(sector).Coupled(states[j].Column, state.Column) && mayTurn(states[j], state, spin, 1e-8*s.EnergyScale())
			})
		})
		if i < 0 {
			sets, i = append(sets, nil), len(sets)
		}
		sets[i] = append(sets[i], k)
	}
	return sets
}

type pureState struct {
	energy, s2 float64
	vector     []float64
}

// separateSpins diagonalises S² in a mixed set, and then the energy within each spin. It
// returns the states by ascending energy, or nil if they were pure already or the set
// holds no pure states.
func separateSpins(spin linalg.Matrix[float64], energies []float64) ([]pureState, error) {
	n, mixing := len(energies), 0.0
	for i, value := range spin.Data {
		if i/n != i%n {
			mixing = max(mixing, math.Abs(value))
		}
	}
	if mixing < 1e-3 {
		return nil, nil
	}
	s2, basis, err := linalg.Eigen(spin)
	if err != nil {
		return nil, err
	}
	twiceS := func(j int) float64 { return math.Sqrt(1+4*max(s2[j], 0)) - 1 }
	var states []pureState
	for first, last := 0, 0; first < n; first = last {
		for ; last < n && twiceS(last)-twiceS(first) < 1; last++ {
			if math.Abs(twiceS(last)-math.Round(twiceS(last))) > 0.25 {
				return nil, nil
			}
		}
		h := linalg.New[float64](last-first, last-first)
		for i, energy := range energies {
			linalg.AddOuter(h.Data, energy, basis.Row(i)[first:last], basis.Row(i)[first:last])
		}
		values, vectors, err := linalg.Eigen(h)
		if err != nil {
			return nil, err
		}
		for j, value := range values {
			state := pureState{energy: value, vector: make([]float64, n)}
			for k := first; k < last; k++ {
				c := vectors.At(k-first, j)
				state.s2 += c * c * s2[k]
				for i := range n {
					state.vector[i] += c * basis.At(i, k)
				}
			}
			states = append(states, state)
		}
	}
	slices.SortStableFunc(states, func(a, b pureState) int { return cmp.Compare(a.energy, b.energy) })
	return states, nil
}
