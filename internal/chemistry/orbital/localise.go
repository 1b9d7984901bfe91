package orbital

import (
	"math"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
)

// Localise returns the rotation within each of some sets of orbitals that maximises Σ (ii|ii),
// after Edmiston and Ruedenberg. It needs nothing but a list of integrals, and mixes no irreps.
func (l *Layout) Localise(integrals []float64, sets [][]int) linalg.Matrix[float64] {
	u := Identity(l.Orbitals)
	for _, set := range sets {
		byIrrep := make([][]int, len(l.groups))
		for _, p := range set {
			byIrrep[l.symmetry.Label(p)] = append(byIrrep[l.symmetry.Label(p)], p)
		}
		for _, group := range byIrrep {
			block := newJacobi(l, integrals, group).solve()
			for i, p := range group {
				for j, q := range group {
					u.Set(p, q, block.At(i, j))
				}
			}
		}
	}
	return u
}

// jacobi holds the n⁴ integrals among some orbitals, and rotates two orbitals at a time.
type jacobi struct {
	n int
	v []float64
	u linalg.Matrix[float64]
}

func newJacobi(l *Layout, integrals []float64, group []int) *jacobi {
	j := &jacobi{n: len(group), u: Identity(len(group))}
	for _, p := range group {
		for _, q := range group {
			for _, r := range group {
				for _, s := range group {
					j.v = append(j.v, integrals[l.Two(p, q, r, s)])
				}
			}
		}
	}
	return j
}

func (j *jacobi) at(p, q, r, s int) float64 { return j.v[((p*j.n+q)*j.n+r)*j.n+s] }

// solve turns each pair by the angle θ that maximises its gain A - A cos 4θ + B sin 4θ, until
// that is small beside the integrals. The orbitals are only a start, so a few rounds suffice.
func (j *jacobi) solve() linalg.Matrix[float64] {
	const mostRounds, leastGain = 12, 1e-5
	for round, turned := 0, true; round < mostRounds && turned; round++ {
		turned = false
		for p := range j.n {
			for q := range p {
				a := j.at(p, q, p, q) - (j.at(p, p, p, p)+j.at(q, q, q, q)-2*j.at(p, p, q, q))/4
				b := j.at(p, p, p, q) - j.at(q, q, p, q)
				if a+math.Hypot(a, b) > leastGain*math.Abs(j.at(p, p, p, p)) {
					j.turn(p, q, math.Atan2(b, -a)/4)
					turned = true
				}
			}
		}
	}
	return j.u
}

// turn replaces orbital p by p cos θ + q sin θ, and q by q cos θ - p sin θ.
func (j *jacobi) turn(p, q int, angle float64) {
	sin, cos := math.Sincos(angle)
	along := func(values []float64, stride int) {
		for start := 0; start < len(values); start += stride * j.n {
			x, y := values[start+p*stride:][:stride], values[start+q*stride:][:stride]
			for i := range x {
				x[i], y[i] = cos*x[i]+sin*y[i], cos*y[i]-sin*x[i]
			}
		}
	}
	along(j.u.Data, 1)
	for stride := 1; stride < len(j.v); stride *= j.n {
		along(j.v, stride)
	}
}
