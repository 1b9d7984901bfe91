package electronic

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/solver/handover"
	"github.com/wtpm-fci/wtpm/internal/space"
)

func (s *Solver[B]) handoverShape() handover.Shape {
	return handover.ShapeOf(s.Plan.Integrals.Orbitals, s.Plan.Symmetry, s.electrons)
}

// BeginWith takes the place of Begin, and uses the guess and the lessons of a handover.
func (s *Solver[B]) BeginWith(ctx context.Context, h *handover.Handover) error {
	vectors, err := s.guess(h.Guess)
	if err != nil {
		return err
	}
	if h.Lessons != nil && s.Multiplicity != 0 {
		s.penalty = max(s.penalty, h.Lessons.Penalty)
	}
	if !slices.ContainsFunc(vectors, func(v space.Vectors[B]) bool { return len(v.Parities) > 0 }) {
		return s.Begin()
	}
	if h.Follow && h.Lessons != nil {
		if s.basis, err = s.open(nil, nil); err != nil {
			return err
		}
		if err := s.Follow(ctx, vectors, h.Lessons.EnergyScale, h.Lessons.Gap); !errors.Is(err, search.ErrLost) {
			return err
		}
	}
	if err := s.begin(nil); err != nil {
		return err
	}
	return s.Absorb(ctx, s.Snapshot(), vectors)
}

// A gap is taken to lie within these shares of the energy scale. A state that is nearer than
// the least is as good to follow as the wanted one.
const leastGap, widestGap = 0.01, 1

func (s *Solver[B]) lessons(last search.Outcome) *handover.Lessons {
	scale := s.EnergyScale()
	gap := min(max(s.Summary().Next-last.Energy, leastGap*scale), widestGap*scale)
	return &handover.Lessons{EnergyScale: scale, Gap: gap, Penalty: s.penalty}
}

// guess returns, by sector, the arrays that lie in a class that is searched.
func (s *Solver[B]) guess(states handover.States) ([]space.Vectors[B], error) {
	vectors := make([]space.Vectors[B], len(s.Plan.Targets))
	if !states.Equal(s.handoverShape()) {
		return vectors, nil
	}
	for i, target := range s.Plan.Targets {
		layout := handover.NewLayout[B](s.env.Pool, states.Shape, int(target.Irrep))
		var arrays [][]float64
		var parities []float64
		for _, state := range states.Each {
			if state.Irrep != int(target.Irrep) {
				continue
			}
			if err := layout.Check(state.Array); err != nil {
				return nil, err
			}
			if s.parities != nil {
				parity, _ := layout.Parities([][]float64{state.Array})
				if !slices.Contains(s.parities, parity[0]) {
					continue
				}
				parities = append(parities, parity[0])
			}
			arrays = append(arrays, state.Array)
		}
		vectors[i] = layout.Vectors(arrays, parities)
	}
	return vectors, nil
}

// HandOver gives the states to a handover, after Conclude.
func (s *Solver[B]) HandOver(h *handover.Handover, outcomes []search.Outcome) error {
	if h.Arrays && s.rotation != nil {
		return errors.New("states in rotated orbitals cannot be had as arrays")
	}
	states, err := s.vectors(outcomes)
	if err != nil {
		return err
	}
	h.Found, h.Available = handover.States{Shape: s.handoverShape()}, math.MaxInt32
	h.Lessons = s.lessons(outcomes[len(outcomes)-1])
	if n := s.Plan.States; n.IsInt64() {
		h.Available = int(min(n.Int64(), math.MaxInt32))
	}
	complete, layouts := h.Arrays, make([]*handover.Layout[B], len(s.Plan.Targets))
	for k, o := range outcomes {
		state := handover.State{Irrep: int(s.Plan.Targets[o.Sector].Irrep), Sector: o.Sector, Column: o.Column, Scale: states[k].Scale}
		if h.Arrays {
			if layouts[o.Sector] == nil {
				layouts[o.Sector] = handover.NewLayout[B](s.env.Pool, h.Found.Shape, state.Irrep)
			}
			state.Array = layouts[o.Sector].Array(states[k])
			complete = complete && states[k].X.Rows() == len(state.Array)
		}
		h.Found.Each = append(h.Found.Each, state)
	}
	if complete || h.Checkpoint == "" {
		return nil
	}
	h.Found.Checkpoint, h.Found.Identity, h.Found.Mirrored = h.Checkpoint, s.shape(), states[0].X.Parity != nil
	return s.Save(h.Checkpoint)
}
