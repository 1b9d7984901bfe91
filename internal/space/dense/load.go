package dense

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"

	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// add appends a column for each parity, whose packed vectors fill writes.
func (s *complete[K]) add(ctx context.Context, parities []float64, fill func(vectors [][]float64) error) error {
	s.freeX()
	s.Idle()
	if err := s.env.Budget.Reserve(s.widening(len(parities))); err != nil {
		return err
	}
	s.env.Pool.Phase("step")
	vectors := make([][]float64, len(parities))
	for _, c := range s.classes {
		var own []int
		for l, parity := range parities {
			if parity == c.parity {
				own = append(own, l)
			}
		}
		for i, blank := range c.Blanks(len(own)) {
			vectors[own[i]] = blank
		}
	}
	err := fill(vectors)
	for _, c := range s.classes {
		if err == nil {
			err = c.Accept(ctx)
		}
		c.SetSpare(0)
	}
	s.sort()
	return err
}

func (s *complete[K]) Load(ctx context.Context, vectors space.Vectors[K]) error {
	for _, parity := range vectors.Parities {
		if parity != 1 && (parity != -1 || !s.Mirrored) {
			return errors.New("a vector has a parity that its sector lacks")
		}
	}
	if vectors.Replace {
		s.keep(nil)
	}
	grid, p := s.operator.Grid(), len(vectors.Parities)
	blocks, members := s.tableOf(grid.Outer), s.tableOf(grid.Inner)
	defer blocks.Free()
	defer members.Free()
	return s.add(ctx, vectors.Parities, func(packed [][]float64) error {
		var foreign atomic.Bool
		err := vectors.Rows(func(_ int, outer K, inners []K, values []float64) {
			block := blocks.Find(outer)
			for i, inner := range inners {
				member := members.Find(inner)
				if block < 0 || member < grid.Members[block].Start || member >= grid.Members[block].End {
					foreign.Store(true)
					return
				}
				for l, value := range values[i*p:][:p] {
					s.packing.set(packed[l], vectors.Parities[l], block, member, value)
				}
			}
		})
		if foreign.Load() {
			return cmp.Or(err, errors.New("a vector has a row that its sector lacks"))
		}
		return err
	})
}

func (s *complete[K]) tableOf(keys []K) *sparsevec.Table[K] {
	table := sparsevec.NewTable[K](s.memory())
	for _, key := range keys {
		table.Insert(key)
	}
	return table
}

func (s *complete[K]) AddRandom(ctx context.Context, parities []float64, seed uint64) error {
	top := s.columns[len(s.columns)-1].value()
	return s.add(ctx, parities, func(vectors [][]float64) error {
		s.packing.eachBlock(func(_, block int) {
			members := s.packing.computed(block)
			for member := members.Start; member < members.End; member++ {
				height := (s.diagonal[s.packing.place(block, member)] - top) / s.EnergyScale
				for l, vector := range vectors {
					s.packing.set(vector, parities[l], block, member, space.Noise(block, member, len(s.columns)+l, seed, l%2 == 0, height))
				}
			}
		})
		return nil
	})
}
