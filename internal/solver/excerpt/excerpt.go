// Package excerpt cuts states short without spoiling their spin. It keeps whole configurations, which are
// the determinants that differ only in the spins of their open shells, and projects each onto the state's spin.
package excerpt

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/chemistry/density"
	"github.com/wtpm-fci/wtpm/internal/chemistry/spin"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
	"gonum.org/v1/gonum/floats"
)

// Order says what is kept of some states that share a matrix.
type Order[B det.Bits] struct {
	States []density.State[B]
	// Multiplicities has that of each state. Without them determinants are kept one by one, as they are.
	Multiplicities []int
	// A configuration is kept if it has a coefficient that reaches Cut, before and after the projection.
	Cut float64
	// Most, unless zero, raises the cut until there are no more determinants.
	Most int
}

// ErrOpenShells tells that a configuration cannot be listed.
var ErrOpenShells = fmt.Errorf("a determinant has more than %d open shells, whose spin couplings are too many", spin.MostOpen)

// ErrEmpty tells that nothing reaches the cut.
var ErrEmpty = errors.New("no configuration is left: lower the cut, or allow more determinants")

// IndexBytes bounds what a row takes beside its values, while its energy is worked out.
const IndexBytes = 200

// Sizes are counted in bins by the top bits of a float32 up to 1.
const binShift, bins = 16, 1 << 14

// cutter is one call of Take.
type cutter[B det.Bits] struct {
	Order[B]
	x       *sparsevec.Matrix[B]
	sizes   []float32 // by row: that of its configuration, if it is the first of those that reach the cut
	workers []worker[B]
}

type worker[B det.Bits] struct {
	spin.Configuration[B]
	rows    []space.Row[B]
	signs   []float64
	values  []float64 // by state and row
	counts  []int     // of determinants, by the bin of their configuration's size
	refused bool
	_       [64]byte // no false sharing
}

// Take returns a matrix with a column for each state. It must run within an attempt.
func Take[B det.Bits](env space.Environment, order Order[B]) (*sparsevec.Matrix[B], error) {
	memory, x := &env.Budget.Ledger, order.States[0].X
	c := &cutter[B]{order, x, offheap.Shared[float32](memory, x.Rows()), make([]worker[B], env.Pool.Workers())}
	defer offheap.Free(memory, c.sizes)
	x.EachPiece(env.Pool, func(worker, block int, rows sparsevec.Span) {
		for row := rows.Start; row < rows.End; row++ {
			c.measure(&c.workers[worker], block, row)
		}
	})
	least, count, err := c.threshold()
	if err != nil {
		return nil, err
	}
	if err := env.Budget.Reserve(int64(count) * int64(IndexBytes+32*len(order.States))); err != nil {
		return nil, err
	}
	vectors := space.Vectors[B]{Count: count}
	for _, state := range order.States {
		vectors.Parities = append(vectors.Parities, space.ParitiesOf(x)[state.Column])
	}
	vectors.Rows = func(visit func(int, B, []B, []float64)) error { c.each(env.Pool, least, true, visit); return nil }
	vectors.Support = func(visit func(int, B, []B)) error {
		c.each(env.Pool, least, false, func(worker int, alpha B, betas []B, _ []float64) { visit(worker, alpha, betas) })
		return nil
	}
	return vectors.Matrix(env.Pool, memory, x.Parity != nil)
}

// reaches reports whether a row of X, or -1, has a coefficient that is kept.
func (c *cutter[B]) reaches(row int) bool {
	return row >= 0 && slices.ContainsFunc(c.States, func(s density.State[B]) bool {
		size := math.Abs(s.Scale * c.x.Row(row)[s.Column])
		return size >= c.Cut && size > 0
	})
}

func (c *cutter[B]) determinant(block, row int) det.Det[B] {
	return det.Det[B]{Alpha: c.x.Outer.Keys()[block], Beta: c.x.Inner.Keys()[c.x.Members[row]]}
}

