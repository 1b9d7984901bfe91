package paper

import (
	"context"
	"fmt"
	"math"
	"math/big"
	"runtime"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/wtpm-fci/wtpm/cd"
	"github.com/wtpm-fci/wtpm/gd"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/operator/columns"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/system/budget"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// descent is either method, at work in one sector.
type descent[K sparsevec.Key, T ham.Scalar] interface {
	// Advance makes one round of steps, but no more than most.
	Advance(ctx context.Context, most int64) error
	// Refine lowers any threshold that the user has left open.
	Refine() error
	Rows() int
	// End frees the descent, and returns its X.
	End() columns.Rows[K, T]

	Steps() int64
	Ritz() ([]float64, linalg.Matrix[T], error)
}

const (
	// A round of coordinate descent has this many steps for each column.
	stepsPerColumn = 100
	// The first ε is this share of the tolerance, for columns of unit length.
	epsilonShare = 0.01
	// Each tightening divides ε, or the threshold of the stopping rule, by this.
	tightening = 10
)

// coordinate is Algorithm 1.
type coordinate[K sparsevec.Key, T ham.Scalar] struct {
	*cd.Single[K, T]
	budget   *budget.Budget
	epsilon  float64
	fixed    bool    // the user chose epsilon
	settling float64 // the threshold of the stopping rule
}

func (p *part[K, T]) newCoordinate() (descent[K, T], error) {
	length := math.Sqrt(p.objective.SquaredNorm(len(p.exact)-1, p.start.quotients[len(p.exact)-1]))
	c := &coordinate[K, T]{budget: p.env.Budget, epsilon: p.Epsilon, fixed: p.Epsilon > 0}
	c.settling = length * math.Sqrt(p.tolerance/p.scale) // an energy's error is quadratic in its vector's
	if !c.fixed {
		c.epsilon = epsilonShare * p.tolerance * length
	}
	var err error
	c.Single, err = cd.NewSingle(p.sector.Source, cd.SingleSettings[K, T]{
		Objective: p.objective, Epsilon: c.epsilon, Start: p.start.scaled(p.objective), Memory: &p.env.Budget.Ledger,
	})
	if err != nil {
		return nil, err
	}
	return c, nil
}

// Advance is only called while the error is too large, so a stopping rule that is met
// was too loose.
func (c *coordinate[K, T]) Advance(ctx context.Context, most int64) error {
	x := c.X()
	copyOfX := offheap.Size[K](len(x.Keys)) + offheap.Size[T](len(x.Values.Data))
	switch c.Run(ctx, cd.Limits{
		Tolerance: c.settling,
		Steps:     c.Steps() + min(most, stepsPerColumn*int64(x.Values.Cols)),
		Memory:    max(c.budget.Used()+c.budget.Room()-copyOfX, 1),
	}) {
	case cd.StopSettled:
		c.settling /= tightening
	case cd.StopMemory:
		return search.ErrMemory
	}
	return ctx.Err()
}

func (c *coordinate[K, T]) Refine() error {
	if c.fixed {
		return nil
	}
	c.epsilon /= tightening
	return c.SetEpsilon(c.epsilon)
}

func (c *coordinate[K, T]) Rows() int { return len(c.X().Keys) }

func (c *coordinate[K, T]) End() columns.Rows[K, T] {
	x := c.X()
	x.Keys, x.Values.Data = slices.Clone(x.Keys), slices.Clone(x.Values.Data)
	c.Free()
	return x
}

// gradient is gradient descent. A round is one step.
type gradient[K sparsevec.Key, T ham.Scalar] struct {
	*gd.Descent[T]
	key func(row int) K
}

// Gradient descent keeps four matrices, and a step leaves a fifth to the collector.
const gradientMatrices = 5

// gradientBytes returns the memory of a gradient descent on p states of a sector.
func gradientBytes[K sparsevec.Key, T ham.Scalar](sector Submatrix[K, T], p int) *big.Int {
	perRow := offheap.Size[T](gradientMatrices*p) + offheap.Size[K](1) + sector.NumberBytes
	return new(big.Int).Mul(sector.Dimension, big.NewInt(perRow))
}

// fit refuses a gradient descent that needs more bytes than there is room for.
func fit(need, dimension *big.Int, room int64) error {
	if need.Cmp(big.NewInt(room)) <= 0 {
		return nil
	}
	return fmt.Errorf("the method gd needs %s for dense vectors of dimension %v, but the memory cap leaves %s: use the method batch or cd",
		humanize.BigIBytes(need), dimension, humanize.IBytes(uint64(max(room, 0))))
}

func (p *part[K, T]) newGradient(ctx context.Context) (descent[K, T], error) {
	var err error
	if p.numbered.Operator == nil {
		if p.numbered, err = p.sector.Number(ctx, len(p.exact), p.memory); err != nil {
			return nil, err
		}
	}
	x := p.start.scaled(p.objective)
	first := columns.Rows[columns.Number, T]{Values: x.Values}
	for _, key := range x.Keys {
		first.Keys = append(first.Keys, columns.Number{uint64(p.numbered.Row(key))})
	}
	collect(p.numbered.Dimension() * x.Values.Cols)
	g := &gradient[K, T]{key: p.numbered.Key}
	if g.Descent, err = gd.New(ctx, p.env.Pool, p.numbered.Operator, gd.Settings[T]{Objective: p.objective, Rule: p.Rule, Step: p.Step, Start: first}); err != nil {
		return nil, err
	}
	return g, nil
}

// collect frees the garbage of a descent with so many elements in X, unless they are few.
// Left to itself the collector would let the heap grow to twice the vectors.
func collect(elements int) {
	if elements > 1<<17 {
		runtime.GC()
	}
}

func (g *gradient[K, T]) Advance(ctx context.Context, _ int64) error {
	collect(len(g.X().Data))
	if _, err := g.Run(ctx, cd.Limits{Steps: g.Steps() + 1}); err != nil {
		return err
	}
	return ctx.Err()
}

func (g *gradient[K, T]) Refine() error { return nil }

func (g *gradient[K, T]) Rows() int { return g.X().Rows }

func (g *gradient[K, T]) End() columns.Rows[K, T] {
	x := columns.Rows[K, T]{Keys: make([]K, g.Rows()), Values: g.X()}
	for row := range x.Keys {
		x.Keys[row] = g.key(row)
	}
	return x
}
