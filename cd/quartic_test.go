package cd

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

func TestQuarticMinimum(t *testing.T) {
	for _, c := range []struct {
		name string
		q    Quartic
		want float64
	}{
		{"zero", Quartic{}, 0},
		{"line", Quartic{1}, 0},
		{"parabola", Quartic{-6, 1}, 3},
		{"inverted parabola", Quartic{1, -1}, 0},
		{"cubic", Quartic{-3, 0, 1}, 1},
		{"mirrored cubic", Quartic{3, 0, -1}, -1},
		{"flat bottom", Quartic{0, 0, 0, 1}, 0},
		{"no curvature at zero", Quartic{-32, 0, 0, 1}, 2},
		{"equal wells", Quartic{0, -2, 0, 1}, 1},
		{"far well", Quartic{0, 24, -28, 3}, 3.5 + math.Sqrt(8.25)},
		{"tiny step", Quartic{-2e-200, 1, 1, 1}, 1e-200},
		{"tiny leading terms", Quartic{-2, 1, 1e-160, 1e-300}, 1},
		{"huge coefficients", Quartic{-1.6e308, 0, 0, 4e307}, 1},
		{"huge step", Quartic{-4e100, 0, 0, 1e-200}, 1e100},
	} {
		if got := c.q.Minimum(); !(math.Abs(got-c.want) <= 1e-15*math.Abs(c.want)) {
			t.Errorf("%s: minimum at %g, want %g", c.name, got, c.want)
		}
	}
}

// exactly evaluates a polynomial, highest coefficient first, without rounding.
func exactly(t float64, coefficients ...*big.Float) *big.Float {
	sum := new(big.Float).SetPrec(4000)
	for _, c := range coefficients {
		sum.Mul(sum, big.NewFloat(t)).Add(sum, c)
	}
	return sum
}

func times(n, x float64) *big.Float {
	return new(big.Float).SetPrec(64).Mul(big.NewFloat(n), big.NewFloat(x))
}

// The exact slope must change sign within a few ulps of the answer, and no point of
// a grid over all magnitudes may lie lower.
func TestQuarticMinimumAtAnyScale(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 900 {
		scatter := []int{1, 8, 100}[trial%3]
		unit, height := random.IntN(200)-100, random.IntN(200)-100
		var q Quartic
		for i := range q {
			q[i] = math.Ldexp(random.NormFloat64(), height-unit*(i+1)+random.IntN(scatter))
		}
		q[3] = math.Abs(q[3])
		got := q.Minimum()
		slope := []*big.Float{times(4, q[3]), times(3, q[2]), times(2, q[1]), times(1, q[0])}
		if margin := 4e-15 * math.Abs(got); exactly(got-margin, slope...).Sign() > 0 || exactly(got+margin, slope...).Sign() < 0 {
			t.Fatalf("%g: the slope does not vanish at %g", q, got)
		}
		for exponent := -110.0; exponent < 110; exponent += 0.25 {
			size := math.Ldexp(math.Exp2(exponent), unit)
			if lowest := min(q.At(size), q.At(-size)); lowest < q.At(got)*(1+1e-12) {
				t.Fatalf("%g: %g at ±%g is below the minimum, %g at %g", q, lowest, size, q.At(got), got)
			}
		}
	}
}
