package sector

import (
	"fmt"
	"math"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/integrals"
	"github.com/wtpm-fci/wtpm/parallel"
)

// forbidden is the integrals beyond rounding that a point group does not allow.
type forbidden struct {
	integrals.Noise
	// The largest, or the first that is harmful:
	block string
	index [4]int
	value float64
}

func (f *forbidden) add(block string, index [4]int, value float64) {
	if f.Harmless() && f.Add(math.Abs(value)) {
		f.block, f.index, f.value = block, index, value
	}
}

func (f *forbidden) merge(other forbidden) {
	if f.Harmless() && f.Merge(other.Noise) {
		f.block, f.index, f.value = other.block, other.index, other.value
	}
}

func (f *forbidden) contradiction() error {
	return fmt.Errorf("ORBSYM forbids the %sintegral %d %d %d %d, which is %.3g", f.block, f.index[0], f.index[1], f.index[2], f.index[3], f.value)
}

func findForbidden(pool *parallel.Pool, in *ham.Integrals, symmetry *det.Symmetry) (found forbidden) {
	n, spins, blocks := in.Orbitals, []string{"alpha ", "beta "}, []string{"alpha-beta ", "alpha-alpha ", "beta-beta "}
	if in.Restricted() {
		spins, blocks = []string{""}, []string{""}
	}
	for spin, name := range spins {
		for p := range n {
			for q, value := range in.One[spin][p*n:][:p] {
				if symmetry.Label(p) != symmetry.Label(q) && math.Abs(value) > integrals.Rounding {
					found.add(name, [4]int{p + 1, q + 1}, value)
				}
			}
		}
	}
	// Listing the orbitals outside each irrep spares a branch that cannot be predicted.
	outside := make([][]int, symmetry.Order())
	for g := range outside {
		for s := range n {
			if symmetry.Label(s) != det.Irrep(g) {
				outside[g] = append(outside[g], s)
			}
		}
	}
	tensors := []*ham.Tensor{in.Mixed, in.Same[ham.Alpha], in.Same[ham.Beta]}
	for block := 0; block < len(blocks) && found.Harmless(); block++ {
		t, parts := tensors[block], make([]forbidden, n*n)
		halved := (block > 0 || in.Restricted()) && t.Fold() == ham.EightFold // (pq|rs) = (rs|pq)
		parallel.Chunks(pool, n*n, 16, func(_, lo, hi int) {
			for pq := lo; pq < hi; pq++ {
				p, q := pq/n, pq%n
				for r := 0; r < n && q <= p && !t.Empty(p, q) && (r <= p || !halved); r++ { // (qp|sr) = (pq|rs)
					end := partners(t, r, n)
					for _, s := range outside[symmetry.Label(p)^symmetry.Label(q)^symmetry.Label(r)] {
						if s >= end {
							break
						}
						if value := t.At(p, q, r, s); math.Abs(value) > integrals.Rounding {
							parts[pq].add(blocks[block], [4]int{p + 1, q + 1, r + 1, s + 1}, value)
						}
					}
				}
			}
		})
		for _, part := range parts {
			found.merge(part)
		}
	}
	return found
}

// partners returns the number of orbitals s that give distinct (pq|rs).
func partners(t *ham.Tensor, r, n int) int {
	if t.Fold() == ham.EightFold {
		return r + 1
	}
	return n
}