// measure sets the size of a row.
func (c *cutter[B]) measure(w *worker[B], block, row int) {
	if !c.reaches(row) {
		return
	}
	d := c.determinant(block, row)
	if c.Multiplicities != nil {
		number, listed := w.Set(d)
		if w.refused = w.refused || !listed; w.refused {
			return
		}
		for earlier := range number {
			if other, _ := w.At(earlier); c.reaches(c.x.Find(other.Alpha, other.Beta)) {
				return
			}
		}
	}
	c.list(w, d)
	c.project(w)
	if size := floats.Norm(w.values, math.Inf(1)); size >= c.Cut && size > 0 {
		if c.sizes[row] = float32(min(size, 1)); w.counts == nil {
			w.counts = make([]int, bins)
		}
		w.counts[math.Float32bits(c.sizes[row])>>binShift] += len(w.rows)
	}
}

// list sets the worker's rows to the configuration of a determinant.
func (c *cutter[B]) list(w *worker[B], d det.Det[B]) {
	if w.rows, w.signs = w.rows[:0], w.signs[:0]; c.Multiplicities == nil {
		w.rows, w.signs = append(w.rows, space.Row[B]{Outer: d.Alpha, Inner: d.Beta}), append(w.signs, 1)
		return
	}
	w.Set(d)
	for number := range w.Len() {
		other, sign := w.At(number)
		w.rows, w.signs = append(w.rows, space.Row[B]{Outer: other.Alpha, Inner: other.Beta}), append(w.signs, sign)
	}
}

// project sets the worker's values on its rows.
func (c *cutter[B]) project(w *worker[B]) {
	const rounding = 1e-13
	n := len(w.rows)
	w.values = slices.Grow(w.values[:0], n*len(c.States))[:n*len(c.States)]
	clear(w.values)
	for i, own := range w.rows {
		for k, row := 0, c.x.Find(own.Outer, own.Inner); row >= 0 && k < len(c.States); k++ {
			w.values[k*n+i] = w.signs[i] * c.States[k].Scale * c.x.Row(row)[c.States[k].Column]
		}
	}
	for k, multiplicity := range c.Multiplicities {
		values := w.values[k*n:][:n]
		noise := rounding * floats.Norm(values, math.Inf(1))
		w.Project(values, multiplicity)
		for i, value := range values {
			if values[i] *= w.signs[i]; math.Abs(value) < noise {
				values[i] = 0
			}
		}
	}
}

// threshold returns the least size that is kept, and how many determinants that gives.
func (c *cutter[B]) threshold() (least float32, count int, err error) {
	if slices.ContainsFunc(c.workers, func(w worker[B]) bool { return w.refused }) {
		return 0, 0, ErrOpenShells
	}
	for bin := bins - 1; bin >= 0; bin-- {
		more := 0
		for i := range c.workers {
			if counts := c.workers[i].counts; counts != nil {
				more += counts[bin]
			}
		}
		if c.Most > 0 && count+more > c.Most {
			break
		}
		least, count = math.Float32frombits(uint32(bin)<<binShift), count+more
	}
	if count == 0 {
		return 0, 0, ErrEmpty
	}
	return least, count, nil
}

// each visits the rows of the configurations from a size on, one of each mirrored pair.
func (c *cutter[B]) each(pool *parallel.Pool, least float32, withValues bool, visit func(worker int, alpha B, betas []B, values []float64)) {
	c.x.EachPiece(pool, func(worker, block int, rows sparsevec.Span) {
		w, beta, values := &c.workers[worker], make([]B, 1), make([]float64, len(c.States))
		for row := rows.Start; row < rows.End; row++ {
			if c.sizes[row] == 0 || c.sizes[row] < least {
				continue
			}
			if c.list(w, c.determinant(block, row)); withValues {
				c.project(w)
			}
			for i, own := range w.rows {
				for k := 0; withValues && k < len(values); k++ {
					values[k] = w.values[k*len(w.rows)+i]
				}
				if beta[0] = own.Inner; c.x.Parity == nil || own.Leads() {
					visit(worker, own.Outer, beta, values)
				}
			}
		}
	})
}
