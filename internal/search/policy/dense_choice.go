package policy

import (
	"math"
	"slices"
)

// Kind is a kind of space.
type Kind int

// A search that may have either kind chooses for each sector.
const (
	Either Kind = iota
	Sparse
	Dense
)

// worthRows returns the rows that a sparse space gets for the work of a dense one.
func (c *Track) worthRows() float64 { return c.DenseWork / c.record.Tuning.Dense.WorkPerRow }

// SuitsDense reports whether a sector that is to have so many rows at once had better have all.
func (c *Track) SuitsDense(rows int) bool {
	if c.record.Kind != Either || c.DenseWork == 0 {
		return c.record.Kind == Dense
	}
	return c.Whole || rows >= c.Dimension || c.DenseWork <= c.record.Tuning.Dense.TriflingWork || float64(rows) >= c.worthRows()
}

// DenseIsModest reports whether the sector could be dense at little cost.
func (c *Track) DenseIsModest() bool {
	return c.record.Kind != Sparse && c.DenseWork > 0 && c.DenseWork <= c.record.Tuning.Dense.ModestWork
}

// HeadsForDense reports whether a sparse space is expected to cost more than a dense one.
func (c *Track) HeadsForDense() bool {
	if c.Dense || !c.Open() {
		return false
	}
	if c.NeedsAllRows() {
		return c.SuitsDense(c.Dimension)
	}
	t := c.record.Tuning
	last := float64(c.Rows) * math.Pow(max(c.forecast(), 1), t.Dense.RowsExponent)
	return c.Next.Move == Grow && c.SuitsDense(int(min(last, float64(c.Dimension)/2, 1<<62)))
}

// TurnsDense reports whether now is the time for that. Levels that cost little beside a dense
// space come first while they may still rid it of guards.
func (c *Track) TurnsDense() bool {
	t := c.record.Tuning
	cheap := t.Growth.Usual*float64(c.Rows) < t.Dense.CheapShare*c.worthRows()
	return c.HeadsForDense() && (!cheap || c.NeedsAllRows() || !c.guarded())
}

// guarded reports whether some column that stays is above the wanted ones.
func (c *Track) guarded() bool {
	for _, l := range c.Next.Kept {
		if c.Values[l] > c.record.lastWanted() {
			return true
		}
	}
	return false
}

// KeptForDense returns the columns that a dense space takes over. An X that could not drop many
// guards is too poor to rank them, and they would cost more than scouts, which are then sent instead.
func (c *Track) KeptForDense() []int {
	r := c.record
	kept, _ := c.Kept()
	lowest := c.Lowest(slices.Repeat([]int{r.States + 1}, len(c.Classes)))
	few := slices.DeleteFunc(slices.Clone(kept), func(l int) bool { return !slices.Contains(lowest, l) })
	if r.Phase != Growing || len(r.Tracks) > 1 || len(kept)-len(few) < r.Tuning.Dense.GuardsPerScout*len(c.Classes) {
		return kept
	}
	return few
}

// TurnedDense records that so many columns are now in a dense space. It comes before Reshaped.
func (c *Track) TurnedDense(columns int) {
	if kept, _ := c.Kept(); columns < len(kept) {
		c.record.Phase = Rescouting
	}
	c.Next, c.needed = Action{Move: Converge}, 0
}

// PaysToDiagonalise reports whether the sweeps of a dense space have cost as much as it would
// to diagonalise its classes. Doing so then ends any stall at twice the least cost.
func (c *Track) PaysToDiagonalise() bool {
	t, classes := c.record.Tuning.Dense, float64(len(c.Classes))
	rows := float64(c.Dimension) / classes
	return c.Dense && rows <= t.MostDiagonalised && c.dense.work > classes*t.WorkPerCube*rows*rows*rows
}

// Diagonalising starts the count of that work anew.
func (c *Track) Diagonalising() { c.dense.work = 0 }
