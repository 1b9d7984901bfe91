package electronic

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/operator/fci"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// chooseSpin sets the electrons and the parities so that no state has less than the
// wanted spin. At Ms = 0, states of even S are even under the exchange of alpha and
// beta, and those of odd S odd.
func (s *Solver[B]) chooseSpin() {
	twiceMs, twiceS := s.Plan.MS2(), s.Multiplicity-1
	flips := s.Plan.Integrals.Restricted() && twiceMs == 0
	switch {
	case flips && s.Multiplicity == 0:
		s.parities = []float64{1, -1}
	case flips && twiceS <= 2:
		s.parities = []float64{det.Sign(twiceS / 2)}
	case twiceS > max(twiceMs, -twiceMs):
		total := s.electrons[ham.Alpha] + s.electrons[ham.Beta]
		s.electrons, s.starts = [2]int{(total + twiceS) / 2, (total - twiceS) / 2}, nil
		s.Note(fmt.Sprintf("states of multiplicity %d are found, and shown, in their component with MS2 = %d", s.Multiplicity, twiceS))
	}
	if s.Multiplicity != 0 {
		s.penalty = firstPenalty * exchangeScale(s.Plan.Integrals)
	}
}

// A weak penalty disturbs the search least. It is raised if it does not suffice.
const firstPenalty = 0.02

// exchangeScale returns the mean on-site repulsion, or the largest one-electron
// integral where there is none.
func exchangeScale(in *ham.Integrals) float64 {
	repulsion := 0.0
	for p := range in.Orbitals {
		repulsion += math.Abs(in.Mixed.At(p, p, p, p)) / float64(in.Orbitals)
	}
	return cmp.Or(repulsion, max(slices.Max(in.One[ham.Alpha]), -slices.Min(in.One[ham.Alpha])), 1)
}

func (s *Solver[B]) wantedS2() float64 { return float64(s.Multiplicity*s.Multiplicity-1) / 4 }

// penalise returns H + penalty·(S² - S(S+1)), which raises every higher spin and leaves
// the wanted one alone. S² is itself an interaction of unlike spins.
func (s *Solver[B]) penalise(in *ham.Integrals) (*ham.Integrals, error) {
	n, out := in.Orbitals, *in
	if err := s.env.Budget.Reserve(8 * int64(n*n) * int64(n*n) / int64(max(s.Plan.Symmetry.Order()/2, 1))); err != nil {
		return nil, err
	}
	out.Core += s.penalty * (fci.SpinConstant(s.electrons) - s.wantedS2())
	out.Mixed = ham.NewBlockedTensor(n, ham.FourFold, s.Plan.Symmetry)
	s.env.Pool.Run(n, func(_, p int) {
		for q := range p + 1 {
			for rs := 0; rs < n*n && !in.Mixed.Empty(p, q); rs++ {
				out.Mixed.SetOrdered(p, q, rs/n, rs%n, in.Mixed.At(p, q, rs/n, rs%n))
			}
			out.Mixed.SetOrdered(p, q, q, p, in.Mixed.At(p, q, q, p)-s.penalty)
		}
	})
	return &out, nil
}

// In a larger X, S² samples the rows below a weight. In a molecule that costs little more than
// reading X once, but states with many open shells in diffuse rows may have to do with less.
const (
	mostRowsForExactSpin = 50_000
	sureWeight           = 1e-7
	hurriedWeight        = 2e-4
)

// spinMatrix returns S² between the normalised columns of x.
func (s *Solver[B]) spinMatrix(x *sparsevec.Matrix[B], scales []float64) linalg.Matrix[float64] {
	s.env.Pool.Phase("properties")
	if x.Rows() <= mostRowsForExactSpin {
		return fci.SpinSquared(s.env.Pool, x, scales, 0)
	}
	return fci.SpinSquared(s.env.Pool, x, scales, sureWeight)
}

