package electronic

import (
	"slices"
	"strings"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/chemistry/sector"
	"github.com/wtpm-fci/wtpm/internal/solver/restart"
	"github.com/wtpm-fci/wtpm/internal/space"
)

// Along a curve, orbitals of different irreps change places. Those of one irrep keep their order.

// symmetries precedes the irreps of the orbitals in a shape.
const symmetries = ", orbital symmetries"

// matchOrbitals compares two shapes. If only their orbitals' irreps differ, it gives for each old orbital
// the new one of the same rank within its irrep, or nil if there is none.
func matchOrbitals(old, fresh string) (places []int, alike bool) {
	oldRest, oldLabels, _ := strings.Cut(old, symmetries)
	rest, labels, _ := strings.Cut(fresh, symmetries)
	free := strings.Fields(labels)
	for _, label := range strings.Fields(oldLabels) {
		place := slices.Index(free, label)
		if place < 0 {
			return nil, oldRest == rest
		}
		places, free[place] = append(places, place), ""
	}
	return places, oldRest == rest
}

// reorderHeader moves the orbitals of a checkpoint to their new places.
func reorderHeader[B det.Bits](h *restart.Header, places []int) error {
	n, old := len(places), slices.Clone(h.Rotation)
	for i := 0; len(old) == n*n && i < n*n; i++ {
		h.Rotation[places[i/n]*n+places[i%n]] = old[i]
	}
	for _, texts := range h.Leading {
		for i, text := range texts {
			d, err := sector.Parse[B](text, n)
			if err != nil {
				return err
			}
			d.Alpha, _ = reorder(d.Alpha, places)
			d.Beta, _ = reorder(d.Beta, places)
			texts[i] = sector.Format(d, n)
		}
	}
	return nil
}

// reorder returns a string in the new order of the orbitals, and the sign of that permutation.
func reorder[B det.Bits](s B, places []int) (moved B, sign float64) {
	passed := 0
	for count := 0; !det.IsEmpty(s); count, s = count+1, det.DropFirst(s) {
		place := places[det.First(s)]
		moved, passed = det.Flip(moved, place), passed+count-det.Below(moved, place)
	}
	return moved, det.Sign(passed)
}

func reorderVectors[B det.Bits](old space.Vectors[B], places []int) space.Vectors[B] {
	vectors, p := old, len(old.Parities)
	vectors.Rows = func(visit func(int, B, []B, []float64)) error {
		return old.Rows(func(worker int, alpha B, betas []B, values []float64) {
			alpha, alphaSign := reorder(alpha, places)
			betas, values = slices.Clone(betas), slices.Clone(values)
			for i := range betas {
				var sign float64
				betas[i], sign = reorder(betas[i], places)
				for l := range p {
					values[i*p+l] *= alphaSign * sign
				}
			}
			visit(worker, alpha, betas, values)
		})
	}
	return vectors
}
