package search

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
)

// Merge adds the vectors of another search to one that has been loaded, and borrows its
// histories. After an error the search is fit only for Free.
func (s *Search[K]) Merge(ctx context.Context, other Origin[K]) error {
	s.Idle()
	if err := s.reserveFor(other); err != nil {
		return err
	}
	vectors := other.Vectors
	for i, p := range s.parts {
		if p.record.Open() && len(vectors[i].Parities) > 0 {
			if err := p.merge(ctx, i, vectors[i]); err != nil {
				return err
			}
			p.record.Borrow(other.Courses[i])
		}
	}
	return nil
}

// AwaitsLevel reports whether another level should come before some vectors are merged in.
func (s *Search[K]) AwaitsLevel(vectors []space.Vectors[K]) bool {
	rows, wider := 0, false
	for i, p := range s.parts {
		rows, wider = rows+p.rowsOf(vectors[i]), wider || len(p.record.Values) > len(vectors[i].Parities)
	}
	return s.record.AwaitsLevel(rows, wider)
}

// merge keeps the lowest states in the span of the old columns and some new vectors.
func (p *part[K]) merge(ctx context.Context, sector int, vectors space.Vectors[K]) error {
	dense, err := p.choosesDense(p.rowsOf(vectors), len(p.record.Values)+len(vectors.Parities))
	if dense && err == nil {
		err = p.turnDense(ctx, p.record.KeptForDense())
	}
	if err != nil {
		return err
	}
	quotas, alike := p.record.Quotas(), p.rowsOf(vectors) <= 2*p.record.Rows
	if !alike {
		if vectors, err = p.giveWay(ctx, sector, vectors); err != nil {
			return err
		}
	}
	if err := p.load(ctx, vectors); err != nil {
		return err
	}
	kept := p.record.Lowest(quotas)
	if len(kept) == len(p.record.Values) && !alike {
		return nil
	}
	return p.keep(ctx, kept, alike) // on much the same rows the columns were nearly dependent, which costs digits
}

// giveWay puts vectors on far more rows in the place of the columns, which would otherwise double
// the memory of X. It returns those of the old columns that hold states which the new ones lack.
func (p *part[K]) giveWay(ctx context.Context, sector int, vectors space.Vectors[K]) (space.Vectors[K], error) {
	rows, old := p.search.Largest(sector, p.record.Rows)
	parities := p.record.Parities
	vectors.Replace = true
	if err := p.load(ctx, vectors); err != nil {
		return vectors, err
	}
	x, overlaps := p.space.X(), p.overlaps(rows, old)
	var keptParities, values []float64
	var keptRows []space.Row[K]
	kept := beyondSpan(overlaps)
	// Each takes its values, and less than that again in sweeps.
	if err := p.search.env.Budget.Reserve(offheap.Size[float64](2 * len(kept) * x.Rows())); err != nil && len(kept) > 0 {
		return vectors, err
	}
	for _, l := range kept {
		keptParities = append(keptParities, parities[l])
	}
	for i, row := range rows {
		if len(kept) > 0 && (p.sector.Parities == nil || row.Leads()) {
			keptRows = append(keptRows, row)
			for _, l := range kept {
				values = append(values, old.At(i, l))
			}
		}
	}
	return space.Listed(p.search.env.Pool, keptParities, keptRows, values), nil
}

// overlaps returns those of some vectors with the normalised columns, as a row for each vector.
func (p *part[K]) overlaps(rows []space.Row[K], values linalg.Matrix[float64]) linalg.Matrix[float64] {
	overlaps := linalg.New[float64](values.Cols, len(p.record.Values))
	if !p.record.Open() {
		return overlaps
	}
	x := p.space.X()
	for i, row := range rows {
		if at := x.Find(row.Outer, row.Inner); at >= 0 {
			linalg.AddOuter(overlaps.Data, 1, values.Row(i), x.Row(at))
		}
	}
	for k := range overlaps.Rows {
		floats.Mul(overlaps.Row(k), p.record.Scales)
	}
	return overlaps
}

// beyondSpan picks from some orthonormal vectors, given a row for each with its overlaps O with
// an orthonormal basis, until less than half a vector's weight lies outside the basis and the
// picked ones. That is Cholesky's factorisation of 1 - OOᵀ, with pivots.
func beyondSpan(overlaps linalg.Matrix[float64]) (picked []int) {
	n := overlaps.Rows
	outside, weights := linalg.New[float64](n, n), make([]float64, n)
	for k := range n {
		for l := range n {
			outside.Set(k, l, -floats.Dot(overlaps.Row(k), overlaps.Row(l)))
		}
		outside.Row(k)[k]++
	}
	for {
		for k := range n {
			weights[k] = outside.At(k, k)
		}
		if !(floats.Sum(weights) >= 0.5) {
			return picked
		}
		k := floats.MaxIdx(weights)
		pivot := append([]float64{}, outside.Row(k)...)
		linalg.AddOuter(outside.Data, -1/weights[k], pivot, pivot)
		picked = append(picked, k)
	}
}
