package electronic

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/density"
	"github.com/wtpm-fci/wtpm/internal/chemistry/orbital"
	"github.com/wtpm-fci/wtpm/internal/chemistry/sector"
	"github.com/wtpm-fci/wtpm/internal/chemistry/spin"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/operator/fci"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/solver/handover"
	"github.com/wtpm-fci/wtpm/internal/space"
)

// Relaxation asks for listed states under other integrals, on the same determinants.
//
// The energy of a truncated space changes with rotations among its orbitals, which CASSCF takes to be
// redundant. So the states have orbitals of their own, in which their mean energy is lowest. That minimum
// is a smooth function of the integrals, which no such rotation changes.
type Relaxation struct {
	States handover.States `json:"states"`
	// Weights has that of each state in the mean.
	Weights      []float64        `json:"weights"`
	Lessons      handover.Lessons `json:"lessons"`
	Multiplicity int              `json:"multiplicity"`
	// Shift is about the lowest energy, less the core energy.
	Shift float64 `json:"shift"`
	// Precision is what the mean may have left to gain. Steps caps the rotations that are tried.
	Precision float64 `json:"precision"`
	Steps     int     `json:"steps"`
	// Leading names determinants of the problem's orbitals whose coefficients are wanted.
	Leading []string `json:"leading"`
}

// Relaxed describes one state afterwards.
type Relaxed struct {
	Energy  float64            `json:"energy"`
	S2      float64            `json:"s2"`
	Leading map[string]float64 `json:"leading"`
}

// ErrUnpinned tells that a search must take the place of a relaxation.
var ErrUnpinned = errors.New("the states cannot be kept: memory is short, or they have become dependent")

// Pinned is states whose determinants and couplings outlast a change of the integrals.
type Pinned interface {
	// Holds reports whether these are the states that it last gave, and it can take such integrals.
	Holds(states handover.States, in *ham.Integrals) bool
	// Relax leaves it fit only for Free after an error.
	Relax(ctx context.Context, in *ham.Integrals, task Relaxation) (handover.States, []Relaxed, error)
	Free()
}

// Pin returns one that takes its states from the first Relax.
func Pin(env space.Environment, orbitals int) Pinned {
	if orbitals <= 64 {
		return &pinned[[1]uint64]{draft: draft[[1]uint64]{env: env}}
	} else if orbitals <= 128 {
		return &pinned[[2]uint64]{draft: draft[[2]uint64]{env: env}}
	}
	return &pinned[[4]uint64]{draft: draft[[4]uint64]{env: env}}
}

type pinned[B det.Bits] struct {
	draft[B]
	states    handover.States
	rotator   *rotator // nil if the integrals cannot be rotated
	optimiser *orbital.Optimiser
}

func (p *pinned[B]) Holds(states handover.States, in *ham.Integrals) bool {
	sameBits := func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }
	return p.rotator != nil && orbital.Rotatable(in, p.layout.Symmetry()) && states.Equal(p.states.Shape) && slices.Equal(states.Rotation, p.states.Rotation) &&
		slices.EqualFunc(states.Arrays(), p.states.Arrays(), func(a, b *[]float64) bool { return slices.EqualFunc(*a, *b, sameBits) })
}

func (p *pinned[B]) Free() {
	if p.free(); p.rotator != nil {
		p.rotator.free()
	}
}

func (p *pinned[B]) Relax(ctx context.Context, in *ham.Integrals, task Relaxation) (handover.States, []Relaxed, error) {
	const mostSweeps = 1000
	symmetry, err := task.States.Symmetry()
	if err != nil {
		return p.states, nil, err
	} else if len(task.Weights) != len(task.States.Each) || in.Orbitals != len(task.States.Irreps) {
		return p.states, nil, errors.New("the states do not fit their weights or the integrals")
	}
	p.ctx, p.electrons, p.mostSweeps, p.penalty = ctx, task.States.Electrons, mostSweeps, task.Lessons.Penalty
	p.constant = -task.Shift - p.penalty*spin.Squared(task.Multiplicity)
	if p.parts == nil {
		if err := p.load(&sector.Plan{Integrals: in, Symmetry: symmetry}, task); err != nil {
			return p.states, nil, err
		}
	}
	p.parts[0].Parities, p.parts[0].Emphasis, p.precision = space.ParitiesOf(p.parts[0].x), task.Weights, task.Precision/sweepsFiner
	if p.rotator == nil {
		_, err = p.solve(fci.HamiltonianOf(ham.Sector{Integrals: in, Symmetry: symmetry, Electrons: p.electrons}, 0))
	} else {
		err = p.rotate(in, task)
	}
	if errors.Is(err, errUnchanged) {
		err = ErrUnpinned
	}
	if err != nil {
		return p.states, nil, err
	}
	described, err := p.describe(task.Shift+in.Core, task.Leading)
	return p.states, described, err
}

