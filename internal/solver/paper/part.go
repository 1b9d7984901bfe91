package paper

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/cd"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/operator/columns"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// part is the work in one sector that holds wanted states.
type part[K sparsevec.Key, T ham.Scalar] struct {
	*shared
	index     int // among the check's sectors
	sector    Submatrix[K, T]
	ranks     []int        // of its states among all
	exact     []float64    // their energies, by the check
	objective cd.Objective // their share of the whole
	memory    int64        // for gradient descent

	start    start[K, T]
	sketch   columns.Rows[K, T] // of the check's states; empty once it has been used
	numbered Numbered[K, T]
	descent  descent[K, T] // nil before the first round from a start
	ritz     []float64
	spent    int64 // steps from an earlier start
	trend    trend
}

// trend follows the excess from review to review. Each has twice the rounds of the last.
// The methods lower the objective, and the excess may meanwhile rise for a long time.
type trend struct {
	rounds, due int
	least       float64 // the lowest excess since the last review
	before      float64 // the same up to the last review
	change      float64 // by how much that differed from the one before it
	stalls      int     // reviews in a row that found no way forward
}

const (
	firstReview = 16 // rounds
	// Progress is slow, stalled or ended if a review finds the excess changed by no more
	// than these shares.
	slow    = 0.25
	stalled = 0.02
	ended   = 1e-6
)

func (p *part[K, T]) startFrom(s start[K, T]) {
	if p.descent != nil {
		p.spent += p.descent.Steps()
		p.descent.End()
	}
	p.start, p.ritz, p.descent = s, s.ritz, nil
	p.trend = trend{due: firstReview, least: p.excess(), before: p.excess()}
}

// restart begins again from the sketch, which has a share of every wanted state.
func (p *part[K, T]) restart() error {
	s, err := sketchedStart(p.sector.Source, p.sketch, len(p.exact))
	if err != nil {
		return fmt.Errorf("the states of the check give no start: %w", err)
	}
	p.sketch = columns.Rows[K, T]{}
	p.startFrom(s)
	return nil
}

// open makes the descent. Weights that the user gave may be too low for the start, whose
// columns would vanish, although they suit the states.
func (p *part[K, T]) open(ctx context.Context) (err error) {
	tooLow := func() bool { return p.objective.Check(slices.Max(p.start.quotients)) != nil }
	if tooLow() && p.sketch.Keys != nil {
		p.Note("the weights are too low for the start, so the descent begins from the largest components of the check's states")
		if err := p.restart(); err != nil {
			return err
		}
	}
	switch {
	case tooLow():
		return fmt.Errorf("the weights are too low for a start with an energy of %.10g: raise them above that, over μ, or give a larger start size",
			slices.Max(p.start.quotients))
	case p.Gradient:
		p.descent, err = p.newGradient(ctx)
	default:
		p.descent, err = p.newCoordinate()
	}
	return err
}

// advance makes one round of at most so many steps, and reports whether it was reviewed.
func (p *part[K, T]) advance(ctx context.Context, most int64) (reviewed bool, err error) {
	if p.descent == nil {
		if err := p.open(ctx); err != nil {
			return false, err
		}
	}
	err = p.descent.Advance(ctx, most)
	if ritz, _, dependent := p.descent.Ritz(); dependent == nil { // else for a step or two
		p.ritz = ritz
	}
	t := &p.trend
	t.least = min(t.least, p.excess())
	if t.rounds++; err != nil || t.rounds < t.due || p.lag() <= p.goal {
		return false, err
	}
	return true, p.review()
}

// review removes the cause of slow progress, or returns ErrStalled if it cannot.
func (p *part[K, T]) review() error {
	t := &p.trend
	least, change := t.least, math.Abs(t.before-t.least)
	stuck := change <= stalled*least && change <= t.change
	t.due, t.least, t.before, t.change = 2*t.due, math.Inf(1), least, change
	if t.stalls++; !stuck || p.Epsilon == 0 && change > ended*least {
		t.stalls = 0
	}
	canRestart := p.sketch.Keys != nil
	switch missed := p.missed(); {
	case stuck && canRestart && missed >= 0:
		p.Note(fmt.Sprintf("the descent has stalled near a higher state than state %d, which its start may lack, so it begins again from the largest components of the check's states", missed))
		return p.restart()
	case t.stalls >= 2 && p.Epsilon > 0:
		return fmt.Errorf("%w %.1e above the check: the compression threshold ε = %g is too coarse for the tolerance", ErrStalled, p.lag(), p.Epsilon)
	case t.stalls >= 2:
		return fmt.Errorf("%w %.1e above the check: rounding or the condition number allows no more progress", ErrStalled, p.lag())
	case change <= slow*least:
		return p.descent.Refine()
	}
	return nil
}

// missed returns the rank of the first unfinished state whose Ritz value is nearer to the
// next energy than to its own, or -1.
func (p *part[K, T]) missed() int {
	for l, exact := range p.exact {
		above := slices.IndexFunc(p.energies, func(energy float64) bool { return energy > exact+p.goal })
		if above >= 0 && p.ritz[l] > max((exact+p.energies[above])/2, exact+p.goal+p.doubt) {
			return p.ranks[l]
		}
	}
	return -1
}

// lag returns the greatest height of a Ritz value above the check's energy.
func (p *part[K, T]) lag() float64 {
	lag := math.Inf(-1)
	for l, exact := range p.exact {
		lag = max(lag, p.ritz[l]-exact)
	}
	return lag
}

// excess returns the sum of those heights.
func (p *part[K, T]) excess() (sum float64) {
	for l, exact := range p.exact {
		sum += max(p.ritz[l]-exact, 0)
	}
	return sum
}

func (p *part[K, T]) steps() int64 {
	if p.descent == nil {
		return p.spent
	}
	return p.spent + p.descent.Steps()
}

func (p *part[K, T]) rows() int {
	if p.descent == nil {
		return len(p.start.Keys)
	}
	return p.descent.Rows()
}

// end frees the descent. Its X takes the place of the start, unless the columns happen
// to be dependent.
func (p *part[K, T]) end() {
	if p.descent == nil {
		return
	}
	_, _, dependent := p.descent.Ritz()
	p.spent += p.descent.Steps()
	if x := p.descent.End(); dependent == nil {
		p.start = start[K, T]{Rows: x, ritz: p.ritz}
	}
	p.descent, p.numbered, p.ritz = nil, Numbered[K, T]{}, p.start.ritz
}
