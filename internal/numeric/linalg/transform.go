package linalg

import (
	"slices"

	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/parallel"
)

// The matrices of this file are plain slices with p columns.

// AddGram adds weight·aᵀb to the p×p matrix m.
func AddGram(m []float64, weight float64, a, b []float64, p int) {
	kernel.Product(m[:p*p], kernel.Strided{Values: a, Across: 1, Along: p}, b, p, weight)
}

// AddProduct adds a·r to c, where r is p×p.
func AddProduct(c, a, r []float64, p int) {
	kernel.Product(c, kernel.Strided{Values: a, Across: p, Along: 1}, r[:p*p], p, 1)
}

// Transform replaces each of some matrices by its product with the p×p matrix r.
func Transform(pool *parallel.Pool, r []float64, p int, matrices ...[]float64) {
	const valuesAtOnce, mostTasks = 256, 2048
	longest := 0
	for _, values := range matrices {
		longest = max(longest, len(values))
	}
	step, buffers := max(valuesAtOnce/p, 4)*p, make([][]float64, pool.Workers())
	parallel.Chunks(pool, longest, (4+longest/step/mostTasks)*step, func(worker, lo, hi int) {
		if buffers[worker] == nil {
			buffers[worker] = make([]float64, step)
		}
		for _, values := range matrices {
			for piece := range slices.Chunk(values[min(lo, len(values)):min(hi, len(values))], step) {
				old := append(buffers[worker][:0], piece...)
				clear(piece)
				AddProduct(piece, old, r, p)
			}
		}
	})
}
