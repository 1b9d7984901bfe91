package gd

import (
	"context"
	"fmt"
	"math"

	"github.com/wtpm-fci/wtpm/cd"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/operator/columns"
)

// StepRule chooses the step length α.
type StepRule string

const (
	// BarzilaiBorwein alternates ⟨δX, δG⟩/‖δG‖² in odd steps with ‖δX‖²/⟨δX, δG⟩ in
	// even ones, where δ is the change in the step before. Exact stands in at the
	// first step, where the curvature is not positive, and where f would rise above
	// its value at the start.
	BarzilaiBorwein StepRule = "bb"
	// Exact minimises f along the gradient.
	Exact StepRule = "exact"
	// Fixed takes Settings.Step. It converges if that is below 2 over the largest
	// eigenvalue of the Hessian.
	Fixed StepRule = "fixed"
)

// lengths is the state of a step rule.
type lengths struct {
	rule    StepRule
	fixed   float64
	ceiling float64 // f at the start
	// ‖δX‖², ⟨δX, δG⟩ and ‖δG‖² of the last step.
	xx, xg, gg float64
}

// choose returns the length of a step, given f and its change along the gradient.
func (l *lengths) choose(step int64, value float64, change cd.Quartic) (float64, error) {
	switch l.rule {
	case Exact:
		return -change.Minimum(), nil
	case Fixed:
		// A short enough step never raises f. The margin is for rounding.
		if !(value+change.At(-l.fixed) <= l.ceiling+1e-9*math.Abs(l.ceiling)) {
			return 0, fmt.Errorf("%w with the fixed step %g: the best length at step %d is %.2g",
				ErrDiverged, l.fixed, step+1, math.Abs(change.Minimum()))
		}
		return l.fixed, nil
	}
	alpha := l.xx / l.xg
	if step%2 == 1 {
		alpha = l.xg / l.gg
	}
	if l.xg > 0 && value+change.At(-alpha) <= l.ceiling {
		return alpha, nil
	}
	return -change.Minimum(), nil
}

// AX follows X by linearity, and is computed afresh this often to shed rounding.
const refreshEvery = 100

// step changes nothing if it returns an error.
func (d *Descent[T]) step(ctx context.Context) error {
	if err := columns.Multiply(ctx, d.pool, d.operator, d.shift, d.g, d.ag); err != nil {
		return err
	}
	line := cd.Line[T]{
		DAX: linalg.TallGram(d.pool, d.g, d.ax).Data, DAD: linalg.TallGram(d.pool, d.g, d.ag).Data,
		XX: d.xx.Data, XD: linalg.TallGram(d.pool, d.x, d.g).Data, DD: linalg.TallGram(d.pool, d.g, d.g).Data,
	}
	change := line.Quartic(d.objective)
	change[0] = d.gg // the same number, without the cancellation
	alpha, err := d.lengths.choose(d.steps, d.value(), change)
	if err != nil {
		return err
	}
	linalg.EachSlice(d.pool, d.x.Rows, func(first, last int) {
		linalg.AddScaled(d.x.Slice(first, last).Data, linalg.From[T](-alpha), d.g.Slice(first, last).Data)
		linalg.AddScaled(d.ax.Slice(first, last).Data, linalg.From[T](-alpha), d.ag.Slice(first, last).Data)
	})
	d.steps++
	if d.steps%refreshEvery == 0 && columns.Multiply(ctx, d.pool, d.operator, d.shift, d.x, d.ag) == nil {
		d.ax, d.ag = d.ag, d.ax
	}
	d.lengths.xx = alpha * alpha * d.gg
	along, moved := d.measure()
	d.lengths.xg, d.lengths.gg = -alpha*along, moved
	return nil
}

// measure brings XᴴX, XᴴAX and the gradient up to date. For the change δG of the
// gradient it returns ⟨old G, δG⟩ and ‖δG‖².
func (d *Descent[T]) measure() (along, moved float64) {
	d.xx, d.xax = linalg.TallGram(d.pool, d.x, d.x), linalg.TallGram(d.pool, d.x, d.ax)
	penalty := linalg.New[T](d.xx.Rows, d.xx.Cols) // μ(XᴴX - W)
	linalg.AddScaled(penalty.Data, linalg.From[T](d.objective.Mu), d.xx.Data)
	for l, w := range d.objective.Weights {
		penalty.Row(l)[l] -= linalg.From[T](d.objective.Mu * w)
	}
	sums := linalg.SumSlices(d.pool, d.x.Rows, 3, func(first, last int, sums []float64) {
		fresh, g := linalg.Mul(d.x.Slice(first, last), penalty).Data, d.g.Slice(first, last).Data
		linalg.AddScaled(fresh, 1, d.ax.Slice(first, last).Data)
		for i, element := range fresh {
			change := element - g[i]
			sums[0] += linalg.Abs2(element)
			sums[1] += linalg.Inner(g[i], change)
			sums[2] += linalg.Abs2(change)
			g[i] = element
		}
	})
	d.gg = sums[0]
	return sums[1], sums[2]
}

func (d *Descent[T]) value() float64 { return cd.Value(d.objective, d.xax.Data, d.xx.Data) }
