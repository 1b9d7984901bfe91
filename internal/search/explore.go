package search

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/search/estimate"
	"github.com/wtpm-fci/wtpm/internal/space/perturb"
)

const (
	// A row of gain τ has |y| ≈ √(τ·denominator). Terms below this share of that are
	// screened, where τ is the threshold that made X.
	cutShare = 0.016
	// The threshold that stands for the seed, as a share of the spread.
	firstThreshold = 3e-5
	// States closer than this many times their PT2 may mix at second order.
	mixingRange = 4
)

// explore makes a perturbative pass, and adds its outcome to the history.
func (c *sector[K]) explore(ctx context.Context) error {
	points := make([]estimate.Point, len(c.values))
	for l, value := range c.values {
		points[l] = estimate.Point{Rows: c.x.Rows(), Ritz: value, Remainder: c.remainder(l), Doubt: c.search.rounding()}
	}
	c.pass.Free()
	c.pass = nil
	if !c.complete() {
		if err := c.perturb(ctx, points); err != nil {
			return err
		}
	}
	for l := range points { // where the sweeps are the main error, their own estimate is not enough
		points[l].Doubt += max(0, min(c.search.tolerance()/4, c.unrest(l))+points[l].PT2)
	}
	c.record(points)
	c.explored, c.due = true, false
	return nil
}

// perturb fills in the second-order part of each column's point.
func (c *sector[K]) perturb(ctx context.Context, points []estimate.Point) error {
	s := c.search
	c.rest()
	request := c.request()
	pass, err := perturb.Run(ctx, s.env.Pool, &s.env.Budget.Ledger, c.x, c.Operator, request)
	if err != nil {
		return err
	}
	c.pass = pass
	s.env.Between()
	bias, err := c.bias(ctx)
	if err != nil {
		return err
	}
	c.Denominator = cmp.Or(pass.Denominator, c.Denominator)
	for l := range points {
		// A pass cannot vouch for less than the gains that it passes over.
		points[l].PT2, points[l].Bias, points[l].Doubt = pass.PT2[l], bias[l], points[l].Doubt+c.Threshold/16
	}
	// A PT2 as large as the spectrum's scale is no perturbation. And as X comes to fill its sector,
	// the share that PT2 misses changes faster than earlier levels show.
	filling := min(0.5*float64(c.x.Rows())/float64(c.Dimension), 0.1)
	for l, p := range points {
		points[l].Doubt -= p.PT2 * (3*math.Pow(min(-3*p.PT2/s.spread, 1), 2) + filling)
	}
	return mix(points, request.Pairs, pass.Couplings)
}

// bias bounds the effect of screening on each column's PT2. It is measured wherever the
// level may be the last to be explored, and otherwise taken as the most that is usual.
func (c *sector[K]) bias(ctx context.Context) ([]float64, error) {
	const usualMost = 0.2
	if -slices.Max(c.pass.PT2) < c.finalPT2() {
		return c.pass.Bias(ctx)
	}
	return floats.ScaleTo(make([]float64, len(c.values)), -usualMost, c.pass.PT2), nil
}

// finalPT2 returns the size of PT2 below which a level may be the last to be explored.
func (c *sector[K]) finalPT2() float64 {
	if c.search.Variational {
		return longestStride * c.search.tolerance()
	}
	return 30 * c.search.tolerance()
}

// expectsFinal guesses from the last level whether the next pass will come below finalPT2.
func (c *sector[K]) expectsFinal() bool {
	if !c.estimated() {
		return false
	}
	most := 1.25 * c.finalPT2() * math.Pow(c.Levels[len(c.Levels)-1].Threshold/c.Threshold, c.exponent())
	return slices.ContainsFunc(c.Classes, func(class *Class) bool {
		return slices.ContainsFunc(class.Roots, func(r *Root) bool { return -r.latest().PT2 < most })
	})
}

func (c *sector[K]) request() perturb.Request {
	s := c.search
	c.Threshold = cmp.Or(c.Threshold, firstThreshold*s.spread)
	r := perturb.Request{Values: c.values, Scales: c.scales(), Emphasis: make([]float64, len(c.values)), Least: c.leastGain(), Sampled: c.expectsFinal()}
	r.Cut = cutShare * math.Sqrt(c.Threshold*cmp.Or(c.Denominator, s.spread))
	r.MostRows, _ = accumulator[K](s.env, c.x.Rows(), c.x.Columns)
	r.Room = s.env.Budget.Room() - workerBytes[K](s.env, c.x.Rows(), c.x.Columns)
	if len(s.open()) > 1 { // the others sweep while the candidates are kept
		r.Room -= s.lent()
	}
	for _, class := range c.Classes {
		columns := c.columns(class)
		for rank, l := range columns {
			r.Emphasis[l] = 1
			size := s.spread / 16
			if rank < len(class.Roots) {
				r.Emphasis[l], size = class.Roots[rank].Emphasis, -class.Roots[rank].latest().PT2/2
			}
			for _, k := range columns[:rank] {
				if c.values[l]-c.values[k] < mixingRange*size {
					r.Pairs = append(r.Pairs, [2]int{k, l})
				}
			}
		}
	}
	return r
}

// mix corrects the PT2 of close states for their second-order coupling: the totals
// become the eigenvalues of the effective Hamiltonian.
func mix(points []estimate.Point, pairs [][2]int, couplings []float64) error {
	group := upTo(len(points)) // the lowest column that each is linked to
	effective := linalg.New[float64](len(points), len(points))
	for j, pair := range pairs {
		effective.Set(pair[0], pair[1], couplings[j])
		group[pair[1]] = min(group[pair[1]], group[pair[0]])
	}
	for l, p := range points {
		effective.Set(l, l, p.Total())
	}
	for leader := range points {
		members := slices.DeleteFunc(upTo(len(points)), func(l int) bool { return group[l] != leader })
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
			points[l].Doubt += math.Abs(shift) / 4 // the couplings are screened
		}
	}
	return nil
}

// record appends each column's point to the history of the root of its rank. A point
// on the same rows as the last replaces it.
func (c *sector[K]) record(points []estimate.Point) {
	if len(c.Levels) == 0 || c.Levels[len(c.Levels)-1].Rows != c.x.Rows() {
		c.Levels = append(c.Levels, Level{Rows: c.x.Rows(), Threshold: c.Threshold})
	}
	for _, class := range c.Classes {
		columns := c.columns(class)
		order := upTo(len(columns))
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
				root.repay(point)
			case n > 0 && root.History[n-1].Rows == point.Rows:
				root.History[n-1] = point
			default:
				root.History = append(root.History, point)
			}
		}
	}
}
