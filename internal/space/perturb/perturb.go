// Package perturb looks at the rows outside X. Their Epstein-Nesbet second-order energy is
//
//	PT2_l = -Σ y_kl² / (A_kk - λ_l),   Y = AX with normalised columns
//
// A random sample of the rows gives that sum without bias, and tells how many rows hold how much
// of it (sample.go). Only if X is to grow does a pass list the rows that promise most (pass.go).
package perturb

import (
	"context"
	"math"

	"github.com/wtpm-fci/wtpm/internal/numeric/poisson"
	"github.com/wtpm-fci/wtpm/internal/numeric/share"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Operator is a matrix A seen from the rows of one X. Calls with different workers
// run concurrently. A row is named by its outer and its inner key.
type Operator[K sparsevec.Key] interface {
	// Energies sets out to the diagonal of A on rows of one block.
	Energies(worker int, outer K, inners []K, out []float64)

	// Draw gives found random rows that some rows j of a block are coupled to. Each element has an
	// exposure of about rate(j)·A_ij². It looks at a part of the elements of each row.
	Draw(worker, block int, rows sparsevec.Span, part share.Share, rate func(row int) float64, clock *poisson.Clock, found func(outer, inner K))
	// Strongest bounds Σ A_ij² in a row, or is zero if no row takes long to draw from.
	Strongest() float64
	// MultiplyRows sets y to AX on some rows outside X, each followed by the sum of its exposures.
	MultiplyRows(ctx context.Context, rows [][2]K, rate func(row int) float64, y []float64)
	// RowBytes estimates the memory that it takes for each row.
	RowBytes() int64

	// Rank prepares for Reach and MultiplyOutside, given the factors by which the columns count.
	Rank(scales []float64)
	// Unrank frees what Rank made.
	Unrank()
	// Reach calls found with every block to which a block of X gives terms above a cut.
	Reach(worker, block int, cut float64, found func(target K, link uint64))
	// MultiplyOutside adds a part of the terms of a block of AX to sums, given its links from Reach. It may leave out terms
	// with |A_ij x_j| ≤ cut, and the rows of X. If X is mirrored it covers one row of each pair.
	MultiplyOutside(worker int, target K, links []uint64, cut float64, part share.Share, sums *sparsevec.Accumulator[K])
}

// Subject is an X with its Ritz vectors. Its lists have one entry for each column.
type Subject[K sparsevec.Key] struct {
	Pool   *parallel.Pool
	Memory *offheap.Ledger
	Team   *ranks.Team // if not nil, shares the work

	X        *sparsevec.Matrix[K]
	A        Operator[K]
	Values   []float64 // the Ritz values
	Scales   []float64 // factors that normalise the columns
	Emphasis []float64 // a row's gain is the largest of emphasis times |PT2 term|
}

// copies returns how many rows one stands for. A row that is its own mirror image loses its odd columns.
func (s *Subject[K]) copies(outer, inner K, y []float64) float64 {
	if s.X.Parity == nil {
		return 1
	}
	if outer != inner {
		return 2
	}
	for l, parity := range s.X.Parity {
		y[l] *= max(parity, 0)
	}
	return 1
}

// denominator returns that of a PT2 term. It is never taken smaller than |y|, the exact lowering of
// two degenerate states. Such a row gains much, and enters X.
func denominator(y, gap float64) float64 {
	// This is max without a branch, as the second number is not negative.
	return math.Float64frombits(uint64(max(int64(math.Float64bits(gap)), int64(math.Float64bits(math.Abs(y)+math.SmallestNonzeroFloat32)))))
}
