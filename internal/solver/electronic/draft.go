package electronic

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/cd"
	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/orbital"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/operator/fci"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// draft is the carried states on their largest determinants, which stay fixed. It is the orbital.Model
// whose energy is their mean, weighted by emphasis.
type draft[B det.Bits] struct {
	ctx       context.Context
	env       space.Environment
	electrons [2]int
	// The states see H + penalty·S² + constant, where H has no core energy.
	constant, penalty float64
	layout            *orbital.Layout
	tables            *fci.Tables // once there are integrals
	// Sweeps end when their promise is below precision, or after mostSweeps.
	precision  float64
	mostSweeps int
	parts      []*draftPart[B] // by sector; nil for one that is ruled out
}

type draftPart[B det.Bits] struct {
	search.Sketch[B]
	x      *sparsevec.Matrix[B]
	h      *fci.Operator[B]
	batch  *cd.Batch
	values []float64
}

// newDraft returns one without sectors.
func (s *Solver[B]) newDraft(ctx context.Context, r *rotator, precision, penalty float64) *draft[B] {
	const mostSweeps = 12 // the next orbitals go on from there
	return &draft[B]{
		ctx: ctx, env: s.env.Environment, layout: r.Layout, precision: precision, mostSweeps: mostSweeps, electrons: s.electrons,
		penalty: penalty, constant: r.core - s.Shift() - penalty*s.wantedS2(),
	}
}

// hamiltonian returns that of a list of integrals, without a core energy.
func (d *draft[B]) hamiltonian(list []float64) fci.Hamiltonian {
	n := d.layout.Orbitals
	var two fci.Tensor = &listed{d.layout, list}
	return fci.Hamiltonian{
		Orbitals: n, Symmetry: d.layout.Symmetry(), Electrons: d.electrons,
		One: [2][]float64{list[:n*n], list[:n*n]}, Same: [2]fci.Tensor{two, two}, Mixed: two,
	}
}

// listed is the two-electron integrals of a list.
type listed struct {
	*orbital.Layout
	list []float64
}

func (v *listed) At(p, q, r, s int) float64 { return v.list[v.Two(p, q, r, s)] }
func (*listed) Empty(int, int) bool         { return false }
func (*listed) Fold() ham.Fold              { return ham.EightFold }

// add gives the draft its next sector.
func (d *draft[B]) add(sketch search.Sketch[B], mirrored bool, energyScale float64) (err error) {
	if len(sketch.Rows) == 0 {
		d.parts = append(d.parts, nil)
		return nil
	}
	p := &draftPart[B]{Sketch: sketch, batch: cd.NewBatch(d.env.Pool, &d.env.Budget.Ledger, space.MarginShare*energyScale)}
	d.parts = append(d.parts, p)
	p.x, err = sketch.Vectors(d.env.Pool).Matrix(d.env.Pool, &d.env.Budget.Ledger, mirrored)
	return err
}

func (d *draft[B]) open() (parts []*draftPart[B]) {
	for _, p := range d.parts {
		if p != nil {
			parts = append(parts, p)
		}
	}
	return parts
}

// Solve implements orbital.Model. Each call starts from the vectors of the last.
func (d *draft[B]) Solve(integrals []float64) (float64, error) {
	return d.solve(d.hamiltonian(integrals))
}

// solve puts the constant in the place of the core energy, and adds the penalty.
func (d *draft[B]) solve(h fci.Hamiltonian) (energy float64, err error) {
	d.env.Pool.Phase("orbitals")
	if h.Core = d.constant + d.penalty*fci.SpinConstant(d.electrons); d.penalty != 0 {
		h.Mixed = penalised{h.Mixed, d.penalty}
	}
	if d.tables == nil {
		d.tables = fci.NewInnerTables(d.env.Pool, &d.env.Budget.Ledger, d.env.Team, h)
	} else {
		d.tables.Refill(h)
	}
	for _, p := range d.open() {
		if p.h != nil {
			p.h.Refresh()
		} else if !d.bind(p) {
			return 0, errUnchanged
		}
		if err := p.converge(d.ctx, d.precision, d.mostSweeps); err != nil {
			return 0, err
		}
		energy += p.energy()
	}
	d.env.Pool.Phase("orbitals")
	return energy, nil
}