// impurities returns the weight that other spins have in each column of x, at least: the
// distance of its S² from that of the nearest spin, over the spacing there.
func (s *Solver[B]) impurities(x *sparsevec.Matrix[B], scales []float64) []float64 {
	weights := make([]float64, x.Columns)
	if !s.Plan.Integrals.Restricted() {
		return weights
	}
	s2 := s.spinMatrix(x, scales)
	for l := range weights {
		spin, step := math.Abs(float64(s.electrons[ham.Alpha]-s.electrons[ham.Beta]))/2, 1.0
		if x.Parity != nil {
			spin, step = (1-x.Parity[l])/2, 2
		}
		for s.Multiplicity == 0 && s2.At(l, l) > spin*(spin+1)+s.spacing(spin)/2 {
			spin += step
		}
		weights[l] = math.Abs(s2.At(l, l)-spin*(spin+1)) / s.spacing(spin)
	}
	return weights
}

// spinMatrices returns that of each sector that holds one of the states.
func (s *Solver[B]) spinMatrices(states []search.State) map[int]linalg.Matrix[float64] {
	matrices := map[int]linalg.Matrix[float64]{}
	for _, state := range states {
		if _, done := matrices[state.Sector]; done {
			continue
		}
		x, scales := s.X(state.Sector), s.Scales(state.Sector)
		err := s.env.Pool.Interruptible(cmp.Or(s.Hurry, context.Background()), func() error {
			matrices[state.Sector] = s.spinMatrix(x, scales)
			return nil
		})
		if err != nil {
			matrices[state.Sector], s.hurried = fci.SpinSquared(s.env.Pool, x, scales, hurriedWeight), true
		}
	}
	return matrices
}

// spacing returns the rise of S² from a spin to the next that a state of it can mix with.
func (s *Solver[B]) spacing(spin float64) float64 {
	if s.parities != nil {
		return 4*spin + 6
	}
	return 2*spin + 2
}

// intruded reports whether the penalty is too weak: a wanted state is mostly of a higher spin, or
// has more of one than the missing determinants explain. Those would gain at least what it costs.
func (s *Solver[B]) intruded() bool {
	if s.Multiplicity == 0 {
		return false
	}
	states := s.Estimates()[:s.goal.States]
	spins := s.spinMatrices(states)
	return slices.ContainsFunc(states, func(state search.State) bool {
		excess := spins[state.Sector].At(state.Column, state.Column) - s.wantedS2()
		unexplained := state.PT2 == nil || s.penalty*excess > -2**state.PT2
		return excess > s.spacing(float64(s.Multiplicity-1)/2)/2 || excess > 1 && unexplained
	})
}

// firstIntruder returns the rank of the first wanted state that has a higher spin after
// Conclude, or -1. Only a run that was stopped can have one.
func (s *Solver[B]) firstIntruder() int {
	if s.Multiplicity == 0 {
		return -1
	}
	return slices.IndexFunc(s.s2[:min(len(s.s2), s.goal.States)], func(s2 float64) bool { return s2 > s.wantedS2()+1 })
}

// purify makes the wanted states spin-pure where they are degenerate within their
// errors, with guards too, and returns S² of each state.
func (s *Solver[B]) purify(states []search.State) ([]float64, error) {
	s2 := make([]float64, len(states))
	for sector, spin := range s.spinMatrices(states[:s.goal.States]) {
		x, scales := s.X(sector), s.Scales(sector)
		rotation, turned := linalg.New[float64](x.Columns, x.Columns), false
		for l := range x.Columns {
			rotation.Set(l, l, 1)
		}
		for _, set := range s.degenerateSets(states, sector) {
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

// degenerateSets groups the states of a sector that have one parity and cannot be told apart.
func (s *Solver[B]) degenerateSets(states []search.State, sector int) [][]int {
	var sets [][]int
	for k, state := range states {
		if state.Sector != sector {
			continue
		}
		i := slices.IndexFunc(sets, func(set []int) bool {
			last := states[set[len(set)-1]]
			return s.X(sector).Coupled(last.Column, state.Column) && state.Energy-last.Energy <= state.Error+last.Error+1e-8*s.EnergyScale()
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

// separateSpins diagonalises S² in a degenerate set, and then the energy within each spin. It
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
