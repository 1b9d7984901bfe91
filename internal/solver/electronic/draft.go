package electronic

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/cd"
	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/chemistry/orbital"
	"github.com/wtpm-fci/wtpm/internal/operator/stored"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// draft is the carried states on a few thousand fixed determinants. It is the orbital.Model
// whose energy is their mean, weighted by emphasis.
type draft[B det.Bits] struct {
	ctx    context.Context
	env    space.Environment
	offset stored.Offset
	// precision is the change in the energy below which sweeps end.
	precision float64
	parts     []*draftPart[B] // by sector; nil for one that is ruled out
}

type draftPart[B det.Bits] struct {
	search.Sketch[B]
	x      *sparsevec.Matrix[B]
	h      *stored.Hamiltonian
	batch  *cd.Batch
	values []float64
}

// add gives the draft its next sector.
func (d *draft[B]) add(layout *orbital.Layout, sketch search.Sketch[B], mirrored bool, energyScale float64) error {
	if len(sketch.Rows) == 0 {
		d.parts = append(d.parts, nil)
		return nil
	}
	memory, vectors := &d.env.Budget.Ledger, sketch.Vectors(d.env.Pool)
	p := &draftPart[B]{Sketch: sketch, x: sparsevec.NewMatrix[B](memory, 0, nil), batch: cd.NewBatch(d.env.Pool, memory, energyScale/2)}
	d.parts = append(d.parts, p)
	var parities []float64
	if mirrored {
		parities = append(parities, sketch.Parities...)
	}
	fresh := make([]int, len(sketch.Parities))
	for l := range fresh {
		fresh[l] = -1
	}
	if err := errors.Join(p.x.Grow(d.env.Pool, space.SourceOf(d.env.Pool, sketch.Rows), fresh, parities), vectors.WriteTo(p.x, 0)); err != nil {
		return err
	}
	if p.h = stored.New(d.env.Pool, memory, layout, p.x, d.env.Team.Least(d.env.Budget.Room()/2)); p.h == nil {
		return errUnchanged
	}
	p.batch.Bind(&p.x.Blocks, p.h, fresh)
	return nil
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
func (d *draft[B]) Solve(integrals []float64) (energy float64, err error) {
	for _, p := range d.open() {
		d.env.Pool.Phase("orbitals")
		p.h.Set(integrals, d.offset)
		if err := p.converge(d.ctx, d.precision); err != nil {
			return 0, err
		}
		energy += p.energy()
	}
	d.env.Pool.Phase("orbitals")
	return energy, nil
}

func (p *draftPart[B]) converge(ctx context.Context, precision float64) (err error) {
	const mostSweeps = 12 // the next orbitals go on from there
	p.batch.Conjugate()
	if err := p.batch.Recount(ctx); err != nil {
		return err
	}
	for sweep, last := 0, math.Inf(1); ; sweep++ {
		if p.values, err = p.batch.Settle(); err != nil {
			return err
		} else if len(p.values) < p.x.Columns {
			return errUnchanged
		}
		if last-p.energy() < precision || sweep == mostSweeps {
			return nil
		}
		last = p.energy()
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

func (p *draftPart[B]) energy() (energy float64) {
	for l, weight := range p.weights() {
		energy += weight * p.values[l]
	}
	return energy
}

// Density implements orbital.Model. Each task has a list of its own, so there are as many as
// have work enough to pay for that.
func (d *draft[B]) Density(out []float64) {
	const mostTasks = 64
	parts := d.open()
	weights := make([][]float64, len(parts))
	for i, p := range parts {
		weights[i] = p.weights()
		for l := range weights[i] {
			weights[i][l] /= p.batch.SquaredNorm(l)
		}
	}
	add := func(task, tasks int, sums []float64) {
		for i, p := range parts {
			for piece := task; piece < p.h.Tasks(); piece += tasks {
				p.h.AddDensity(sums, piece, weights[i])
			}
		}
	}
	if tasks := min(d.terms()/(8*len(out)), mostTasks); tasks > 1 {
		cost := func(int) int { return 2 * d.terms() / tasks }
		d.env.Team.Sum(d.env.Pool, ranks.Loop{Tasks: tasks, Cost: cost}, out, func(_, task int, sums []float64) { add(task, tasks, sums) })
		return
	}
	clear(out)
	add(0, 1, out)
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

func (d *draft[B]) terms() (terms int) {
	for _, p := range d.open() {
		terms += p.h.Terms()
	}
	return terms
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
		for k, row := range sketch.Rows {
			for l, value := range p.x.Row(p.x.Find(row.Outer, row.Inner)) {
				sketch.Values.Set(k, l, value/math.Sqrt(p.batch.SquaredNorm(l)))
			}
		}
		sketches[i] = sketch
	}
	return sketches
}

func (d *draft[B]) free() {
	for _, p := range d.open() {
		if p.h != nil {
			p.h.Free()
		}
		p.batch.Unbind()
		p.x.Free()
	}
	d.parts = nil
}
