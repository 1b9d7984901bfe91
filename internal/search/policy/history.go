package policy

import (
	"cmp"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/search/estimate"
	"github.com/wtpm-fci/wtpm/internal/space"
)

// Explored adds a level to the history, given what a request has found. A complete sector
// has nothing outside, and ignores both.
func (c *Track) Explored(request space.Request, outside space.Outside) error {
	points := c.sweeper().points()
	if !c.Complete() {
		c.measureYield(outside.Candidates)
		for l := range points {
			p := &points[l]
			p.PT2, p.Spill, p.Noise, p.Correlation = outside.PT2[l], outside.Spills[l], outside.Noise[l], outside.Correlations[l]
		}
		if err := mix(points, request.Pairs, outside.Couplings, c.record.Tuning.Precision.SecondOrder); err != nil {
			return err
		}
	}
	c.AddPoints(points)
	c.explored, c.Next = true, Action{Move: Wait}
	return nil
}

// linked returns the sets of columns that some chain of pairs links.
func linked(columns int, pairs [][2]int) [][]int {
	sets, own := make([][]int, columns), space.UpTo(columns)
	for l := range sets {
		sets[l] = []int{l}
	}
	for _, pair := range pairs {
		if into, from := own[pair[0]], own[pair[1]]; into != from {
			for _, l := range sets[from] {
				own[l] = into
			}
			sets[into], sets[from] = append(sets[into], sets[from]...), nil
		}
	}
	return slices.DeleteFunc(sets, func(set []int) bool { return len(set) < 2 })
}

// mix corrects the PT2 of close states for their second-order coupling: the totals
// become the eigenvalues of the effective Hamiltonian.
func mix(points []estimate.Point, pairs [][2]int, couplings []float64, doubt float64) error {
	effective := linalg.New[float64](len(points), len(points))
	for j, pair := range pairs {
		effective.Set(pair[0], pair[1], couplings[j])
	}
	for l, p := range points {
		effective.Set(l, l, p.Total())
	}
	for _, members := range linked(len(points), pairs) {
		slices.Sort(members)
		totals, _, err := linalg.Eigen(effective.Pick(members))
		if err != nil {
			return err
		}
		slices.SortStableFunc(members, func(k, l int) int { return cmp.Compare(effective.At(k, k), effective.At(l, l)) })
		for i, l := range members {
			p := &points[l]
			shift := totals[i] - effective.At(l, l)
			mixed := min(p.PT2+shift, p.PT2*doubt) // which keeps it a share of itself
			p.PT2, p.Spill, p.Doubt = mixed, p.Spill*mixed/cmp.Or(p.PT2, 1), p.Doubt+doubt*math.Abs(shift)
		}
	}
	return nil
}

// Mixed records the impurity of each column, after Explored. It raises the energy by about that
// share of the gap to the next state, or twice that, as higher and lower spins may cancel in S². PT2
// sees this only if a few excitations would mend it, so what exceeds PT2 is doubted.
func (c *Track) Mixed(impurities []float64) {
	for _, class := range c.Classes {
		columns := c.Columns(class)
		for rank, root := range class.Roots {
			p, gap := &root.History[len(root.History)-1], c.record.near()
			if rank+1 < len(class.Roots) {
				gap = class.Roots[rank+1].latest().Total() - p.Total()
			} else if class.Next != nil {
				gap = *class.Next - p.Total()
			}
			p.Impurity = max(min(2*impurities[columns[root.Column]], 1)*gap+p.PT2, 0)
		}
	}
	c.extrapolate()
}

// AddPoints appends each column's point to the history of the root of its rank. A point
// on the same rows as the last replaces it.
func (c *Track) AddPoints(points []estimate.Point) {
	if n := len(c.Levels); n == 0 || c.Levels[n-1] != (Level{Rows: c.Rows}) {
		c.Levels = append(c.Levels, Level{Rows: c.Rows})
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
				root.repay(point, c.record.Tuning.Precision.SecondOrder)
			case n > 0 && root.History[n-1].Rows == point.Rows && root.History[n-1].Age == 0:
				root.History[n-1] = point
			default:
				root.History = append(root.History, point)
			}
		}
	}
	c.extrapolate()
}

// extrapolate brings the estimate of every root up to its history.
func (c *Track) extrapolate() {
	for _, class := range c.Classes {
		for _, root := range class.Roots {
			root.estimate = c.record.Tuning.Model.Extrapolate(root.History)
			root.ownBar = root.estimate.Bar()
		}
	}
}
