// Package davidson finds the lowest eigenvectors of a real symmetric matrix A from its products.
//
// It keeps an orthonormal basis V with AV, and the columns are the lowest Ritz vectors in
// that. A step adds preconditioned residuals to the basis. A full basis restarts from its
// lowest Ritz vectors and those of the step before, which keeps the iteration locally optimal,
// as LOBPCG is, and almost as quick as one that never restarts (Stathopoulos's GD+k).
package davidson

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
)

// FewestSpare vectors beside the columns allow a step: one of the last, and two new ones.
const FewestSpare = 3

// Matrix is A.
type Matrix struct {
	// Diagonal has the length of a vector, which is a multiple of kernel.TileWidth. Elements that
	// are zero in all vectors that are added stay so, if products leave them so.
	Diagonal []float64
	Multiply func(ctx context.Context, products, vectors [][]float64) error
}

// Basis is an iteration under way. An error of any method leaves the columns as they were.
type Basis struct {
	// Values are the Ritz values θ of the columns, ascending, and Residuals the norms ‖Ax - θx‖.
	// A change makes new slices.
	Values, Residuals []float64

	tall
	matrix            Matrix
	vectors, products [][]float64            // of V and AV, and then unused ones
	projected         linalg.Matrix[float64] // VᵀAV
	// The rows of ritz give the columns in terms of V, and then some higher Ritz vectors. Those of
	// previous give the columns before the last step, in terms of the basis as far as it went.
	ritz, previous linalg.Matrix[float64]
}

// New returns a basis without columns.
func New(pool *parallel.Pool, memory *offheap.Ledger, matrix Matrix) *Basis {
	return &Basis{tall: newTall(pool, memory, len(matrix.Diagonal)), matrix: matrix}
}

func (b *Basis) size() int { return b.projected.Rows }

// Spare returns how many vectors the basis may have beside the columns. Each takes the memory of two.
func (b *Basis) Spare() int { return len(b.vectors) - len(b.Values) }

// SetSpare changes Spare, and forgets the steps so far.
func (b *Basis) SetSpare(spare int) {
	if b.size() > len(b.Values) {
		b.rebase(b.ritz.Slice(0, len(b.Values)))
	}
	for _, list := range []*[][]float64{&b.vectors, &b.products} {
		capacity := len(b.Values) + spare
		for len(*list) < capacity {
			*list = append(*list, offheap.Shared[float64](b.memory, b.length))
		}
		for _, vector := range (*list)[capacity:] {
			offheap.Free(b.memory, vector)
		}
		*list = (*list)[:capacity]
	}
}

// Keep drops all but some columns, which are in ascending order, and leaves no spare vectors.
func (b *Basis) Keep(columns []int) {
	if len(columns) < len(b.Values) {
		kept := linalg.New[float64](len(columns), b.size())
		values, residuals := make([]float64, len(columns)), make([]float64, len(columns))
		for i, l := range columns {
			copy(kept.Row(i), b.ritz.Row(l))
			values[i], residuals[i] = b.Values[l], b.Residuals[l]
		}
		b.rebase(kept)
		b.Values, b.Residuals = values, residuals
	}
	b.SetSpare(0)
}

// Blanks returns so many vectors of zeros, to be filled before Accept.
func (b *Basis) Blanks(count int) [][]float64 {
	b.SetSpare(0)
	b.SetSpare(count)
	return b.vectors[b.size():]
}

// Accept adds a column for each of the blanks that does not depend on the others.
func (b *Basis) Accept(ctx context.Context) error {
	defer b.SetSpare(0)
	return b.extend(ctx, b.Spare(), math.MaxInt, nil)
}

// Column writes one to out.
func (b *Basis) Column(column int, out []float64) {
	b.combine(b.ritz.Slice(column, column+1), b.vectors, [][]float64{out})
}

