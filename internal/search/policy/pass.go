package policy

import (
	"cmp"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/search/estimate"
	"github.com/wtpm-fci/wtpm/internal/space"
)

// NextPass says what the next pass outside X looks for.
func (c *Sector) NextPass() space.Request {
	r, t := c.record, c.record.Tuning
	c.Threshold = cmp.Or(c.Threshold, t.Start.MostThreshold*r.EnergyScale)
	request := space.Request{
		Emphasis: c.Emphasis(), Least: c.leastGain(), Near: r.near(), Noise: c.allowedNoise(),
		Cut: t.Pass.CutShare * math.Sqrt(c.Threshold*cmp.Or(c.Denominator, r.EnergyScale)),
	}
	if !c.Estimated() && c.Threshold > t.Start.LeastThreshold*r.EnergyScale {
		request.Enough = t.Growth.Usual * c.Rows
	}
	for _, class := range c.Classes {
		columns := c.Columns(class)
		for rank, l := range columns {
			expected := t.Sweeps.FirstOutside * r.EnergyScale
			if rank < len(class.Roots) {
				expected = -class.Roots[rank].latest().PT2 / 2
			}
			for _, k := range columns[:rank] {
				if c.Values[l]-c.Values[k] < t.Pass.MixingRange*expected {
					request.Pairs = append(request.Pairs, [2]int{k, l})
				}
			}
		}
	}
	return request
}

// allowedNoise returns that of each column's PT2. A level far from the goal needs only a rough
// one. One that the last error bar may rest on needs a noise well below that bar's share of PT2.
func (c *Sector) allowedNoise() []float64 {
	r, t := c.record, c.record.Tuning.Pass
	if !c.Estimated() {
		return nil
	}
	allowed, all := slices.Repeat([]float64{math.Inf(1)}, len(c.Values)), r.standings()
	fall := math.Pow(c.Threshold/c.Levels[len(c.Levels)-1].Threshold, c.exponent())
	last, tolerance, strictness, finer := r.lastGuess(all), r.tolerance(), r.strictness(), 1.0
	if c.trends != nil { // the dearer the rows, the more a finer sample saves
		finer = min(max(math.Sqrt(float64(c.sweeps())/t.UsualSweeps), 1), t.MostFiner)
	}
	for _, s := range all {
		if s.sector != c {
			continue
		}
		p := s.latest()
		goal, expected := r.goal(s, last)/strictness, min(max(c.Values[s.column]-p.Total(), -fall*p.PT2), -p.PT2)
		final, share := t.FinalPT2*tolerance, t.FinalNoise
		if r.Variational {
			final /= t.VariationalNoise * t.VariationalNoise
			share *= min(max(expected/final, t.VariationalNoise/2), t.VariationalNoise)
			goal /= 2 // the bar of the last level but one may spend only half of it
		}
		share *= max(expected/final, 1)
		if c.last {
			share = min(share, 2*t.FinalNoise)
		}
		allowed[s.column] = max(share*expected, t.NoiseOfGoal*goal) / finer
	}
	return allowed
}

// TooCoarse reports whether a pass must be made again, at a lower threshold, which it sets.
func (c *Sector) TooCoarse(outside space.Outside) bool {
	if outside.PT2 != nil {
		return false
	}
	c.Threshold = max(c.Threshold/c.record.Tuning.Start.ThresholdStep, c.record.Tuning.Start.LeastThreshold*c.record.EnergyScale)
	c.Denominator = cmp.Or(outside.Denominator, c.Denominator)
	return true
}

// Explored adds a level to the history, given what a request has found. A complete sector
// has nothing outside, and ignores both.
func (c *Sector) Explored(request space.Request, outside space.Outside) error {
	if c.IsDense() {
		c.AddPoints(c.densePoints())
		c.explored, c.Next = true, Action{Move: Wait}
		return nil
	}
	r, points := c.record, make([]estimate.Point, len(c.Values))
	for l, value := range c.Values {
		points[l] = estimate.Point{Rows: c.Rows, Ritz: value, Remainder: c.remainder(l), Doubt: r.rounding()}
	}
	if !c.Complete() {
		c.Denominator = cmp.Or(outside.Denominator, c.Denominator)
		c.addSecondOrder(points, outside)
		if err := mix(points, request.Pairs, outside.Couplings, r.Tuning.Pass.MixingDoubt); err != nil {
			return err
		}
	}
	for l := range points { // where the sweeps are the main error, their own estimate is not enough
		most := r.Tuning.Sweeps.MostUnrest * max(points[l].Remainder, r.Tuning.Sweeps.RemainderOfGoal*r.finalTolerance())
		points[l].Doubt += max(0, min(most, c.unrest(l))+points[l].PT2)
	}
	c.AddPoints(points)
	c.explored, c.Next = true, Action{Move: Wait}
	return nil
}

