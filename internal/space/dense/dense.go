// Package dense is the space that holds every row of its sector, as plain arrays.
//
// Each class has a davidson.Basis of packed vectors, and a sweep is one step of that. X is a
// copy of the columns, made when it is asked for.
package dense

import (
	"cmp"
	"context"
	"slices"

	"github.com/wtpm-fci/wtpm/cd"
	"github.com/wtpm-fci/wtpm/internal/numeric/davidson"
	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Operator is a matrix, less a constant shift, on all rows of a sector.
type Operator[K sparsevec.Key] interface {
	// Grid gives the order of the rows in an array.
	Grid() sparsevec.Grid[K]
	// Multiply sets the rows of each product to A times an array, which is followed by a tile of
	// zeros. In a mirrored sector it gives a half Z of that: the whole is Z(a,b) + parity·Z(b,a).
	Multiply(ctx context.Context, products, arrays [][]float64) error
	// Diagonal sets out to that of A on a block.
	Diagonal(worker, block int, out []float64)
	Free()
}

// Blueprint describes an Operator that is yet to be made.
type Blueprint[K sparsevec.Key] struct {
	Rows, Blocks int
	Mirrored     bool
	// Bytes bounds the operator's memory, and Work estimates a product in nanoseconds.
	Bytes int64
	Work  float64
	New   func() Operator[K]
}

// Offer returns the dense space of a sector.
func Offer[K sparsevec.Key](env space.Environment, sector Blueprint[K]) *space.Dense[K] {
	const stepWork = 25 // by row: what a sweep spends beside the product
	m := sizes{rows: sector.Rows, blocks: sector.Blocks, workers: env.Pool.Workers(), mirrored: sector.Mirrored}
	return &space.Dense[K]{
		Work:  sector.Work + stepWork*float64(sector.Rows),
		Bytes: func(columns int) int64 { return sector.Bytes + m.least(columns) },
		Open:  func(layout space.Layout) space.Space[K] { return open(env, layout, m, sector.New()) },
	}
}

// complete implements space.Space.
type complete[K sparsevec.Key] struct {
	env space.Environment
	space.Layout
	sizes
	packing  packing
	operator Operator[K]
	diagonal []float64 // packed
	classes  []class
	columns  []column // in ascending order of value

	arrays   [2][]float64         // in a mirrored product: the vector and the half
	x        *sparsevec.Matrix[K] // nil unless it is up to date
	setAside int64
}

type class struct {
	*davidson.Basis
	parity float64
}

type column struct {
	class *class
	rank  int
}

func (c column) value() float64 { return c.class.Values[c.rank] }

func open[K sparsevec.Key](env space.Environment, layout space.Layout, m sizes, operator Operator[K]) *complete[K] {
	s := &complete[K]{env: env, Layout: layout, sizes: m, operator: operator, packing: newPacking(env.Pool, operator.Grid(), layout.Mirrored)}
	s.diagonal = offheap.Shared[float64](s.memory(), padded(s.packing.packed[len(s.packing.members)]))
	buffers := make([][]float64, env.Pool.Workers())
	s.packing.eachBlock(func(worker, block int) {
		if out, n := s.diagonal[s.packing.packed[block]:s.packing.packed[block+1]], s.packing.members[block].Len(); len(out) > 0 {
			buffers[worker] = slices.Grow(buffers[worker][:0], n)[:n]
			operator.Diagonal(worker, block, buffers[worker])
			copy(out, buffers[worker][n-len(out):])
		}
	})
	for _, parity := range []float64{1, -1} {
		matrix := davidson.Matrix{Diagonal: s.diagonal, Multiply: func(ctx context.Context, products, vectors [][]float64) error {
			return s.memory().Catch(func() error { return s.multiply(ctx, parity, products, vectors) })
		}}
		s.classes = append(s.classes, class{davidson.New(env.Pool, s.memory(), matrix), parity})
	}
	return s
}

// padded returns the length of a vector of so many values, which a tile of zeros follows.
func padded(values int) int { return kernel.Padded(values + kernel.TileWidth) }

func (s *complete[K]) memory() *offheap.Ledger { return &s.env.Budget.Ledger }

func (s *complete[K]) multiply(ctx context.Context, parity float64, products, vectors [][]float64) error {
	if !s.Mirrored {
		return s.operator.Multiply(ctx, products, vectors)
	}
	s.takeArrays()
	for i, vector := range vectors {
		s.packing.unpack(s.arrays[0], 1, vector, parity)
		if err := s.operator.Multiply(ctx, s.arrays[1:], s.arrays[:1]); err != nil {
			return err
		}
		s.packing.fold(products[i], s.arrays[1], parity)
	}
	return nil
}

// sort lists the columns of both classes, after a change.
func (s *complete[K]) sort() {
	s.columns = nil
	for i := range s.classes {
		for rank := range s.classes[i].Values {
			s.columns = append(s.columns, column{&s.classes[i], rank})
		}
	}
	slices.SortStableFunc(s.columns, func(a, b column) int { return cmp.Compare(a.value(), b.value()) })
	s.account()
}

// ranks returns those of some columns that lie in a class.
func (s *complete[K]) ranks(c *class, columns []int) (ranks []int) {
	for _, l := range columns {
		if s.columns[l].class == c {
			ranks = append(ranks, s.columns[l].rank)
		}
	}
	return ranks
}

func (s *complete[K]) Status() space.Status {
	if len(s.columns) == 0 {
		return space.Status{}
	}
	status := space.Status{Dense: true, Rows: s.packing.rows()}
	for _, c := range s.columns {
		status.Values, status.Residuals = append(status.Values, c.value()), append(status.Residuals, c.class.Residuals[c.rank])
		status.Parities, status.Scales = append(status.Parities, c.class.parity), append(status.Scales, 1)
	}
	// Ritz vectors, once scaled, minimise the objective in their basis whatever its weights.
	low, high := cd.Interval(status.Values, space.MarginShare*s.EnergyScale)
	status.Objective, _ = cd.Weighting{}.Objective(status.Values, low, high) // at worst two weights are equal
	return status
}

func (s *complete[K]) X() *sparsevec.Matrix[K] {
	p := len(s.columns)
	if p == 0 {
		return sparsevec.NewMatrix[K](nil, 0, nil)
	}
	if s.x != nil {
		return s.x
	}
	s.freeArrays()
	var parities []float64
	if s.Mirrored {
		parities = s.Status().Parities
	}
	x := sparsevec.NewMatrix[K](s.memory(), p, parities)
	x.Cover(s.env.Pool, s.operator.Grid())
	vector := offheap.Shared[float64](s.memory(), len(s.diagonal))
	defer offheap.Free(s.memory(), vector)
	for l, c := range s.columns {
		c.class.Column(c.rank, vector)
		s.packing.unpack(x.Values[l:], p, vector, c.class.parity)
	}
	s.x = x // only now, in case memory is refused
	s.account()
	return x
}

// Sweep improves the active columns of the first one's class, as far as its basis has room.
func (s *complete[K]) Sweep(ctx context.Context, sweep space.Sweep) error {
	if len(sweep.Active) == 0 {
		return nil
	}
	c := s.columns[sweep.Active[0]].class
	s.freeX()
	if err := s.giveSpare(c); err != nil {
		return err
	}
	err := c.Step(ctx, s.ranks(c, sweep.Active), sweep.Ceiling, sweep.Floor)
	if err == nil && sweep.Recount {
		err = c.Renew()
	}
	if s.sort(); err == nil {
		s.env.Between()
	}
	return err
}

func (s *complete[K]) Keep(_ context.Context, columns []int, _ bool) error {
	s.keep(columns)
	return nil
}

func (s *complete[K]) keep(columns []int) {
	s.freeX()
	for i := range s.classes {
		s.classes[i].Keep(s.ranks(&s.classes[i], columns))
	}
	s.sort()
}

func (s *complete[K]) Idle() {
	for _, c := range s.classes {
		c.SetSpare(0)
	}
	s.freeArrays()
}

func (s *complete[K]) Close() {
	if s.operator == nil {
		return
	}
	s.freeArrays()
	s.keep(nil)
	s.operator.Free()
	offheap.Free(s.memory(), s.diagonal)
	s.operator, s.diagonal = nil, nil
}
