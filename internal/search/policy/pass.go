package policy

import (
	"cmp"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/search/estimate"
	"github.com/wtpm-fci/wtpm/internal/space"
)

// NextSample says what the next sample of the rows outside X is to tell.
func (c *Sector) NextSample() space.Request {
	r, t := c.record, c.record.Tuning
	request := space.Request{Emphasis: c.Emphasis(), Near: r.near()}
	c.allowNoise(&request)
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

// allowNoise sets that of each column's PT2. It must be well below the share of PT2 that a bar has.
func (c *Sector) allowNoise(request *space.Request) {
	r, t := c.record, c.record.Tuning.Pass
	each := func(value float64) []float64 { return slices.Repeat([]float64{value}, len(c.Values)) }
	request.Share, request.Noise, request.Expected = each(2*t.RoughNoise), each(t.NoiseOfGoal*min(r.tolerance(), r.Tuning.Guards.Resolution*r.EnergyScale)), each(r.Tuning.Sweeps.FirstOutside*r.EnergyScale)
	if !c.Estimated() {
		return
	}
	all := r.standings()
	last, strictness := r.lastGuess(all), r.strictness()
	for _, s := range all {
		if s.sector != c {
			continue
		}
		p := s.latest()
		goal, expected := r.goal(s, last)/strictness, max(min(c.Values[s.column]-p.Total(), -p.PT2), -p.PT2/r.Tuning.Sweeps.MostReduction)
		share := min(t.Noise*math.Pow(t.NoiseRows/float64(c.Rows), t.NoiseExponent), t.RoughNoise)
		if r.Variational {
			share *= t.VariationalNoise
			goal /= 2 // the bar of the last level but one may spend only half of it
		}
		noise := min(t.NoiseOfGoal*goal, 2*t.RoughNoise*expected+r.rounding()) // PT2 is reported, however loose the goal
		request.Share[s.column], request.Noise[s.column], request.Expected[s.column] = share, noise+t.NoiseOfHeight*max(s.guess-last, 0), expected
	}
}

// Sharpen reports, after Explored, whether half the noise of a sample would meet the sector's
// goals. That costs far less than a level. It then changes the request to ask for it.
func (c *Sector) Sharpen(request *space.Request, outside space.Outside) (pays bool) {
	r, all := c.record, c.record.standings()
	last := r.lastGuess(all)
	for _, s := range all {
		if goal := r.goal(s, last); s.sector == c && s.errorBar() > goal {
			sharper := slices.Clone(s.History)
			if sharper[len(sharper)-1].Noise /= 2; r.Variational || estimate.Extrapolate(sharper).Error > goal {
				return false
			}
			request.Share[s.column], request.Noise[s.column], request.Again, pays = 0, outside.Noise[s.column]/2, true, true
		}
	}
	return pays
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
		if c.Threshold == 0 { // none made the seed: take that of the rows which would double it
			c.Threshold = outside.Candidates(0, c.Rows/2).Threshold
		}
		c.measureYield(outside.Candidates)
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
		p.PT2, p.Spill, p.Noise = pt2, outside.Spills[l], outside.Noise[l]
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