func (c *Sector) addSecondOrder(points []estimate.Point, outside space.Outside) {
	t := c.record.Tuning.Pass
	filling := min(t.Filling*float64(c.Rows)/float64(c.Dimension), t.MostFilling)
	for l, pt2 := range outside.PT2 {
		p := &points[l]
		p.PT2, p.Spill, p.Noise, p.Bias = pt2, max(outside.Spills[l], 0), outside.Noise[l], outside.Bias[l]
		p.Residual = math.Sqrt(-pt2 * c.Denominator)
		p.Doubt += t.ThresholdDoubt*c.Threshold - filling*pt2
	}
}

// mix corrects the PT2 of close states for their second-order coupling: the totals
// become the eigenvalues of the effective Hamiltonian.
func mix(points []estimate.Point, pairs [][2]int, couplings []float64, doubt float64) error {
	group := space.UpTo(len(points)) // the lowest column that each is linked to
	effective := linalg.New[float64](len(points), len(points))
	for j, pair := range pairs {
		effective.Set(pair[0], pair[1], couplings[j])
		group[pair[1]] = min(group[pair[1]], group[pair[0]])
	}
	for l, p := range points {
		effective.Set(l, l, p.Total())
	}
	for leader := range points {
		members := slices.DeleteFunc(space.UpTo(len(points)), func(l int) bool { return group[l] != leader })
		if len(members) < 2 {
			continue
		}
		totals, _, err := linalg.Eigen(effective.Pick(members))
		if err != nil {
			return err
		}
		slices.SortStableFunc(members, func(k, l int) int { return cmp.Compare(effective.At(k, k), effective.At(l, l)) })
		for i, l := range members {
			shift := totals[i] - effective.At(l, l)
			points[l].PT2 = min(points[l].PT2+shift, 0)
			points[l].Doubt += doubt * math.Abs(shift)
		}
	}
	return nil
}

// Mixed records the impurity of each column, after Explored. It raises the energy by about that
// share of the gap to the next state. PT2 sees this only if a few excitations would mend it, so
// what exceeds PT2 is doubted.
func (c *Sector) Mixed(impurities []float64) {
	for _, class := range c.Classes {
		columns := c.Columns(class)
		for rank, root := range class.Roots {
			p, gap := &root.History[len(root.History)-1], c.record.near()
			if rank+1 < len(class.Roots) {
				gap = class.Roots[rank+1].latest().Total() - p.Total()
			} else if class.Next != nil {
				gap = *class.Next - p.Total()
			}
			p.Impurity = max(min(c.record.Tuning.Pass.ImpurityDoubt*impurities[columns[root.Column]], 1)*gap+p.PT2, 0)
		}
	}
}

// AddPoints appends each column's point to the history of the root of its rank. A point
// on the same rows as the last replaces it.
func (c *Sector) AddPoints(points []estimate.Point) {
	if len(c.Levels) == 0 || c.Levels[len(c.Levels)-1].Rows != c.Rows || c.Levels[len(c.Levels)-1].Former {
		c.Levels = append(c.Levels, Level{Rows: c.Rows, Threshold: c.Threshold})
	}
	for _, class := range c.Classes {
		columns := c.Columns(class)
		order := space.UpTo(len(columns))
		slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(points[columns[i]].Total(), points[columns[j]].Total()) })
		class.Roots = class.Roots[:min(len(class.Roots), len(order))]
		for rank, position := range order {
			if rank == len(class.Roots) {
				class.Roots = append(class.Roots, &Root{Emphasis: 1})
			}
			root, point := class.Roots[rank], points[columns[position]]
			root.Column = position
			switch n := len(root.History); {
			case root.borrowed != nil:
				root.repay(point, c.record.Tuning.Guards.BorrowedDoubt)
			case n > 0 && root.History[n-1].Rows == point.Rows && !root.History[n-1].Former:
				root.History[n-1] = point
			default:
				root.History = append(root.History, point)
			}
		}
	}
}
