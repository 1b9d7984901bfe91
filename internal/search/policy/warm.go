package policy

import (
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/search/estimate"
)

// Quotas returns, by class, how many columns stay once other vectors have been merged in:
// one for each root.
func (c *Track) Quotas() []int {
	quotas := make([]int, len(c.Classes))
	for i, class := range c.Classes {
		if quotas[i] = len(c.Columns(class)); c.Estimated() {
			quotas[i] = len(class.Roots)
		}
	}
	return quotas
}

// Lowest returns the lowest columns of each class, up to its quota.
func (c *Track) Lowest(quotas []int) (kept []int) {
	for i, class := range c.Classes {
		columns := c.Columns(class)
		kept = append(kept, columns[:min(quotas[i], len(columns))]...)
	}
	slices.Sort(kept)
	return kept
}

// Resume takes over the course of a search of the same matrix.
func (c *Track) Resume(course Course) {
	c.Course = course
	c.extrapolate()
}

// Borrow takes over the course of the search whose vectors were merged in. Its histories
// are of another matrix: they lend their slopes, and the next points move them into place.
func (c *Track) Borrow(course Course) {
	c.Next = Action{Move: Converge}
	if c.Dense || !c.Estimated() || len(course.Levels) <= len(c.Levels) {
		return
	}
	c.Levels, c.needed = course.Levels, 1
	c.Levels[len(c.Levels)-1].Rows = c.Rows
	for i, class := range c.Classes {
		for rank, root := range course.Classes[i].Roots[:min(len(class.Roots), len(course.Classes[i].Roots))] {
			class.Roots[rank].borrowed, class.Roots[rank].Emphasis = root.History, root.Emphasis
		}
	}
}

// Turned returns the course for other orbitals, in which the present levels count for less.
func (c Course) Turned() (turned Course) {
	for _, level := range c.Levels {
		turned.Levels = append(turned.Levels, Level{Rows: level.Rows, Former: true})
	}
	for _, class := range c.Classes {
		own := &Class{Parity: class.Parity, Capacity: class.Capacity, Next: class.Next}
		for _, root := range class.Roots {
			own.Roots = append(own.Roots, &Root{History: aged(root.History), Column: root.Column, Emphasis: root.Emphasis})
		}
		turned.Classes = append(turned.Classes, own)
	}
	return turned
}

func aged(history []estimate.Point) []estimate.Point {
	history = slices.Clone(history)
	for i := range history {
		history[i].Age++
	}
	return history
}

// Expect notes that no other state lies within a gap above the columns. One that is far nearer
// than Near is as good to follow as the wanted one.
func (r *Record) Expect(gap float64) {
	next := slices.Max(r.RitzValues()) + max(gap, r.near()/3)
	for _, c := range r.Tracks {
		for _, class := range c.Classes {
			class.Next = new(next)
		}
	}
}

// AwaitsLevel reports whether another level should come before vectors on so many rows are merged in. The first
// two drop most guards, and a later one may drop those that would widen the vectors, at little cost beside them.
func (r *Record) AwaitsLevel(rows int, widens bool) bool {
	usual := r.Tuning.Growth.Usual
	return !slices.ContainsFunc(r.Tracks, func(c *Track) bool { return len(c.Levels) > 1 || c.Estimated() && c.Complete() }) || widens && usual*usual*float64(r.Rows()) < float64(rows)
}

// repay replaces a root's history by the borrowed one, ending in a point of its own. The
// more their PT2 differ, the less the slopes carry over.
func (r *Root) repay(own estimate.Point, doubt float64) {
	last := r.borrowed[len(r.borrowed)-1]
	r.History, r.borrowed = r.borrowed, nil
	doubt *= math.Abs(own.PT2 - last.PT2)
	for i := range r.History {
		r.History[i].Ritz += own.Total() - last.Total()
		r.History[i].Noise += doubt
	}
	r.History[len(r.History)-1] = own
}