// Step improves the first of some columns: one for every three spare vectors. The residual of
// a column of value θ is divided by
//
//	max(A_ii - min(θ, ceiling), 0) + floor
//
// As that is positive, a step always descends, and never heads for a state in the interior.
func (b *Basis) Step(ctx context.Context, active []int, ceiling, floor float64) error {
	active = active[:min(len(active), b.Spare()/FewestSpare)]
	if b.size()+len(active) > len(b.vectors) {
		b.restart(active)
	}
	residuals, fresh := b.residualsOf(active), b.vectors[b.size():]
	return b.extend(ctx, len(active), len(b.Values), func(worker, first, last int) {
		diagonal := b.matrix.Diagonal[first:last]
		for i, residual := range b.apply(worker, residuals, first, last) {
			shift, out := min(b.Values[active[i]], ceiling), fresh[i][first:last]
			for j, value := range residual {
				height := diagonal[j] - shift
				out[j] = value / ((height+math.Abs(height))/2 + floor) // max would also look for NaNs
			}
		}
	})
}

// restart keeps the lowest Ritz vectors, and the previous ones of the active columns.
func (b *Basis) restart(active []int) {
	n := b.size()
	lowest := min(b.ritz.Rows, len(b.Values)+(b.Spare()-2*len(active))/2)
	kept := linalg.Matrix[float64]{Rows: lowest, Cols: n, Data: slices.Clone(b.ritz.Data[:lowest*n])}
	for _, l := range active {
		if l >= b.previous.Rows {
			continue
		}
		direction := make([]float64, n)
		copy(direction, b.previous.Row(l))
		for k := range 2 * kept.Rows { // twice, against rounding
			floats.AddScaled(direction, -floats.Dot(direction, kept.Row(k%kept.Rows)), kept.Row(k%kept.Rows))
		}
		if norm := floats.Norm(direction, 2); norm > 1e-14 {
			floats.Scale(1/norm, direction)
			kept.Rows, kept.Data = kept.Rows+1, append(kept.Data, direction...)
		}
	}
	b.rebase(kept)
}

// rebase replaces the basis by combinations of it, which start with the columns.
func (b *Basis) rebase(rows linalg.Matrix[float64]) {
	b.combine(rows, b.vectors, b.vectors)
	b.combine(rows, b.products, b.products)
	half := linalg.Mul(rows, b.projected)
	b.projected, b.ritz, b.previous = linalg.New[float64](rows.Rows, rows.Rows), linalg.New[float64](rows.Rows, rows.Rows), linalg.Matrix[float64]{}
	for i := range rows.Rows {
		for j := range i + 1 {
			b.setProjected(i, j, floats.Dot(half.Row(i), rows.Row(j)))
		}
		b.ritz.Set(i, i, 1)
	}
	b.ritz = b.ritz.Slice(0, min(rows.Rows, len(b.Values)))
}

func (b *Basis) setProjected(i, j int, value float64) {
	b.projected.Set(i, j, value)
	b.projected.Set(j, i, value)
}

// Renew rids the basis of the rounding errors that many steps leave in VᵀV and VᵀAV.
func (b *Basis) Renew() error {
	b.pool.Phase("step")
	n, ritz, previous := b.size(), b.ritz, b.previous
	inverseRoot := b.overlaps(b.vectors[:n], b.vectors[:n], nil) // to first order, 1 - (VᵀV - 1)/2
	floats.Scale(-0.5, inverseRoot.Data)
	for i := range n {
		inverseRoot.Data[i*n+i] += 1.5
	}
	b.rebase(inverseRoot)
	b.ritz, b.previous = ritz, previous
	return b.solve(b.projectedWith(0, n), len(b.Values))
}

// extend adds the next count vectors to the basis, which then has up to so many columns.
// Fill, unless nil, writes a range of those vectors.
func (b *Basis) extend(ctx context.Context, count, columns int, fill func(worker, first, last int)) error {
	b.pool.Phase("step")
	old, ritz := b.size(), b.ritz
	count, err := b.orthonormalise(count, fill)
	if err != nil || count == 0 {
		return err
	}
	b.pool.Phase("multiply")
	if err := b.matrix.Multiply(ctx, b.products[old:][:count], b.vectors[old:][:count]); err != nil {
		return err
	}
	b.pool.Phase("step")
	previous := ritz.Slice(0, len(b.Values))
	if err := b.solve(b.projectedWith(old, old+count), min(columns, old+count)); err != nil {
		return err
	}
	b.previous = previous
	return nil
}

