package fcidump

import (
	"cmp"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/parallel"
)

// Within one spin a tensor holds both (pq|rs) and (rs|pq). Storing both at once would walk down a
// column, a page apart at each step. So the upper triangle is filled in at the end, by tiles.

const tile = 16 // pairs on a side

// mirror ends the adding. Each task writes to rows of its own.
func (k *block) mirror(pool *parallel.Pool) error {
	for i := range k.stripes {
		k.clash = k.clash.first(k.stripes[i].clash)
	}
	if !k.sameSpin || !k.used() {
		return nil
	}
	filled := make([][2]bool, k.pairs) // a task may not ask a row that another allocates
	for row, pq := range k.orbitalsOf {
		filled[row] = [2]bool{!k.first.Empty(pq[0], pq[1]), !k.second.Empty(pq[0], pq[1])}
	}
	errs := make([]error, k.pairs/tile+1)
	parallel.Chunks(pool, k.pairs, tile, func(_, lo, hi int) {
		for row := lo + 1; row < k.pairs && errs[lo/tile] == nil; row++ {
			for i, t := range [2]*ham.Tensor{k.first, k.second} {
				for column, pq := lo, k.orbitalsOf[row]; column < min(hi, row) && filled[row][i]; column++ {
					if rs := k.orbitalsOf[column]; k.listed[row][column] != 0 && errs[lo/tile] == nil {
						errs[lo/tile] = k.store(t, rs[0], rs[1], pq[0], pq[1], t.At(pq[0], pq[1], rs[0], rs[1]))
					}
				}
			}
		}
	})
	return cmp.Or(errs...)
}
