package policy

import (
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/search/estimate"
)

// Quotas returns, by class, how many columns stay once other vectors have been merged in:
// one for each root.
func (c *Sector) Quotas() []int {
	quotas := make([]int, len(c.Classes))
	for i, class := range c.Classes {
		if quotas[i] = len(c.Columns(class)); c.Estimated() {
			quotas[i] = len(class.Roots)
		}
	}
	return quotas
}

// Lowest returns the lowest columns of each class, up to its quota.
func (c *Sector) Lowest(quotas []int) (kept []int) {
	for i, class := range c.Classes {
		columns := c.Columns(class)
		kept = append(kept, columns[:min(quotas[i], len(columns))]...)
	}
	slices.Sort(kept)
	return kept
}

// Borrow takes over the course of the search whose vectors were merged in. Its histories
// are of another matrix: they lend their slopes, and the next points move them into place.
func (c *Sector) Borrow(course Course) {
	c.Next, c.Threshold, c.Denominator = Action{Move: Converge}, course.Threshold, course.Denominator
	if c.IsDense() || !c.Estimated() || len(course.Levels) <= len(c.Levels) {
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

// Inherit takes over the course of a sector in other orbitals, of the same shift, for an X that
// has left out its values below a floor. The old levels still guide the plan, but no error bar
// rests on them.
func (c *Sector) Inherit(old *Sector, floor float64) {
	c.Threshold, c.Denominator = max(old.Threshold, floor*old.Denominator), old.Denominator
	for _, level := range old.Levels {
		level.Former = true
		c.Levels = append(c.Levels, level)
	}
	for i, class := range old.Classes {
		c.Classes[i].Capacity, c.Classes[i].Next = class.Capacity, class.Next
		for _, root := range class.Roots {
			own := &Root{History: slices.Clone(root.History), Column: root.Column, Emphasis: root.Emphasis}
			for j := range own.History {
				own.History[j].Former = true
			}
			c.Classes[i].Roots = append(c.Classes[i].Roots, own)
		}
	}
}

// repay replaces a root's history by the borrowed one, ending in a point of its own. The
// more their PT2 differ, the less the slopes carry over.
func (r *Root) repay(own estimate.Point, doubt float64) {
	last := r.borrowed[len(r.borrowed)-1]
	r.History, r.borrowed = r.borrowed, nil
	for i := range r.History {
		r.History[i].Ritz += own.Total() - last.Total()
	}
	own.Doubt += doubt * math.Abs(own.PT2-last.PT2)
	r.History[len(r.History)-1] = own
}
