package electronic

import (
	"context"
	"errors"
	"math"
	"math/big"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/chemistry/density"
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
	guessed := slices.ContainsFunc(vectors, func(v space.Vectors[B]) bool { return len(v.Parities) > 0 })
	if !guessed || s.Plan.Dimension.Cmp(big.NewInt(int64(s.env.Tuning.Start.Diagonalised))) < 0 { // the start is exact
		return s.Begin()
	}
	if h.Follow && h.Lessons != nil {
		if s.basis, err = s.open(nil, nil); err != nil {
			return err
		}
		if err = s.Load(ctx, s.Guess(vectors, h.Lessons.EnergyScale)); err == nil {
			s.Expect(h.Lessons.Gap)
		}
		if !errors.Is(err, search.ErrLost) {
			return err
		}
	}
	if err := s.begin(nil); err != nil {
		return err
	}
	return s.Merge(ctx, search.Origin[B]{Snapshot: s.Snapshot(), Vectors: vectors})
}

func (s *Solver[B]) lessons(last search.Outcome) *handover.Lessons {
	scale := s.EnergyScale()
	return &handover.Lessons{EnergyScale: scale, Gap: min(s.Summary().Next-last.Energy, scale), Penalty: s.penalty}
}

// guess returns, by sector, the arrays that lie in a class that is searched.
func (s *Solver[B]) guess(states handover.States) ([]space.Vectors[B], error) {
	vectors := make([]space.Vectors[B], len(s.Plan.Targets))
	if states.Listed || states.Rotation != nil || !states.Equal(s.handoverShape()) {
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
	sector := outcomes[0].Sector
	if slices.ContainsFunc(outcomes, func(o search.Outcome) bool { return o.Sector != sector }) {
		return errors.New("the states are of several irreps")
	}
	irrep := int(s.Plan.Targets[sector].Irrep)
	h.Found.Each = slices.Repeat([]handover.State{{Irrep: irrep}}, len(states))
	if s.rotation != nil {
		h.Found.Rotation = s.rotation.Data
	}
	if s.rotation != nil || states[0].X.Rows() < dimensionOf(s.sectors(s.Plan.Integrals)[sector]) {
		handover.SetList(&h.Found, states, 0)
		return nil
	}
	layout := handover.NewLayout[B](s.env.Pool, h.Found.Shape, irrep)
	for k, state := range states {
		h.Found.Each[k].Array = layout.Array(state)
	}
	return nil
}

// Leave fills in a keepsake, after Conclude.
func (s *Solver[B]) Leave(k *handover.Keepsake, outcomes []search.Outcome) error {
	states, err := s.vectors(outcomes)
	if err != nil {
		return err
	}
	k.Places = make([][2]int, len(outcomes))
	for sector, numbers := range bySector(outcomes) {
		if numbers == nil {
			continue
		}
		list, least := handover.States{Shape: s.handoverShape()}, 0.0
		var own []density.State[B]
		var columns []int
		for i, number := range numbers {
			k.Places[number], own, columns = [2]int{len(k.Lists), i}, append(own, states[number]), append(columns, states[number].Column)
			list.Each = append(list.Each, handover.State{Irrep: int(s.Plan.Targets[sector].Irrep)})
		}
		if s.rotation != nil {
			list.Rotation = s.rotation.Data
		}
		if s.X(sector).Rows() > k.Most {
			_, values := s.Largest(sector, k.Most, columns...)
			for _, l := range columns {
				least = max(least, math.Abs(values.At(values.Rows-1, l)))
			}
		}
		handover.SetList(&list, own, least)
		k.Lists = append(k.Lists, list)
	}
	return nil
}

// bySector returns the numbers of the states of each, up to the last that has any.
func bySector(outcomes []search.Outcome) (numbers [][]int) {
	for k, o := range outcomes {
		for len(numbers) <= o.Sector {
			numbers = append(numbers, nil)
		}
		numbers[o.Sector] = append(numbers[o.Sector], k)
	}
	return numbers
}
