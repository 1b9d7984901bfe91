package electronic

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/spin"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/operator/fci"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/search/policy"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// chooseSpin sets the electrons and the parities so that no state has less than the
// wanted spin. At Ms = 0, states of even S are even under the exchange of alpha and
// beta, and those of odd S odd.
func (s *Solver[B]) chooseSpin() {
	twiceMs, twiceS := s.Plan.MS2(), s.Multiplicity-1
	flips := s.Plan.Integrals.Restricted() && twiceMs == 0 && s.confinement.mirrored()
	if s.confinement != nil && twiceS > max(twiceMs, -twiceMs) && (!flips || twiceS > 2) { // the determinants fix Ms
		s.Multiplicity, twiceS = 0, -1
	}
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
		s.penalty = s.env.Tuning.Start.FirstPenalty * exchangeScale(s.Plan.Integrals)
	}
}

// exchangeScale returns the mean on-site repulsion, or the largest one-electron
// integral where there is none.
func exchangeScale(in *ham.Integrals) float64 {
	repulsion := 0.0
	for p := range in.Orbitals {
		repulsion += math.Abs(in.Mixed.At(p, p, p, p)) / float64(in.Orbitals)
	}
	return cmp.Or(repulsion, max(slices.Max(in.One[ham.Alpha]), -slices.Min(in.One[ham.Alpha])), 1)
}

func (s *Solver[B]) wantedS2() float64 { return spin.Squared(s.Multiplicity) }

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
			out.Mixed.SetOrdered(p, q, q, p, penalised{in.Mixed, s.penalty}.At(p, q, q, p))
		}
	})
	return &out, nil
}

// penalised is the interaction of unlike spins with that of the penalty.
type penalised struct {
	fci.Tensor
	penalty float64
}

func (penalised) Fold() ham.Fold { return ham.FourFold }

func (v penalised) At(p, q, r, s int) float64 {
	if p == s && q == r {
		return v.Tensor.At(p, q, r, s) - v.penalty
	}
	return v.Tensor.At(p, q, r, s)
}

// In a larger X, S² samples the rows below a weight. In a molecule that costs little more than
// reading X once, but states with many open shells in diffuse rows may have to do with less.
const (
	mostRowsForExactSpin = 50_000
	sureWeight           = 1e-7
	hurriedWeight        = 2e-4
)

// spinMatrix returns S² between the normalised columns of x.
func spinMatrix[B det.Bits](pool *parallel.Pool, x *sparsevec.Matrix[B], scales []float64) linalg.Matrix[float64] {
	pool.Phase("properties")
	if x.Rows() <= mostRowsForExactSpin {
		return fci.SpinSquared(pool, x, scales, 0)
	}
	return fci.SpinSquared(pool, x, scales, sureWeight)
}

// purity returns S² as a search knows it, or nil if spin is not defined.
func (s *Solver[B]) purity() *search.Purity[B] {
	if !s.Plan.Integrals.Restricted() {
		return nil
	}
	return &search.Purity[B]{Impurities: s.impurities, Column: spinColumn[B]}
}

func spinColumn[B det.Bits](row space.Row[B], visit func(space.Row[B], float64)) {
	spin.Column(determinantOf(row), func(d det.Det[B], element float64) { visit(space.Row[B]{Outer: d.Alpha, Inner: d.Beta}, element) })
}

// impurities returns the weight that other spins have in each column of x, at least: the
// distance of its S² from that of the nearest spin, over the spacing there. What the columns have
// of each other does not count, as PT2 couples them and Conclude parts them.
func (s *Solver[B]) impurities(x *sparsevec.Matrix[B], scales []float64) []float64 {
	weights := make([]float64, x.Columns)
	s2 := spinMatrix(s.env.Pool, x, scales)
	parted, _, err := linalg.Eigen(s2)
	order := space.UpTo(x.Columns)
	slices.SortStableFunc(order, func(k, l int) int { return cmp.Compare(s2.At(k, k), s2.At(l, l)) })
	for rank, l := range order {
		if weights[l] = s.impurity(x, l, s2.At(l, l)); err == nil {
			weights[l] = min(weights[l], s.impurity(x, l, parted[rank]))
		}
	}
	return weights
}

func (s *Solver[B]) impurity(x *sparsevec.Matrix[B], column int, s2 float64) float64 {
	spin, step := math.Abs(float64(s.electrons[ham.Alpha]-s.electrons[ham.Beta]))/2, 1.0
	if x.Parity != nil {
		spin, step = (1-x.Parity[column])/2, 2
	}
	for s2 > spin*(spin+1)+s.spacing(spin)/2 {
		spin += step
	}
	return math.Abs(s2-spin*(spin+1)) / s.spacing(spin)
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
			if s.confinement != nil && s.penalty != 0 { // which is taken off the energies
				matrices[state.Sector] = fci.SpinSquared(s.env.Pool, x, scales, 0)
			} else {
				matrices[state.Sector] = spinMatrix(s.env.Pool, x, scales)
			}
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

// intruded reports whether the penalty is too weak for a wanted state.
func (s *Solver[B]) intruded() bool {
	if s.Multiplicity == 0 {
		return false
	}
	states := s.Estimates()[:s.goal.States]
	spins := s.spinMatrices(states)
	return slices.ContainsFunc(states, func(state search.State) bool {
		excess := spins[state.Sector].At(state.Column, state.Column) - s.wantedS2()
		return policy.Intruded(state, excess, s.spacing(float64(s.Multiplicity-1)/2), s.penalty)
	})
}

// firstIntruder returns the rank of the first wanted state that has a higher spin after
// Conclude, or -1. Only a run that was stopped can have one.
func (s *Solver[B]) firstIntruder() int {
	if s.Multiplicity == 0 || s.confinement != nil {
		return -1
	}
	return slices.IndexFunc(s.s2[:min(len(s.s2), s.goal.States)], func(s2 float64) bool { return s2 > s.wantedS2()+1 })
}
