package fcidump

import (
	"slices"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/integrals"
)

// makeGeneral gives all electrons spin alpha. Within one spin, H is that of any
// fermions in the spin orbitals.
func makeGeneral(m *ham.Molecule) {
	in := m.Integrals
	n, fold := in.Orbitals, in.Mixed.Fold()
	in.One[ham.Beta], in.Same[ham.Beta], in.Mixed = make([]float64, n*n), ham.NewTensor(n, fold), ham.NewTensor(n, fold)
	m.MS2, m.GeneralSpin = m.Electrons, true
}

// separateSpins rewrites a molecule over spin orbitals, given the members of each spin,
// as one over spatial orbitals. It is restricted if the spins have the same integrals.
func (b *body) separateSpins(m *ham.Molecule, members [][]int) error {
	alpha, beta := members[ham.Alpha], members[ham.Beta]
	if m.Labels != nil {
		var places []int
		m.Labels, places = b.pairLabels(pick(m.Labels, alpha), pick(m.Labels, beta))
		beta = slices.Clone(beta)
		for p, place := range places {
			beta[place] = members[ham.Beta][p]
		}
		m.Target = b.molecule.Target
	}
	if m.OrbitalEnergies != nil {
		m.OrbitalEnergies = pick(m.OrbitalEnergies, alpha)
	}
	whole := m.Integrals
	in := &ham.Integrals{Orbitals: len(alpha), Core: whole.Core}
	for spin, orbitals := range [2][]int{alpha, beta} {
		for _, p := range orbitals {
			in.One[spin] = append(in.One[spin], pick(whole.One[ham.Alpha][p*whole.Orbitals:], orbitals)...)
		}
	}
	var tensors [3]*ham.Tensor
	for which, sides := range [3][2][]int{alphaAlpha: {alpha, alpha}, betaBeta: {beta, beta}, alphaBeta: {alpha, beta}} {
		var err error
		if tensors[which], err = b.spinBlock(whole.Mixed, sides[0], sides[1]); err != nil {
			return err
		}
	}
	in.Same, in.Mixed = [2]*ham.Tensor{tensors[alphaAlpha], tensors[betaBeta]}, tensors[alphaBeta]
	m.Integrals = integrals.Restrict(in, 1e-12)
	return nil
}

func pick[T any](values []T, places []int) []T {
	picked := make([]T, len(places))
	for i, place := range places {
		picked[i] = values[place]
	}
	return picked
}

// spinBlock returns the (pq|rs) with p and q from left, and r and s from right.
func (b *body) spinBlock(whole *ham.Tensor, left, right []int) (*ham.Tensor, error) {
	n := len(left)
	k, out := newBlock(n, false, b.memory), ham.NewTensor(n, whole.Fold())
	for p, i := range left {
		for q, j := range left[:p+1] {
			for rs := 0; rs < n*n && !whole.Empty(i, j); rs++ {
				if err := k.store(out, p, q, rs/n, rs%n, whole.At(i, j, right[rs/n], right[rs%n])); err != nil {
					return nil, err
				}
			}
		}
	}
	return out, nil
}