// orthonormalise makes the next count vectors orthonormal to the basis and each other, and
// returns how many are left once dependent ones are dropped.
func (b *Basis) orthonormalise(count int, fill func(worker, first, last int)) (int, error) {
	// Shares of a squared norm. Where less than enough is left, the result has lost digits.
	const dependent, enough = 1e-13, 1e-2
	for old := b.size(); count > 0; fill = nil {
		overlaps := b.overlaps(b.vectors[old:][:count], b.vectors[:old+count], fill)
		gram, scales := linalg.New[float64](count, count), make([]float64, count)
		for i := range count {
			if norm := overlaps.At(i, old+i); norm != 0 {
				scales[i] = 1 / math.Sqrt(norm)
			}
			for j := range i + 1 { // of what is left outside the basis
				gram.Set(j, i, scales[i]*(overlaps.At(i, old+j)-floats.Dot(overlaps.Row(i)[:old], overlaps.Row(j)[:old]))*scales[j])
			}
		}
		shares, directions, err := linalg.Eigen(gram)
		if err != nil {
			return 0, err
		}
		dropped, _ := slices.BinarySearch(shares, dependent)
		rows := linalg.New[float64](count-dropped, old+count)
		for k := range rows.Rows {
			for i := range count {
				factor := scales[i] * directions.At(i, dropped+k) / math.Sqrt(shares[dropped+k])
				floats.AddScaled(rows.Row(k)[:old], -factor, overlaps.Row(i)[:old])
				rows.Set(k, old+i, factor)
			}
		}
		b.combine(rows, b.vectors, b.vectors[old:])
		if count = rows.Rows; count == 0 || shares[dropped] >= enough {
			break
		}
	}
	return count, nil
}

// projectedWith returns the upper triangle of VᵀAV for n vectors, given it for the first ones.
func (b *Basis) projectedWith(known, n int) linalg.Matrix[float64] {
	projected, fresh := linalg.New[float64](n, n), b.overlaps(b.products[known:n], b.vectors[:n], nil)
	for i := range n {
		for j := i; j < n; j++ {
			if j < known {
				projected.Set(i, j, b.projected.At(i, j))
			} else {
				projected.Set(i, j, fresh.At(j-known, i))
			}
		}
	}
	return projected
}

// solve finds so many columns, given the upper triangle of VᵀAV.
func (b *Basis) solve(projected linalg.Matrix[float64], columns int) error {
	n := projected.Rows
	_, ritz, err := linalg.Lowest(linalg.Square(n, slices.Clone(projected.Data)), (columns+len(b.vectors))/2)
	if err != nil {
		return err
	}
	b.projected, b.ritz, b.Values = projected, ritz, make([]float64, columns)
	for i := range n {
		for j := range i {
			b.setProjected(i, j, projected.At(j, i))
		}
	}
	// Rayleigh quotients keep the digits that the basis's high values take from an eigenvalue.
	all, images := make([]int, columns), linalg.Mul(ritz.Slice(0, columns), projected)
	for l := range columns {
		if all[l], b.Values[l] = l, floats.Dot(ritz.Row(l), images.Row(l)); l > 0 {
			b.Values[l] = max(b.Values[l], b.Values[l-1])
		}
	}
	b.Residuals = b.norms(b.residualsOf(all))
	return nil
}

// residualsOf describes AVy - θVy for some columns.
func (b *Basis) residualsOf(columns []int) combination {
	n := b.size()
	rows := linalg.New[float64](len(columns), 2*n)
	for i, l := range columns {
		copy(rows.Row(i), b.ritz.Row(l))
		floats.ScaleTo(rows.Row(i)[n:], -b.Values[l], b.ritz.Row(l))
	}
	return newCombination(rows, slices.Concat(b.products[:n], b.vectors[:n]))
}
