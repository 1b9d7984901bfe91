package search

import (
	"context"

	"github.com/wtpm-fci/wtpm/internal/search/policy"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// part is the search in one sector: its record, and the space that carries out its actions.
type part[K sparsevec.Key] struct {
	search     *Search[K]
	sector     Sector[K]
	record     *policy.Sector
	space      space.Space[K]
	candidates space.Candidates // of the last sample
}

// observe tells the record that X has a new shape.
func (p *part[K]) observe() { p.record.Reshaped(p.space.Status()) }

func (p *part[K]) load(ctx context.Context, vectors space.Vectors[K]) error {
	if len(vectors.Parities) == 0 {
		return nil
	}
	if err := p.space.Load(ctx, vectors); err != nil {
		return err
	}
	p.observe()
	return nil
}

// change gives X the rows and the columns of the planned action.
func (p *part[K]) change(ctx context.Context) error {
	if err := p.turnDenseIfDue(ctx); err != nil {
		return err
	}
	action := p.record.Next
	if action.Move == policy.Wait || action.Kept == nil {
		return nil
	}
	change := space.Change[K]{Kept: action.Kept}
	if action.Move == policy.Grow {
		change.Candidates, change.Fewest = p.record.Admit(p.candidates)
	}
	taken, changes := change.Candidates, change.Candidates.Rows > 0 || len(action.Kept) < len(p.record.Values)
	if changes {
		var err error
		if taken, err = p.space.Change(ctx, change); err != nil {
			return err
		}
	}
	if action.Move == policy.Grow {
		p.record.Admitted(taken)
	}
	if changes {
		p.observe()
	}
	p.record.Next = policy.Action{Move: policy.Converge}
	_, err := p.addScouts(ctx, action.Crowded)
	return err
}

// assess converges X and explores around it, unless the sector waits.
func (p *part[K]) assess(ctx context.Context) error {
	if p.record.Next.Move == policy.Wait {
		return nil
	}
	if err := p.converge(ctx); err != nil || p.record.BoundSuffices() {
		return err
	}
	return p.explore(ctx)
}

// converge sweeps, at least once, until the rows of X have little more to give.
func (p *part[K]) converge(ctx context.Context) error {
	for r, show := p.search.record, p.show; ; show = nil { // the first sweep gains nearly all
		if r.MaxSweeps > 0 && r.Sweeps >= r.MaxSweeps {
			return ErrSweeps
		}
		sweep := p.record.NextSweep()
		sweep.Show = show
		if err := p.space.Sweep(ctx, sweep); err != nil {
			p.record.Moved(p.space.Status())
			return err
		}
		crowded := p.record.Swept(p.space.Status())
		p.search.env.Report(false)
		if _, err := p.addScouts(ctx, crowded); err != nil || p.record.Converged() {
			if p.record.IsDense() {
				p.space.Idle() // other sectors may need its basis's memory
			}
			return err
		}
		if err := p.diagonaliseIfDue(ctx); err != nil {
			return err
		}
	}
}

// show reports the Ritz values of a sweep that is under way. The record keeps those from before.
func (p *part[K]) show(values []float64) {
	before := p.record.Values
	p.record.Values = values
	p.search.env.Report(false)
	p.record.Values = before
}

// explore samples the rows outside X, and adds its outcome to the history.
func (p *part[K]) explore(ctx context.Context) error {
	if p.record.Complete() {
		return p.record.Explored(space.Request{}, space.Outside{})
	}
	impurities, err := p.impurities(ctx)
	if err != nil {
		return err
	}
	for request, again := p.record.NextSample(), true; ; again = false {
		outside, err := p.space.Explore(ctx, request)
		if p.record.Status = p.space.Status(); err != nil {
			return err
		}
		p.candidates = outside.Candidates
		if err := p.record.Explored(request, outside); err != nil {
			return err
		}
		if impurities != nil {
			p.record.Mixed(impurities)
		}
		if !again || !p.record.Sharpen(&request, outside) {
			return nil
		}
	}
}

// impurities returns that of each column, or nil if the matrix has no symmetry to tell it by.
func (p *part[K]) impurities(ctx context.Context) (weights []float64, err error) {
	if p.sector.Impurity != nil {
		err = p.search.env.Pool.Interruptible(ctx, func() error {
			weights = p.sector.Impurity(p.space.X(), p.record.Scales)
			return nil
		})
	}
	return weights, err
}

// scout looks for states that the start has missed, such as those of a symmetry that
// it lacks. Random columns descend to the lowest states that the others do not span, and
// are sent until they bring nothing near the wanted ones.
func (p *part[K]) scout(ctx context.Context) error {
	if p.record.NeedsAllRows() && p.space.Affords(p.sector.Dimension, 0) {
		all, _ := p.sector.Lowest(p.sector.Dimension)
		change := space.Change[K]{Kept: space.UpTo(len(p.record.Values)), Rows: p.sector.distinct(all, map[space.Row[K]]bool{})}
		if _, err := p.space.Change(ctx, change); err != nil {
			return err
		}
		p.observe()
	}
	if p.record.IsDense() { // else the steps of other columns would take the scouts' places
		if err := p.converge(ctx); err != nil {
			return err
		}
	}
	for classes := p.record.Classes; len(classes) > 0; {
		again := p.record.Scout(classes)
		if added, err := p.addScouts(ctx, classes); !added {
			return err
		}
		if err := p.converge(ctx); err != nil {
			return err
		}
		classes = again()
	}
	return nil
}

// addScouts gives random columns to the classes that have room, and reports whether any had.
func (p *part[K]) addScouts(ctx context.Context, classes []*policy.Class) (added bool, err error) {
	parities, old := p.record.ScoutsFor(classes), len(p.record.Values)
	if len(parities) == 0 || !p.space.Affords(0, len(parities)) {
		return false, nil
	}
	err = p.space.AddRandom(ctx, parities, uint64(p.search.record.Sweeps))
	p.observe()
	return len(p.record.Values) > old, err
}
