package cd

import (
	"cmp"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
)

// ritzPair is a Ritz value, and its unit vector as a combination of columns.
type ritzPair struct {
	value, parity float64
	vector        []float64
}

// Settle minimises the objective exactly over X → XR, and returns the Ritz values
// in ascending order: column l becomes the l-th Ritz vector, with squared norm
// w_l - λ_l. It first chooses W anew if the values have left its range.
//
// If columns are linearly dependent there are fewer values, and the columns left
// over are zero; they must be dropped before the next sweep.
func (b *Batch) Settle() ([]float64, error) {
	b.pool.Phase("step")
	pairs, err := b.ritzPairs()
	if err != nil {
		return nil, err
	}
	p, values := b.x.Columns, make([]float64, len(pairs))
	for l, pair := range pairs {
		values[l] = pair.value
	}
	if err := b.reweigh(values); err != nil {
		return nil, err
	}
	rotation := make([]float64, p*p)
	clear(b.xax)
	clear(b.xx)
	for l, pair := range pairs {
		norm := b.objective.SquaredNorm(l, pair.value)
		b.xax[l*p+l], b.xx[l*p+l] = norm*pair.value, norm
		for k, value := range pair.vector {
			rotation[k*p+l] = math.Sqrt(norm) * value
		}
		if b.x.Parity != nil {
			b.x.Parity[l] = pair.parity
		}
	}
	linalg.Transform(b.pool, rotation, p, b.x.Values, b.image, b.newton, b.direction)
	if b.proposed = false; b.conjugate {
		last := slices.Clone(b.slopes)
		clear(b.slopes)
		for i, r := range rotation {
			b.slopes[i%p] += r * r * last[i/p]
		}
	}
	return values, nil
}

// Interim returns the Ritz values that Settle would, between two batches of a sweep. It returns
// nil after the last batch, and where Settle would fail or drop columns.
func (b *Batch) Interim() (values []float64) {
	if b.batch.Start == 0 {
		return nil
	}
	pairs, err := b.ritzPairs()
	if err != nil || len(pairs) < b.x.Columns {
		return nil
	}
	for _, pair := range pairs {
		values = append(values, pair.value)
	}
	return values
}

// ritzPairs solves each parity on its own, so that degenerate states keep theirs.
func (b *Batch) ritzPairs() ([]ritzPair, error) {
	p := b.x.Columns
	var pairs []ritzPair
	for _, parity := range []float64{1, -1} {
		var columns []int
		for l := range p {
			if b.x.Parity == nil && parity == 1 || b.x.Parity != nil && b.x.Parity[l] == parity {
				columns = append(columns, l)
			}
		}
		if len(columns) == 0 {
			continue
		}
		xax, xx := linalg.Square(p, b.xax).Pick(columns), linalg.Square(p, b.xx).Pick(columns)
		basis, err := linalg.Orthonormaliser(xx)
		if err != nil {
			return nil, err
		}
		values, vectors, err := linalg.RitzIn(basis, xax)
		if err != nil {
			return nil, err
		}
		for j, value := range values {
			pair := ritzPair{value, parity, make([]float64, p)}
			for i, column := range columns {
				pair.vector[column] = vectors.At(i, j)
			}
			pairs = append(pairs, pair)
		}
	}
	slices.SortStableFunc(pairs, func(a, b ritzPair) int { return cmp.Compare(a.value, b.value) })
	return pairs, nil
}

// reweigh spaces the weights evenly, by the paper's rule, unless they still suit.
func (b *Batch) reweigh(values []float64) error {
	last := len(values) - 1
	current := Objective{Mu: 1, Weights: b.objective.Weights[:last+1]}
	if excess := current.Weights[last] - values[last]; current.Check(values[last]) == nil && excess > b.margin/2 && excess < 2*b.margin {
		return nil
	}
	low, high := Interval(values, b.margin)
	fresh, err := Weighting{}.Objective(values, low, high)
	copy(b.objective.Weights, fresh.Weights)
	return err
}