// bind gives a part its operator, and reports whether there is room for its sweeps.
func (d *draft[B]) bind(p *draftPart[B]) bool {
	p.h = fci.NewOperator[B](d.tables)
	p.h.Bind(p.x)
	p.batch.BindBatches(&p.x.Blocks, p.h, nil)
	needed := p.batch.ConjugateBytes() + p.h.ProductBytes(1) + p.h.ScratchBytes()*int64(d.env.Pool.Workers())
	p.h.Keep(max(d.env.Budget.Room()-needed, 0) / int64(2*len(d.parts)))
	return d.env.Budget.Fits(needed)
}

func (p *draftPart[B]) converge(ctx context.Context, precision float64, mostSweeps int) (err error) {
	p.batch.Conjugate()
	if err := p.batch.Recount(ctx); err != nil {
		return err
	}
	for sweep := 0; ; sweep++ {
		if p.values, err = p.batch.Settle(); err != nil {
			return err
		} else if len(p.values) < p.x.Columns {
			return errUnchanged
		}
		if floats.Dot(p.weights(), p.batch.Promises()) < precision || sweep == mostSweeps {
			return nil
		}
		if err := p.batch.Sweep(ctx, func() {}); err != nil {
			return err
		}
	}
}

// weights returns the emphasis of each column. It belongs to a rank within a parity, as the
// columns of two parities may pass each other.
func (p *draftPart[B]) weights() []float64 {
	byParity := map[float64][]float64{}
	for l, parity := range p.Parities {
		byParity[parity] = append(byParity[parity], p.Emphasis[l])
	}
	weights := make([]float64, p.x.Columns)
	for l, parity := range space.ParitiesOf(p.x) {
		weights[l], byParity[parity] = byParity[parity][0], byParity[parity][1:]
	}
	return weights
}

func (p *draftPart[B]) energy() float64 { return floats.Dot(p.weights(), p.values) }

// Density implements orbital.Model.
func (d *draft[B]) Density(out []float64) {
	var densities []fci.Density[B]
	for _, p := range d.open() {
		weights := p.weights()
		for l := range weights {
			weights[l] /= p.batch.SquaredNorm(l)
		}
		densities = append(densities, fci.Density[B]{Operator: p.h, Layout: d.layout, Weights: weights})
	}
	fci.SumDensities(out, densities)
}

func (d *draft[B]) rows() (rows int) {
	for _, p := range d.open() {
		rows += p.x.Rows()
	}
	return rows
}

// values returns the Ritz values of all sectors, ascending.
func (d *draft[B]) values() (values []float64) {
	for _, p := range d.open() {
		values = append(values, p.values...)
	}
	slices.Sort(values)
	return values
}

// sketches returns the states as they now are, by sector.
func (d *draft[B]) sketches() []search.Sketch[B] {
	sketches := make([]search.Sketch[B], len(d.parts))
	for i, p := range d.parts {
		if p == nil {
			continue
		}
		sketch := p.Sketch
		sketch.Parities, sketch.Emphasis = space.ParitiesOf(p.x), p.weights()
		linalg.EachSlice(d.env.Pool, len(sketch.Rows), func(first, last int) {
			for k := first; k < last; k++ {
				for l, value := range p.x.Row(p.x.Find(sketch.Rows[k].Outer, sketch.Rows[k].Inner)) {
					sketch.Values.Set(k, l, value/math.Sqrt(p.batch.SquaredNorm(l)))
				}
			}
		})
		sketches[i] = sketch
	}
	return sketches
}

func (d *draft[B]) free() {
	for _, p := range d.open() {
		if p.h != nil {
			p.h.Unbind()
		}
		p.batch.Unbind()
		p.x.Free()
	}
	if d.parts = nil; d.tables != nil {
		d.tables.Free()
	}
}
