package search

import (
	"context"
	"errors"
	"slices"

	"github.com/wtpm-fci/wtpm/sparsevec"
)

const (
	scouts = 2 // random columns that a class gets at a time
	// States within this share of the spread above the last wanted one slow its
	// convergence unless they are columns too.
	closeShare = 0.03
	// Close states are sought only in this many rows, and only this many of them.
	mostRowsForClose  = 50_000
	mostClose         = 48
	remainderOfScouts = 1e-10       // as a share of the spread
	scoutingWork      = 100_000_000 // sweeps times rows times the square of the columns
	// The second round of scouts has every row of a sector up to this size.
	mostRowsToComplete = 100_000
	mostRowsForScouts  = 1_000_000
)

// scout looks for states that the start has missed, such as those of a symmetry that
// it lacks. It adds random columns, which descend to the lowest states that the
// others do not span, until a round brings nothing near the wanted ones.
func (s *Search[K]) scout(ctx context.Context) error {
	for _, c := range s.open() {
		if s.rescouted {
			if err := c.fill(); err != nil {
				return err
			}
			c.due = c.due || !c.explored
		}
		for classes := c.Classes; len(classes) > 0; {
			before := make([]int, len(classes))
			for i, class := range classes {
				before[i] = c.countLow(class, s.degenerate())
			}
			added, err := c.addGuards(ctx, classes)
			if err == nil && added {
				err = c.converge(ctx)
			}
			if err != nil {
				return err
			}
			var again []*Class
			for i, class := range classes {
				found := c.countLow(class, s.degenerate()) > before[i] && (c.resolved(class) || len(c.columns(class)) < 2*(s.States+s.guards()))
				if added && (found || c.crowded(class, s.degenerate())) {
					again = append(again, class)
				}
			}
			classes = again
		}
	}
	s.scouted = true
	return nil
}

// thorough reports whether scouts are held to remainderOfScouts. A lower state that is a
// small part of one grows slowly, and shows only once the rest has settled. That is worth
// some hundred sweeps where X is whole and not large.
func (c *sector[K]) thorough() bool {
	return !c.search.scouted && c.complete() && c.trends != nil && len(c.trends[0]) < min(scoutingWork/c.x.Rows()/c.x.Columns/c.x.Columns, 400)
}

// near returns the gap below which a state slows the convergence of the one before.
func (s *Search[K]) near() float64 { return closeShare * s.spread }

// degenerate returns the gap below which two states may form one level.
func (s *Search[K]) degenerate() float64 { return min(10*s.tolerance(), s.near()) + 1e-6*s.spread }

// countLow counts the Ritz values of a class up to a margin above the wanted ones.
func (c *sector[K]) countLow(class *Class, margin float64) int {
	limit, count := c.search.lastWanted()+margin, 0
	for _, l := range c.columns(class) {
		if c.values[l] <= limit {
			count++
		}
	}
	return count
}

// crowded reports whether a class needs more columns to see a margin past the wanted states.
func (c *sector[K]) crowded(class *Class, margin float64) bool {
	columns := c.columns(class)
	if class.Next != nil || len(columns) == 0 || c.room(class) == 0 || c.countLow(class, margin) < len(columns) {
		return false
	}
	if len(columns) <= c.search.States && c.values[columns[len(columns)-1]] <= c.search.lastWanted() {
		return true // it has no guard at all
	}
	return c.resolved(class) && (c.x.Rows() <= mostRowsForClose || c.All != nil)
}

// resolved reports whether X has the rows to tell close states from distant ones.
func (c *sector[K]) resolved(class *Class) bool {
	return c.complete() || len(class.Roots) > 0 && -class.Roots[0].latest().PT2 < c.search.near()/4
}

// diffuse reports whether the lowest state is so spread out that the first scouts, on the
// seed, may have missed a state, and X is small enough for a second round.
func (s *Search[K]) diffuse() bool {
	lowest := s.standings()[0]
	c := lowest.sector
	if len(c.Levels) == 1 && c.complete() || s.Rows() > mostRowsForScouts {
		return false
	}
	_, values := s.Largest(slices.Index(s.sectors, c), 4, lowest.column)
	weight := 0.0
	for i := range values.Rows {
		weight += values.At(i, lowest.column) * values.At(i, lowest.column)
	}
	return weight < 0.5 || c.closed()
}

// closed reports whether X lacks rows, but is coupled to none of them.
func (c *sector[K]) closed() bool { return c.pass != nil && slices.Min(c.pass.PT2) == 0 }

// fill gives X every row of a sector that is small enough, as selection reaches only
// those that are coupled to the states.
func (c *sector[K]) fill() error {
	if c.complete() || c.Dimension > mostRowsToComplete || startBytesPerRow*int64(c.Dimension) > c.search.room() {
		return nil
	}
	all, _ := c.Lowest(c.Dimension)
	return c.reshape(c.sourceOf(slices.DeleteFunc(c.distinct(all, map[Row[K]]bool{}), func(row Row[K]) bool { return c.x.Find(row.Outer, row.Inner) >= 0 })), upTo(len(c.values)), nil)
}

// room returns how many more columns a class may have.
func (c *sector[K]) room(class *Class) int {
	return max(0, min(class.Capacity, c.search.States+mostClose)-len(c.columns(class)))
}

// addGuards gives random columns to the classes that have room, and reports whether
// any had.
func (c *sector[K]) addGuards(ctx context.Context, classes []*Class) (bool, error) {
	var parities []float64
	for _, class := range classes {
		count := scouts
		if c.crowded(class, c.search.near()) {
			count = max(count, len(c.columns(class))/2)
		}
		parities = append(parities, slices.Repeat([]float64{class.Parity}, min(count, c.room(class)))...)
	}
	old := len(c.values)
	if len(parities) == 0 || !c.search.affords(c, len(parities)) {
		return false, nil
	}
	if err := c.reshape(noRows, upTo(old), parities); err != nil {
		return false, err
	}
	c.randomise(old)
	if err := c.recount(ctx); err != nil { // take them back
		return false, errors.Join(err, c.reshape(noRows, upTo(old), nil))
	}
	c.due = true
	return len(c.values) > old, nil
}

// randomise fills the columns from first on with noise. Every other column favours low
// diagonals, which is quicker; the rest give strongly coupled high ones their chance.
func (c *sector[K]) randomise(first int) {
	x, spread, floor := c.x, c.search.spread, c.values[first-1]
	x.EachPiece(c.search.env.Pool, func(worker, block int, rows sparsevec.Span) {
		var diagonal [256]float64
		for start := rows.Within(x.Computed(block)).Start; start < rows.End; start += len(diagonal) {
			piece := sparsevec.Span{Start: start, End: min(start+len(diagonal), rows.End)}
			c.Operator.Diagonal(worker, block, piece, diagonal[:piece.Len()])
			for row := piece.Start; row < piece.End; row++ {
				height := 1 + max(diagonal[row-start]-floor, 0)/spread
				for l := first; l < x.Columns; l++ {
					bits := sparsevec.Hash([4]uint64{uint64(block), uint64(x.Members[row]), uint64(l), uint64(c.search.sweeps)})
					if x.Row(row)[l] = float64(int64(bits)) / (1 << 63); (l-first)%2 == 0 {
						x.Row(row)[l] /= min(height*height, 1e3)
					}
				}
				x.Reflect(row)
			}
		}
	})
}
