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
	c.Threshold = cmp.Or(c.Threshold, t.Start.Threshold*r.EnergyScale)
	request := space.Request{
		Emphasis: make([]float64, len(c.Values)), Least: c.leastGain(), BiasBelow: r.finalPT2(), ExpectBias: c.expectsFinal(),
		Cut: t.Pass.CutShare * math.Sqrt(c.Threshold*cmp.Or(c.Denominator, r.EnergyScale)),
	}
	for _, class := range c.Classes {
		columns := c.Columns(class)
		for rank, l := range columns {
			request.Emphasis[l] = 1
			expected := t.Sweeps.FirstOutside * r.EnergyScale
			if rank < len(class.Roots) {
				request.Emphasis[l], expected = class.Roots[rank].Emphasis, -class.Roots[rank].latest().PT2/2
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

// finalPT2 returns the size of PT2 below which a level may be the last to be explored.
func (r *Record) finalPT2() float64 {
	if r.Variational {
		return r.Tuning.Growth.Longest * r.tolerance()
	}
	return r.Tuning.Pass.FinalPT2 * r.tolerance()
}

// expectsFinal guesses from the last level whether the next pass will come below finalPT2.
func (c *Sector) expectsFinal() bool {
	if !c.Estimated() {
		return false
	}
	most := c.record.Tuning.Pass.FinalMargin * c.record.finalPT2() * math.Pow(c.Levels[len(c.Levels)-1].Threshold/c.Threshold, c.exponent())
	return c.anyRoot(func(r *Root) bool { return -r.latest().PT2 < most })
}

// Explored adds a level to the history, given what a request has found. A complete sector
// has nothing outside, and ignores both.
func (c *Sector) Explored(request space.Request, outside space.Outside) error {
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
		points[l].Doubt += max(0, min(r.tolerance()/4, c.unrest(l))+points[l].PT2)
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
		if p.PT2, p.Bias = pt2, -t.UsualBias*pt2; outside.Bias != nil {
			p.Bias = outside.Bias[l]
		}
		p.Doubt += t.ThresholdDoubt * c.Threshold
		p.Doubt -= pt2 * (t.Breakdown*math.Pow(min(-t.Breakdown*pt2/c.record.EnergyScale, 1), 2) + filling)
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

// AddPoints appends each column's point to the history of the root of its rank. A point
// on the same rows as the last replaces it.
func (c *Sector) AddPoints(points []estimate.Point) {
	if len(c.Levels) == 0 || c.Levels[len(c.Levels)-1].Rows != c.Rows {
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
			case n > 0 && root.History[n-1].Rows == point.Rows:
				root.History[n-1] = point
			default:
				root.History = append(root.History, point)
			}
		}
	}
}
