package observable

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
)

// Sample is one state at one level. Its matrices are those of package density, summed over spin.
type Sample struct {
	Sector int
	// Outside is the energy that the determinants outside X hold, and Unswept that which those within have yet to give.
	Outside, Unswept float64
	// Transition is from the first state. It is nil for that one.
	Density, Transition []float64
}

// Tracker has the history of each state's properties.
type Tracker struct {
	operators []Operator
	tracks    []*track // by state, as last sampled
}

type track struct {
	Sample
	own, transitions []point
}

// point is the value of each operator at one level.
type point struct {
	outside, unswept float64
	values           []float64
}

// NewTracker returns one without levels.
func NewTracker(operators []Operator) *Tracker { return &Tracker{operators: operators} }

// Add takes the states of a level. Each goes on with the history of the one that it most resembles, as ranks may change.
func (t *Tracker) Add(samples []Sample) {
	old := t.tracks
	t.tracks = nil
	for _, s := range samples {
		next := &track{Sample: s}
		if i := nearest(old, s); i >= 0 {
			next.own, next.transitions = old[i].own, old[i].transitionsLike(s)
			old = slices.Delete(old, i, i+1)
		}
		next.own = t.extend(next.own, point{s.Outside, s.Unswept, nil}, s.Density)
		if s.Transition != nil {
			next.transitions = t.extend(next.transitions, point{s.Outside + samples[0].Outside, s.Unswept + samples[0].Unswept, nil}, s.Transition)
		}
		t.tracks = append(t.tracks, next)
	}
}

// cosine returns that between two transition densities, or 1 if either is missing or zero.
func cosine(a, b []float64) float64 {
	if norms := floats.Norm(a, 2) * floats.Norm(b, 2); norms > 0 {
		return floats.Dot(a, b) / norms
	}
	return 1
}

func nearest(tracks []*track, s Sample) (best int) {
	best, least := -1, math.Inf(1)
	for i, t := range tracks {
		distance := math.Pow(floats.Distance(t.Density, s.Density, 2), 2) + 1 - math.Abs(cosine(t.Transition, s.Transition))
		if t.Sector == s.Sector && distance < least {
			best, least = i, distance
		}
	}
	return best
}

// transitionsLike returns the history with the sign that a state now has.
func (t *track) transitionsLike(s Sample) []point {
	if cosine(t.Transition, s.Transition) < 0 {
		for _, p := range t.transitions {
			floats.Scale(-1, p.values)
		}
	}
	return t.transitions
}

// extend appends a point. It takes the place of earlier ones that hardly had more outside.
func (t *Tracker) extend(points []point, p point, density []float64) []point {
	const leastStep = 1.25
	for _, o := range t.operators {
		p.values = append(p.values, o.contract(density))
	}
	for len(points) > 0 && points[len(points)-1].outside <= leastStep*p.outside {
		points = points[:len(points)-1]
	}
	return append(points, p)
}

// Values returns, for each operator, its expectation in a state and its element from the first. The energy scale is
// that of the spectrum. Allowed tells which elements of an operator act within the state's irrep, and which lead from the first.
func (t *Tracker) Values(state int, energyScale float64, allowed [2]func(p, q int) bool) (own, transitions []Value) {
	k := t.tracks[state]
	for i, o := range t.operators {
		value := extrapolate(k.own, i, o.spread(k.Density, allowed[0]), energyScale)
		value.Best, value.Variational = value.Best+o.Constant, value.Variational+o.Constant
		if own = append(own, value); state > 0 {
			spread := max(o.spread(k.Density, allowed[1]), o.spread(t.tracks[0].Density, allowed[1]))
			transitions = append(transitions, extrapolate(k.transitions, i, spread, energyScale))
		}
	}
	return own, transitions
}

// axes names the operators of the position, or of the dipole.
var axes = [3]string{"x", "y", "z"}

// Strength returns the oscillator strength ⅔ ΔE |μ|² and its error, if the position is among the operators.
func Strength(operators []Operator, transitions []Value, gap, gapError float64) (strength, doubt float64, known bool) {
	var squared, spread float64
	for _, axis := range axes {
		i := slices.IndexFunc(operators, func(o Operator) bool { return strings.EqualFold(o.Name, axis) })
		if i < 0 {
			return 0, 0, false
		} else if transitions != nil {
			v := transitions[i]
			squared, spread = squared+v.Best*v.Best, spread+(2*math.Abs(v.Best)+v.Error)*v.Error
		}
	}
	return 2.0 / 3 * gap * squared, 2.0 / 3 * (gap*spread + gapError*squared), true
}
