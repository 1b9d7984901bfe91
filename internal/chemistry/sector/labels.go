package sector

import (
	"cmp"
	"fmt"
	"math/bits"
	"slices"
	"strconv"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/integrals"
	"github.com/wtpm-fci/wtpm/parallel"
)

// convention maps ORBSYM labels to irreps 0 to 7, which multiply by XOR.
type convention struct {
	name  string
	first int // the label of the totally symmetric irrep
}

// PySCF is a Plan's Convention for labels that count from 0.
const PySCF = "PySCF"

var (
	molpro = convention{name: "Molpro", first: 1}
	// PySCF puts the angular momentum of a linear molecule in the tens.
	pyscf = convention{name: PySCF, first: 0}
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

// reading is a convention that the integrals obey, but for some noise.
type reading struct {
	convention
	symmetry *det.Symmetry
	noise    integrals.Noise
}

// recognise returns the first of the conventions that the integrals obey, or else
// what breaks the likeliest.
func recognise(pool *parallel.Pool, m *ham.Molecule, candidates ...convention) (reading, error) {
	var unreadable, broken error
	for _, rule := range candidates {
		symmetry, err := rule.symmetry(m.Labels)
		if err != nil {
			unreadable = err
			continue
		}
		found := findForbidden(pool, m.Integrals, symmetry)
		if found.Harmless() {
			return reading{rule, symmetry, found.Noise}, nil
		}
		broken = cmp.Or(broken, found.contradiction())
	}
	return reading{}, cmp.Or(broken, unreadable)
}
