package sector

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"math/bits"
	"slices"
	"strconv"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
)

// noise is the size up to which a forbidden integral is put down to rounding.
const noise = 1e-6

// convention maps ORBSYM labels to irreps 0 to 7, which multiply by XOR.
type convention struct {
	name  string
	first int // the label of the totally symmetric irrep
}

var (
	molpro = convention{name: "Molpro", first: 1}
	// PySCF puts the angular momentum of a linear molecule in the tens.
	pyscf = convention{name: "PySCF", first: 0}
)

func (c convention) irrep(label int) (det.Irrep, bool) {
	if c == pyscf && label > 0 {
		label %= 10
	}
	return det.Irrep(label - c.first), label >= c.first && label < c.first+8
}

func (c convention) label(irrep det.Irrep) int { return int(irrep) + c.first }

func (c convention) labels(order int) []string {
	labels := make([]string, order)
	for g := range labels {
		labels[g] = strconv.Itoa(c.label(det.Irrep(g)))
	}
	return labels
}

// symmetry returns the smallest group that holds the labels.
func (c convention) symmetry(labels []int) (*det.Symmetry, error) {
	irreps := make([]det.Irrep, len(labels))
	for p, label := range labels {
		var ok bool
		if irreps[p], ok = c.irrep(label); !ok {
			return nil, fmt.Errorf("ORBSYM gives orbital %d the label %d, which is no point-group label of %s", p+1, label, c.name)
		}
	}
	return det.NewSymmetry(irreps, pointGroup(int(slices.Max(irreps)))...)
}

// pointGroup returns the cyclic factors of the smallest group that has this irrep.
func pointGroup(irrep int) []int { return slices.Repeat([]int{2}, bits.Len(uint(irrep))) }

// recognise returns the first of the conventions that the integrals obey, or else
// what breaks the likeliest.
func recognise(m *ham.Molecule, candidates ...convention) (convention, *det.Symmetry, error) {
	var unreadable, broken error
	for _, rule := range candidates {
		symmetry, err := rule.symmetry(m.Labels)
		if err != nil {
			unreadable = err
			continue
		}
		if err = checkForbidden(m.Integrals, symmetry); err == nil {
			return rule, symmetry, nil
		}
		broken = cmp.Or(broken, err)
	}
	return convention{}, nil, cmp.Or(broken, unreadable)
}

// checkForbidden names an integral that a point group forbids, if there is one.
func checkForbidden(in *ham.Integrals, symmetry *det.Symmetry) error {
	n, spins, blocks := in.Orbitals, []string{"alpha ", "beta "}, []string{"alpha-beta ", "alpha-alpha ", "beta-beta "}
	if in.Restricted() {
		spins, blocks = []string{""}, []string{""}
	}
	for spin, name := range spins {
		for p := range n {
			for q, value := range in.One[spin][p*n:][:p] {
				if symmetry.Label(p) != symmetry.Label(q) && math.Abs(value) > noise {
					return contradiction(name, [4]int{p + 1, q + 1}, value)
				}
			}
		}
	}
	tensors := []*ham.Tensor{in.Mixed, in.Same[ham.Alpha], in.Same[ham.Beta]}
	for block, name := range blocks {
		if err := checkTensor(name, tensors[block], n, symmetry, block > 0 || in.Restricted()); err != nil {
			return err
		}
	}
	return nil
}

// checkTensor visits about half the integrals if they are symmetric, (pq|rs) = (rs|pq).
func checkTensor(name string, t *ham.Tensor, n int, symmetry *det.Symmetry, symmetric bool) error {
	// Listing the orbitals outside each irrep spares a branch that cannot be predicted.
	outside := make([][]int, symmetry.Order())
	for g := range outside {
		for s := range n {
			if symmetry.Label(s) != det.Irrep(g) {
				outside[g] = append(outside[g], s)
			}
		}
	}
	for p, q := range orbitalPairs(t, n) {
		pq, rows := symmetry.Label(p)^symmetry.Label(q), n
		if symmetric && t.Fold() == ham.EightFold {
			rows = p + 1
		}
		for r := range rows {
			end := partners(t, r, n)
			for _, s := range outside[pq^symmetry.Label(r)] {
				if s >= end {
					break
				}
				if value := t.At(p, q, r, s); math.Abs(value) > noise {
					return contradiction(name, [4]int{p + 1, q + 1, r + 1, s + 1}, value)
				}
			}
		}
	}
	return nil
}

// orbitalPairs yields the pairs q ≤ p that begin a non-zero (pq|rs). The other
// integrals follow from (qp|sr) = (pq|rs).
func orbitalPairs(t *ham.Tensor, n int) iter.Seq2[int, int] {
	return func(yield func(p, q int) bool) {
		for p := range n {
			for q := range p + 1 {
				if !t.Empty(p, q) && !yield(p, q) {
					return
				}
			}
		}
	}
}

// partners returns the number of orbitals s that give distinct (pq|rs).
func partners(t *ham.Tensor, r, n int) int {
	if t.Fold() == ham.EightFold {
		return r + 1
	}
	return n
}

func contradiction(block string, index [4]int, value float64) error {
	return fmt.Errorf("ORBSYM forbids the %sintegral %d %d %d %d, which is %.3g", block, index[0], index[1], index[2], index[3], value)
}
