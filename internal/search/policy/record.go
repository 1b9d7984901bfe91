// Package policy decides what a search does next. It sees only a Record of numbers, never a
// matrix or a vector, so its rules can be tested on tables of levels.
//
// The matrix may fall into sectors (irreps), and a sector into two classes (even and odd
// under spin flip). Each class carries guards above the wanted states, until they are shown
// to lie higher. Energies have the matrix's shift taken off.
package policy

import (
	"slices"

	"github.com/wtpm-fci/wtpm/internal/search/estimate"
	"github.com/wtpm-fci/wtpm/internal/space"
)

// Goal says what is wanted.
type Goal struct {
	States int
	// Tolerance is that of each energy, and GapTolerance that of its height above the first. One may be zero, for none.
	Tolerance, GapTolerance float64
	Variational             bool
	StartSize               int   // zero selects it
	MaxSweeps               int64 // zero selects no cap
	Kind                    Kind  // of the spaces
}

// Phase is how far a search has come.
type Phase int

// A search goes through these in order. It may skip the first, and end in the second.
const (
	Scouting   Phase = iota // on the seed, for states that the start has missed
	Growing                 // level by level, until the goal is met
	Rescouting              // on the grown X, if the lowest state is diffuse
	Finishing               // like Growing, with no scouting to come
)

// Scouts reports whether the phase looks for missed states.
func (p Phase) Scouts() bool { return p == Scouting || p == Rescouting }

// Record is all that decisions are made from.
type Record struct {
	Goal
	Tuning *Tuning
	// Shift has been taken off the diagonal.
	Shift float64
	// EnergyScale is that of the low spectrum: about 1 Eh for a molecule.
	EnergyScale float64
	Phase       Phase
	Sweeps      int64
	Tracks      []*Track // by sector
	Rivals      Rivals
	Clock       Clock

	cramped bool    // the last growth was all that memory allowed
	forGaps float64 // the tolerance of an energy that GapTolerance comes to; zero if unknown
	refined float64 // the tolerance of Refine, or zero
}

// Track is the record of one sector.
type Track struct {
	Course
	// Status is that of its space, as last observed.
	space.Status
	// Dimension counts the rows that it could have. It may be capped at the largest int.
	Dimension int
	// Whole tells that X has had every row from the start, however many.
	Whole bool
	// Given tells that X gets every row at once, after the scouts have been on its seed.
	Given bool
	// DenseWork is what a sweep of one column would take in a dense space, or zero if it can have none.
	DenseWork float64
	// Next is what it does in the next level.
	Next Action

	sparse descent
	dense  iteration

	record   *Record
	trends   [][]estimate.Sweep // by column: before and after each sweep on these rows
	explored bool               // X has not moved since the last level in the history
	yield    float64            // y in PT2 ∝ rows^-y, as the last sample tells
	needed   float64            // the factor by which the rows have yet to grow; zero if unknown
}

// Course is what a sector has learnt, apart from X. It outlasts a checkpoint.
type Course struct {
	Classes []*Class
	// Levels describes the space of each entry of the classes' histories.
	Levels []Level
}

// Level is one set of rows that has been explored.
type Level struct {
	Rows   int
	Former bool // it was in other orbitals
}

// Class is the states of one parity. They are ranked by their energy to second order.
type Class struct {
	Parity float64
	// Capacity is a number of independent states that the rows of X can hold.
	Capacity int
	// Next, once a guard has been dropped, is the energy of the lowest such.
	Next *float64
	// Roots has an entry for each column, unless guards have just been added.
	Roots []*Root
}

// Root is the state of one rank in a class.
type Root struct {
	History []estimate.Point
	// Column is the position of its vector among those of the class.
	Column int
	// Emphasis, at most 1, scales its gains, so that all meet their goals together.
	Emphasis float64

	estimate estimate.Estimate
	ownBar   estimate.Bar
	borrowed []estimate.Point // from a warm start, until the next point
}

func (r *Root) latest() estimate.Point { return r.History[len(r.History)-1] }

// AddTrack appends that of a sector without columns. Nil parities give it one class.
func (r *Record) AddTrack(dimension int, parities []float64) *Track {
	c := &Track{Dimension: dimension, record: r, yield: 1, Next: Action{Move: Converge}}
	c.sparse.Track, c.dense.Track = c, c
	if parities == nil {
		parities = []float64{1}
	}
	for _, parity := range parities {
		c.Classes = append(c.Classes, &Class{Parity: parity})
	}
	r.Tracks = append(r.Tracks, c)
	return c
}

// Reshaped records that X has other rows or columns.
func (c *Track) Reshaped(status space.Status) { c.Status, c.trends, c.explored = status, nil, false }

// Open reports whether the sector has columns. One without has been ruled out.
func (c *Track) Open() bool { return len(c.Values) > 0 }

// Complete reports whether X has every row.
func (c *Track) Complete() bool { return c.Rows == c.Dimension }

// Estimated reports whether the sector has ever been explored.
func (c *Track) Estimated() bool { return len(c.Levels) > 0 }

// Columns returns those of a class, in ascending order of Ritz value.
func (c *Track) Columns(class *Class) []int {
	var columns []int
	for l := range c.Values {
		if c.Parities[l] == class.Parity {
			columns = append(columns, l)
		}
	}
	return columns
}

// Emphasis returns that of each column. One that has no root yet has the most.
func (c *Track) Emphasis() []float64 {
	emphasis := slices.Repeat([]float64{1}, len(c.Values))
	for _, class := range c.Classes {
		columns := c.Columns(class)
		for rank, root := range class.Roots[:min(len(class.Roots), len(columns))] {
			emphasis[columns[rank]] = root.Emphasis
		}
	}
	return emphasis
}

// Kept returns the columns that stay for the next level, ascending, and the emphasis of each.
func (c *Track) Kept() (columns []int, emphasis []float64) {
	all := c.Emphasis()
	if c.Next.Kept == nil {
		return space.UpTo(len(all)), all
	}
	for _, s := range c.record.standings() {
		if s.track == c {
			all[s.column] = s.Emphasis
		}
	}
	for _, l := range c.Next.Kept {
		emphasis = append(emphasis, all[l])
	}
	return c.Next.Kept, emphasis
}

// Rows returns the number of rows in all sectors.
func (r *Record) Rows() (rows int) {
	for _, c := range r.Tracks {
		rows += c.Rows
	}
	return rows
}

// RitzValues returns those of all sectors, ascending. Each is an upper bound on the
// eigenvalue of its rank.
func (r *Record) RitzValues() []float64 {
	var values []float64
	for _, c := range r.Tracks {
		values = append(values, c.Values...)
	}
	slices.Sort(values)
	return values
}

// lastWanted returns the highest of the wanted Ritz values.
func (r *Record) lastWanted() float64 {
	values := r.RitzValues()
	return values[min(r.States, len(values))-1]
}
