package orbital

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/parallel"
)

// Model is an energy that is the lowest of many, each linear in the integrals.
type Model interface {
	// Solve returns the energy for a list of integrals.
	Solve(integrals []float64) (float64, error)
	// Density sets a list to the derivative of the last energy by each entry of the integrals.
	Density(out []float64)
}

// Optimiser lowers the energy of a model by rotating the orbitals. It is L-BFGS, started
// from the diagonal of the Hessian, in angles that are measured from the present orbitals.
type Optimiser struct {
	// Rotation leads from the orbitals of the base integrals to the best so far.
	Rotation linalg.Matrix[float64]
	Energy   float64

	pool                     *parallel.Pool
	layout                   *Layout
	model                    Model
	base, integrals, density []float64

	angles               [][2]int
	gradient, curvatures []float64
	steps, changes       [][]float64 // the last steps, and those of the gradient over them
	reach                float64     // the largest angle of the next step
}

const (
	// Beyond this angle the energy is far from quadratic: its period is as short as π/2.
	longestAngle = 0.5
	// Angles between nearly empty or nearly full orbitals have hardly any curvature. It is taken
	// as at least this share of the largest, and of the gradient over the longest angle.
	leastCurvature = 1e-5
	stepsKept      = 30
)

// NewOptimiser solves the model in some orbitals. It keeps the list of the base integrals and
// two more to work in, the first of which holds the integrals of the last Solve.
func NewOptimiser(pool *parallel.Pool, layout *Layout, model Model, base []float64, work [2][]float64, u linalg.Matrix[float64]) (*Optimiser, error) {
	o := &Optimiser{Rotation: u, pool: pool, layout: layout, model: model, base: base, integrals: work[0], density: work[1], angles: layout.angles(), reach: longestAngle}
	var err error
	o.Energy, err = o.solve(u)
	return o, err
}

func (o *Optimiser) solve(u linalg.Matrix[float64]) (float64, error) {
	o.layout.Rotate(o.pool, o.integrals, o.base, o.density, u)
	return o.model.Solve(o.integrals)
}

// Renew solves the model in the best orbitals so far, as is due when the base integrals have changed.
// What has been learnt of the curvatures stays.
func (o *Optimiser) Renew() (err error) {
	o.gradient, o.reach = nil, longestAngle
	o.Energy, err = o.solve(o.Rotation)
	return err
}

// Promise returns what the energy is expected to fall by yet.
func (o *Optimiser) Promise() float64 {
	step := o.direction()
	return -floats.Dot(step, o.gradient) / 2
}

// differentiate returns the gradient 2 (F[a,p] - F[p,a]) at the last Solve, and renews the
// curvatures if asked.
func (o *Optimiser) differentiate(curvatures bool) []float64 {
	o.model.Density(o.density)
	o.layout.symmetrise(o.pool, o.density)
	f, gradient := o.layout.fock(o.pool, o.integrals, o.density), make([]float64, len(o.angles))
	for i, ap := range o.angles {
		gradient[i] = 2 * (f.At(ap[0], ap[1]) - f.At(ap[1], ap[0]))
	}
	if !curvatures {
		return gradient
	}
	o.curvatures = make([]float64, len(o.angles))
	parallel.Chunks(o.pool, len(o.angles), 8, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			o.curvatures[i] = math.Abs(o.layout.curvature(o.integrals, o.density, f, o.angles[i][0], o.angles[i][1]))
		}
	})
	least := leastCurvature*floats.Norm(o.curvatures, math.Inf(1)) + math.SmallestNonzeroFloat32
	for i, g := range gradient {
		o.curvatures[i] = max(o.curvatures[i], least, math.Abs(g)/longestAngle)
	}
	return gradient
}

// Step tries one rotation, and reports whether that lowered the energy. If not, the model is
// left in the orbitals that were tried, and the next step is shorter.
func (o *Optimiser) Step() (lowered bool, err error) {
	step := o.direction()
	length := floats.Norm(step, math.Inf(1))
	if length > o.reach {
		floats.Scale(o.reach/length, step)
		length = o.reach
	}
	u := linalg.Mul(o.Rotation, o.exponential(step))
	energy, err := o.solve(u)
	if err != nil || !(energy < o.Energy) {
		o.reach = length / 3
		return false, err
	}
	gradient := o.differentiate(len(o.steps)%4 == 1)
	change := floats.SubTo(make([]float64, len(step)), gradient, o.gradient)
	if floats.Dot(step, change) > 0 {
		first := max(len(o.steps)+1-stepsKept, 0)
		o.steps, o.changes = append(o.steps[first:], step), append(o.changes[first:], change)
	} else { // the energy curves down
		for i := range o.curvatures {
			o.curvatures[i] /= 2
		}
	}
	o.Rotation, o.Energy, o.gradient, o.reach = u, energy, gradient, min(2*o.reach, longestAngle)
	return true, nil
}

// direction is the two-loop recursion of L-BFGS.
func (o *Optimiser) direction() []float64 {
	if o.gradient == nil {
		o.gradient = o.differentiate(true)
	}
	d, shares := floats.ScaleTo(make([]float64, len(o.gradient)), -1, o.gradient), make([]float64, len(o.steps))
	for i, s := range slices.Backward(o.steps) {
		shares[i] = floats.Dot(s, d) / floats.Dot(s, o.changes[i])
		floats.AddScaled(d, -shares[i], o.changes[i])
	}
	floats.Div(d, o.curvatures)
	if last := len(o.steps) - 1; last >= 0 { // the states relax, which softens the fixed density's curvatures
		y := o.changes[last]
		floats.Scale(floats.Dot(o.steps[last], y)/floats.Dot(y, floats.DivTo(make([]float64, len(y)), y, o.curvatures)), d)
	}
	for i, s := range o.steps {
		floats.AddScaled(d, shares[i]-floats.Dot(o.changes[i], d)/floats.Dot(s, o.changes[i]), s)
	}
	return d
}

// exponential returns exp(K) for the antisymmetric K of some angles, by scaling and squaring.
func (o *Optimiser) exponential(step []float64) linalg.Matrix[float64] {
	const terms = 12 // which reach rounding at a norm of 1/4
	n := o.layout.Orbitals
	_, squarings := math.Frexp(4 * floats.Norm(step, 2))
	squarings = max(squarings, 0)
	k, u := linalg.New[float64](n, n), Identity(n)
	for i, ap := range o.angles {
		k.Set(ap[0], ap[1], math.Ldexp(step[i], -squarings))
		k.Set(ap[1], ap[0], -k.At(ap[0], ap[1]))
	}
	for term := terms; term > 0; term-- { // Horner's rule
		next := Identity(n)
		floats.AddScaled(next.Data, 1/float64(term), linalg.Mul(k, u).Data)
		u = next
	}
	for range squarings {
		u = linalg.Mul(u, u)
	}
	return u
}