// The sweeps must be so much finer than a gain that the orbitals are to show.
const sweepsFiner = 30

func (p *pinned[B]) load(plan *sector.Plan, task Relaxation) error {
	sketch, err := handover.Sketch[B](task.States)
	if err != nil {
		return err
	}
	if p.states = task.States; orbital.Rotatable(plan.Integrals, plan.Symmetry) {
		if p.rotator, err = newRotator(p.env, plan); err != nil {
			return err
		}
		p.layout = p.rotator.Layout
	} else if p.states.Rotation != nil {
		return ErrUnpinned
	}
	return p.add(sketch, p.states.Mirrored, task.Lessons.EnergyScale)
}

func (p *pinned[B]) rotate(in *ham.Integrals, task Relaxation) (err error) {
	const mostFailures = 4 // in a row: the gains are then lost in the noise
	if p.rotator.Pack(p.env.Pool, p.rotator.base, in); p.optimiser != nil {
		err = p.optimiser.Renew()
	} else {
		p.optimiser, err = p.rotator.optimiser(&p.draft, p.rotation())
	}
	finest := p.precision
	for step, failures := 0, 0; err == nil && step < task.Steps && failures < mostFailures; step++ {
		promise := p.optimiser.Promise()
		if promise < task.Precision {
			break
		}
		p.precision = promise / sweepsFiner
		var lowered bool
		if lowered, err = p.optimiser.Step(); lowered {
			p.states.Rotation, failures = p.optimiser.Rotation.Data, 0
		} else {
			failures++
		}
	}
	if err != nil || p.precision == finest {
		return err
	}
	p.precision = finest
	return p.optimiser.Renew()
}

func (p *pinned[B]) rotation() linalg.Matrix[float64] {
	if n := len(p.states.Irreps); p.states.Rotation != nil {
		return linalg.Square(n, p.states.Rotation)
	}
	return orbital.Identity(len(p.states.Irreps))
}

// describe also lists the states anew, each with its largest leading coefficient positive.
func (p *pinned[B]) describe(offset float64, names []string) ([]Relaxed, error) {
	part, n := p.parts[0], len(p.states.Irreps)
	scales, onto := make([]float64, part.x.Columns), make([]det.Det[B], len(names))
	for l := range scales {
		scales[l] = 1 / math.Sqrt(part.batch.SquaredNorm(l))
	}
	for i, name := range names {
		var err error
		if onto[i], err = sector.Parse[B](name, n); err != nil {
			return nil, err
		}
	}
	rows, values := space.LargestOf(p.env.Pool, part.x, scales, rowsForLeading, slices.Repeat([]float64{1}, len(scales)))
	u := p.rotation()
	leading := orbital.Project(p.env.Pool, orbital.Expansion[B]{Determinants: determinantsOf(rows), Coefficients: values}, func(p, q int) float64 { return u.At(q, p) }, onto)
	s2 := spinMatrix(p.env.Pool, part.x, scales)
	described, vectors := make([]Relaxed, len(scales)), make([]density.State[B], len(scales))
	for l := range described {
		components := make([]search.Component, len(names))
		for i, name := range names {
			components[i] = search.Component{Name: name, Value: complex(leading.At(i, l), 0)}
		}
		described[l], vectors[l] = Relaxed{part.values[l] + offset, max(s2.At(l, l), 0), map[string]float64{}}, density.State[B]{X: part.x, Column: l, Scale: scales[l]}
		for k, c := range search.Leading(components) {
			if described[l].Leading[c.Name] = real(c.Value); k == 0 {
				vectors[l].Scale *= linalg.Phase(leading.At(slices.Index(names, c.Name), l))
			}
		}
	}
	handover.SetList(&p.states, vectors, 0)
	return described, nil
}
