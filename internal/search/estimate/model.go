package estimate

import "math"

// Model says by what share of its PT2 the second-order energy of a level misses the exact one:
//
//	total - exact = size · (mean + lasting + passing) + noise
//
// The mean follows from the level itself. The lasting part belongs to the molecule and changes
// slowly from level to level, so a few levels measure it. The passing part is new each time.
type Model struct {
	// With g = unlinked·(1 + Curvature·unlinked), the mean is Offset + Slope·g.
	Offset, Slope, Curvature float64
	// The lasting part has the deviation hypot(OfUnlinked·g, OfSpill·spill). Its correlation between
	// two levels is exp(-ln²(ratio of sizes)/Reach), times exp(-Turning) if their orbitals differ.
	OfUnlinked, OfSpill, Reach, Turning float64
	// The passing part has the deviation hypot(Passing, PassingOfUnlinked·unlinked²) at usualRows, and
	// falls as the rows to the power Smoothing.
	Passing, PassingOfUnlinked, Smoothing float64
	// All deviations of a molecule share an unknown factor, which gives Student's distribution with
	// so many degrees of Freedom, and one more for each further level.
	Freedom float64
	// Two states at like levels miss alike: these are the correlations of their two parts.
	Kinship, PassingKinship float64
}

// A bar holds with these chances, by the model, so that it does in 99% of runs. Energies have
// heavier tails than the model knows of, and in gaps those cancel.
const confidence, confidenceOfGaps = 0.995, 0.99

const (
	usualRows = 10_000
	// The fit has seen no fewer rows than fewestRows, which are a seed's, and hardly better than one.
	fewestRows = 1000
)

func (m *Model) grown(l level) float64 { return l.unlinked * (1 + m.Curvature*l.unlinked) }

// corrected returns a level's total, less its mean miss.
func (m *Model) corrected(l level) float64 { return l.total - l.size*(m.Offset+m.Slope*m.grown(l)) }

func (m *Model) lasting(l level) float64 {
	return l.size * math.Hypot(m.OfUnlinked*m.grown(l), m.OfSpill*l.spill)
}

func (m *Model) passing(l level) float64 {
	return l.size * math.Hypot(m.Passing, m.PassingOfUnlinked*l.unlinked*l.unlinked) * math.Pow(usualRows/max(l.rows, fewestRows), m.Smoothing)
}

// covariance returns that of the lasting parts of two levels.
func (m *Model) covariance(a, b level) float64 {
	apart := math.Log(a.size / b.size)
	exponent := apart * apart / m.Reach
	if a.age != b.age {
		exponent += m.Turning
	}
	return m.lasting(a) * m.lasting(b) * math.Exp(-exponent)
}

// ownCovariance returns that of the misses of two of a state's levels.
func (m *Model) ownCovariance(levels []level, i, j int) float64 {
	a, b := levels[i], levels[j]
	if i != j {
		return m.covariance(a, b)
	}
	return m.covariance(a, a) + m.passing(a)*m.passing(a) + a.noise*a.noise
}

// crossCovariance returns that of the misses of two states. The passing
// parts are alike only at the same level, counted from the last, and as far as it has as many rows of the same orbitals.
func (m *Model) crossCovariance(first, second []level, i, j int) float64 {
	a, b := first[i], second[j]
	covariance := m.Kinship * m.covariance(a, b)
	if len(first)-i == len(second)-j && a.age == b.age {
		covariance += m.PassingKinship * min(a.rows/b.rows, b.rows/a.rows) * m.passing(a) * m.passing(b)
	}
	return covariance
}
