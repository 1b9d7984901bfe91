package electronic

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/density"
	"github.com/wtpm-fci/wtpm/internal/chemistry/sector"
	"github.com/wtpm-fci/wtpm/internal/chemistry/spin"
	"github.com/wtpm-fci/wtpm/internal/operator/fci"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/solver/excerpt"
	"github.com/wtpm-fci/wtpm/internal/solver/listing"
	"github.com/wtpm-fci/wtpm/internal/system/budget"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
)

// Wavefunction describes the states for a file, as far as they reach a cut. It holds memory until the table's Free.
func (s *Solver[B]) Wavefunction(ctx context.Context, outcomes []search.Outcome, cut float64) (listing.Table, error) {
	states, err := s.vectors(outcomes)
	if err != nil {
		return listing.Table{}, err
	}
	table := listing.Table{Header: s.conventions(), States: len(states)}
	if s.rotation != nil {
		s.Note(fmt.Sprintf("the wavefunction is written in %s orbitals, whose rotation the header of a text file gives", s.Kind()))
	}
	var excerpts []density.State[B]
	var own []listing.Own
	err = s.aside(ctx, func() (err error) { excerpts, own, err = s.excerpts(ctx, outcomes, states, cut); return err })
	switch {
	case err == nil:
		if states, table.Own = excerpts, own; cut > 0 && outcomes[0].S2 != nil {
			table.Header = append(table.Header, "Whole configurations are kept, and projected onto the spin of each state.")
		}
		table.Free = func() {
			for _, state := range excerpts {
				if cut > 0 && state.Column == 0 {
					state.X.Free()
				}
			}
		}
	case errors.Is(err, excerpt.ErrEmpty):
		s.Note(fmt.Sprintf("the cut of %g leaves nothing of some state, so the wavefunction is cut without regard to spin, and its own energy is not known", cut))
	case errors.Is(err, excerpt.ErrOpenShells):
		s.Note(fmt.Sprintf("the wavefunction is cut without regard to spin, and its own energy is not known: %v", err))
	case errors.As(err, new(budget.Shortage)), offheap.Refused(err):
		s.Note("the wavefunction is cut without regard to spin, and its own energy is not known: memory is too short for a copy of it")
	default:
		return table, err
	}
	for _, numbers := range bySector(outcomes) {
		if numbers != nil {
			table.Parts = append(table.Parts, s.partOf(states, numbers))
		}
	}
	return table, nil
}

// partOf returns the rows of those of the states that share a matrix.
func (s *Solver[B]) partOf(states []density.State[B], numbers []int) listing.Part {
	x := states[numbers[0]].X
	return listing.Part{
		Spans: x.Spans,
		Name: func(block, row int) string {
			return sector.Format(det.Det[B]{Alpha: x.Outer.Keys()[block], Beta: x.Inner.Keys()[x.Members[row]]}, s.Plan.Integrals.Orbitals)
		},
		Values: func(_, row int, out []complex128) {
			for _, k := range numbers {
				out[k] = complex(states[k].Scale*x.Row(row)[states[k].Column], 0)
			}
		},
	}
}

// excerpts returns what a cut leaves of the states, with its energies. Without a cut that is the states themselves.
func (s *Solver[B]) excerpts(ctx context.Context, outcomes []search.Outcome, states []density.State[B], cut float64) ([]density.State[B], []listing.Own, error) {
	excerpts, own := slices.Clone(states), make([]listing.Own, len(states))
	for _, numbers := range bySector(outcomes) {
		if numbers == nil {
			continue
		}
		order := excerpt.Order[B]{Cut: cut}
		for _, k := range numbers {
			if order.States = append(order.States, states[k]); outcomes[k].S2 != nil {
				order.Multiplicities = append(order.Multiplicities, s.multiplicityOf(outcomes[k]))
			}
		}
		x, err := states[numbers[0]].X, error(nil)
		if cut > 0 {
			x, err = excerpt.Take(s.env.Environment, order)
		} else {
			err = s.env.Budget.Reserve(int64(x.Rows()) * int64(excerpt.IndexBytes+16*x.Columns))
		}
		if err != nil {
			return nil, nil, err
		}
		energies, norms, err := fci.Quotients(ctx, s.tables, x)
		if err != nil {
			return nil, nil, err
		}
		for l, k := range numbers {
			if cut > 0 {
				excerpts[k] = density.State[B]{X: x, Column: l, Scale: 1}
			}
			e := excerpts[k]
			own[k] = listing.Own{Energy: energies[e.Column] + s.Shift(), Weight: norms[e.Column] * e.Scale * e.Scale}
		}
		if s.penalty == 0 {
			continue
		}
		s2 := func(k int) float64 { return spin.Squared(s.multiplicityOf(outcomes[k])) }
		if cut == 0 {
			exact := fci.SpinSquared(s.env.Pool, x, s.Scales(outcomes[numbers[0]].Sector), 0)
			s2 = func(k int) float64 { return exact.At(states[k].Column, states[k].Column) }
		}
		for _, k := range numbers {
			own[k].Energy -= s.penalty * (s2(k) - s.wantedS2())
		}
	}
	if slices.ContainsFunc(own, func(o listing.Own) bool { return o.Weight == 0 }) {
		return nil, nil, excerpt.ErrEmpty
	}
	return excerpts, own, nil
}

// conventions returns the lines that tell what the determinants are.
func (s *Solver[B]) conventions() []string {
	n := s.Plan.Integrals.Orbitals
	lines := []string{
		fmt.Sprint("orbitals: ", n),
		fmt.Sprint("electrons: ", s.electrons[ham.Alpha], s.electrons[ham.Beta]),
		"A line holds a determinant, as 2, a, b or 0 for each correlated orbital, and its coefficient in each state.",
		"A determinant is a+(p1,alpha) a+(p2,alpha) ... a+(q1,beta) a+(q2,beta) ... |0>, with p1 < p2 < ... and q1 < q2 < ...",
	}
	if s.rotation == nil {
		return lines
	}
	lines = append(lines, "The orbitals are not the problem's: column i of the rotation gives orbital i in terms of those.")
	for p := range n {
		lines = append(lines, "rotation: "+strings.Trim(fmt.Sprint(s.rotation.Row(p)), "[]"))
	}
	return lines
}
