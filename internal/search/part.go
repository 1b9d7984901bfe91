package search

import (
	"context"
	"time"

	"github.com/wtpm-fci/wtpm/internal/search/policy"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// part is the search in one sector: its record, and the space that carries out its actions.
type part[K sparsevec.Key] struct {
	search     *Search[K]
	sector     Submatrix[K]
	record     *policy.Track
	space      space.Space[K]
	selecting  space.Selecting[K] // the space, unless that is dense
	candidates space.Candidates   // of the last sample
}

func (p *part[K]) layout() space.Layout {
	return space.Layout{Mirrored: p.sector.Parities != nil, EnergyScale: p.search.record.EnergyScale}
}

// openSparse gives the part an empty space.
func (p *part[K]) openSparse() {
	p.selecting = p.sector.Open(p.layout())
	p.space = p.selecting
}

// keep drops all other columns than some.
func (p *part[K]) keep(ctx context.Context, columns []int, recount bool) error {
	if err := p.space.Keep(ctx, columns, recount); err != nil {
		return err
	}
	p.observe()
	return nil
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
	growth, partners := space.Growth[K]{Kept: action.Kept}, p.partners(action.Impure)
	if action.Move == policy.Grow {
		growth.Candidates, growth.Fewest = p.record.Admit(p.candidates)
	}
	if growth.Candidates.Rows > 0 {
		taken, err := p.selecting.Grow(ctx, growth)
		if err != nil {
			return err
		}
		p.record.Admitted(taken)
		p.observe()
	} else if len(action.Kept) < len(p.record.Values) {
		if err := p.keep(ctx, action.Kept, false); err != nil {
			return err
		}
	}
	p.record.Next = policy.Action{Move: policy.Converge}
	for _, partner := range partners {
		if p.space.Affords(1) && p.selecting.AffordsRows(partner.Count) {
			if err := p.load(context.WithoutCancel(ctx), partner); err != nil { // a space may be lost if that is cut short
				return err
			}
		}
	}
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
			if p.record.Dense {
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
	defer func(began time.Time) { p.search.sampling += time.Since(began) }(time.Now())
	impurities, err := p.impurities(ctx)
	if err != nil {
		return err
	}
	for request, again := p.record.NextSample(), true; ; again = false {
		outside, err := p.selecting.Explore(ctx, request)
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
	if p.sector.Purity != nil {
		err = p.search.env.Pool.Interruptible(ctx, func() error {
			weights = p.sector.Purity.Impurities(p.space.X(), p.record.Scales)
			return nil
		})
	}
	return weights, err
}
