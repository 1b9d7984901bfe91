package search

import (
	"context"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/cd"
	"github.com/wtpm-fci/wtpm/internal/search/estimate"
	"github.com/wtpm-fci/wtpm/internal/space/perturb"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// sector is the state of the search in one Problem.
type sector[K sparsevec.Key] struct {
	Problem[K]
	Course
	search *Search[K]
	x      *sparsevec.Matrix[K]
	batch  *cd.Batch
	pass   *perturb.Pass[K] // the last one, with its candidates

	resting bool  // the batch has given up its buffers
	buffers int64 // their bytes, without those of conjugate directions

	values    []float64   // by column: the Ritz values, ascending
	trends    [][]float64 // by column: the Ritz value after each sweep on these rows
	unsettled bool        // X has moved since values were taken
	explored  bool        // X has not moved since the last level in the history
	slow      bool        // plain sweeps have not sufficed beyond the first levels
	due       bool        // the next Step works here
	next      *change     // what it does first
	forecast  float64     // the factor by which PT2 has yet to fall, as of the last level
	outlook   float64     // the same, expected for the present rows; zero if unknown
}

// Course is what a sector has learnt, apart from X. Checkpoints store it.
type Course struct {
	Classes []*Class `json:"classes"`
	// Levels describes the space of each entry of the classes' histories.
	Levels []Level `json:"levels"`
	// Threshold is the least gain with which rows last entered X.
	Threshold float64 `json:"threshold"`
	// Denominator is the last mean denominator of PT2.
	Denominator float64 `json:"denominator"`
}

// Level is one variational space.
type Level struct {
	Rows      int     `json:"rows"`
	Threshold float64 `json:"threshold"`
}

// Class is the states of one parity. They are ranked by their energy to second order.
type Class struct {
	Parity float64 `json:"parity"`
	// Capacity is a number of independent states that the rows of X can hold.
	Capacity int `json:"capacity"`
	// Next, once a guard has been dropped, is the energy of the lowest such.
	Next *float64 `json:"next,omitempty"`
	// Roots has an entry for each column, unless guards have just been added.
	Roots []*Root `json:"roots"`
}

// Root is the state of one rank in a class.
type Root struct {
	History []estimate.Point `json:"history"`
	// Column is the position of its vector among those of the class.
	Column int `json:"column"`
	// Emphasis, at most 1, scales its gains, so that all meet their goals together.
	Emphasis float64 `json:"emphasis"`

	borrowed []estimate.Point // from a warm start, until the next point
}

func newSector[K sparsevec.Key](s *Search[K], problem Problem[K]) *sector[K] {
	c := &sector[K]{Problem: problem, search: s, due: true}
	var parity []float64
	if problem.Parities != nil {
		parity = []float64{}
	}
	c.x = sparsevec.NewMatrix[K](&s.env.Budget.Ledger, 0, parity)
	for _, parity := range problem.Parities {
		c.Classes = append(c.Classes, &Class{Parity: parity})
	}
	if problem.Parities == nil {
		c.Classes = []*Class{{Parity: 1}}
	}
	return c
}

// columns returns those of a class, in ascending order of Ritz value.
func (c *sector[K]) columns(class *Class) []int {
	var columns []int
	for l := range c.values {
		if c.x.Parity == nil || c.x.Parity[l] == class.Parity {
			columns = append(columns, l)
		}
	}
	return columns
}

func (c *sector[K]) complete() bool { return c.x.Rows() == c.Dimension }

// estimated reports whether the sector has been explored.
func (c *sector[K]) estimated() bool { return len(c.Levels) > 0 }

// reshape adds rows of zeros to X, keeps some columns, and appends columns of zeros
// with the given parities.
func (c *sector[K]) reshape(rows sparsevec.RowSource[K], kept []int, added []float64) error {
	env := c.search.env
	env.Pool.Phase("grow")
	if c.batch == nil {
		c.batch = cd.NewBatch(env.Pool, &env.Budget.Ledger, marginShare*c.search.spread)
	}
	c.pass.Finish() // rows may be its candidates
	c.rest()
	c.Operator.Unbind()
	columns, values := slices.Clone(kept), make([]float64, len(kept)+len(added))
	parity := slices.Clone(c.x.Parity[:0])
	for i, l := range kept {
		values[i] = c.values[l]
		if parity != nil {
			parity = append(parity, c.x.Parity[l])
		}
	}
	for _, sign := range added {
		columns = append(columns, -1)
		if parity != nil {
			parity = append(parity, sign)
		}
	}
	if err := c.x.Grow(env.Pool, rows, columns, parity); err != nil {
		return err
	}
	c.pass.Free()
	c.pass, c.values, c.trends, c.explored = nil, values, nil, false
	c.Operator.Bind(c.x)
	c.wake(columns)
	c.search.held = c.search.needed() - c.search.scratch
	return nil
}

// w_p - λ_p, as a share of the spread.
const marginShare = 0.5

func noRows[K sparsevec.Key](func(K, []K)) error { return nil }

func upTo(n int) []int {
	list := make([]int, n)
	for i := range list {
		list[i] = i
	}
	return list
}

// settle turns the columns into Ritz vectors, and drops any that depend on others.
func (c *sector[K]) settle() error {
	values, err := c.batch.Settle()
	if err != nil {
		return err
	}
	c.values, c.unsettled = values, false
	if len(values) == c.x.Columns {
		return nil
	}
	if err := c.reshape(noRows, upTo(len(values)), nil); err != nil {
		return err
	}
	return c.recount(context.Background())
}

// recount takes stock of columns that have been written from outside.
func (c *sector[K]) recount(ctx context.Context) error {
	if len(c.search.sectors) == 1 { // else the room may be meant for sectors that are still to be loaded
		c.conjugateIfDue(0)
	}
	if err := c.batch.Recount(ctx); err != nil {
		return err
	}
	c.trends, c.explored = nil, false
	return c.settle()
}

// scales returns the factors that normalise the columns.
func (c *sector[K]) scales() []float64 {
	scales := make([]float64, len(c.values))
	for l := range scales {
		scales[l] = 1 / math.Sqrt(c.batch.SquaredNorm(l))
	}
	return scales
}

func (c *sector[K]) close() {
	c.pass.Free()
	if c.batch != nil {
		c.batch.Unbind()
	}
	c.Operator.Unbind()
	c.x.Free()
	c.values, c.next, c.buffers = nil, nil, 0
}
