package fcidump

import (
	"runtime"

	"github.com/wtpm-fci/wtpm/parallel"
)

// Within one spin a tensor holds both (pq|rs) and (rs|pq). Storing both at once would
// walk down a column, a page apart at each step. So a record is stored once, in the row
// that the file is running along, and the other half is filled in at the end, by tiles.

const (
	tile = 64 // pairs on a side
	// pairsPerWorker keeps small files, where threads would not pay, on one.
	pairsPerWorker = 1024
)

// storeOnce sets an integral of first that was zero, and marks its mirror image as
// missing. It pays for the rows of both, so that a refusal names the line to blame.
func (k *block) storeOnce(row, column int, value float64) error {
	if value == 0 {
		return nil
	}
	for _, pair := range [2]int{row, column} {
		if !k.paid[pair] {
			if err := k.memory.take(8 * k.pairs); err != nil {
				return err
			}
			k.paid[pair] = true
		}
	}
	alongColumn := column == k.lastColumn
	if k.lastColumn = column; alongColumn {
		k.listed[row][column] |= missingInRow
		k.set(column, row, value)
	} else {
		k.listed[row][column] |= missingInColumn
		k.set(row, column, value)
	}
	return nil
}

// stored returns an integral of first, whether or not it has been mirrored.
func (k *block) stored(row, column int) float64 {
	if k.listed[row][column]&missingInRow != 0 {
		return k.at(column, row)
	}
	return k.at(row, column)
}

func (k *block) at(row, column int) float64 {
	pq, rs := k.orbitalsOf[row], k.orbitalsOf[column]
	return k.first.At(pq[0], pq[1], rs[0], rs[1])
}

func (k *block) set(row, column int, value float64) {
	pq, rs := k.orbitalsOf[row], k.orbitalsOf[column]
	k.first.SetOrdered(pq[0], pq[1], rs[0], rs[1], value)
}

// mirror stores what storeOnce left out. Each task writes to rows of its own.
func (k *block) mirror() {
	if !k.sameSpin || k.first == nil {
		return
	}
	pool := parallel.NewPool(parallel.Config{Workers: min(runtime.GOMAXPROCS(0), 1+k.pairs/pairsPerWorker)})
	defer pool.Close()
	parallel.Chunks(pool, k.pairs, tile, func(_, lo, hi int) {
		for left := 0; left < hi; left += tile {
			for row := lo; row < hi; row++ {
				for i, listed := range k.span(row, left) {
					if listed&missingInRow != 0 {
						k.set(row, left+i, k.at(left+i, row))
					}
				}
			}
		}
		for row := lo; row < k.pairs; row++ {
			for i, listed := range k.span(row, lo) {
				if listed&missingInColumn != 0 {
					k.set(lo+i, row, k.at(row, lo+i))
				}
			}
		}
	})
}

// span returns the forms of one row within the tile that begins at a column.
func (k *block) span(row, column int) []forms {
	listed := k.listed[row]
	return listed[min(column, len(listed)):min(column+tile, len(listed))]
}
