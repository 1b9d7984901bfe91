package search

import (
	"context"
	"errors"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/search/policy"
	"github.com/wtpm-fci/wtpm/internal/space"
)

// ErrLost tells that some vectors do not hold the wanted states.
var ErrLost = errors.New("the vectors span too few states")

// Follow takes the place of Start for vectors that are known to be close to the wanted states,
// with the next state a gap above them. It sends no guards and no scouts. It returns ErrLost
// if the vectors span too few states.
func (s *Search[K]) Follow(ctx context.Context, vectors []space.Vectors[K], energyScale, gap float64) error {
	snapshot := s.Snapshot()
	snapshot.EnergyScale, snapshot.Phase = energyScale, policy.Finishing
	if err := s.Restore(ctx, snapshot, vectors); err != nil {
		return err
	}
	values := s.record.RitzValues()
	if len(values) < s.record.States {
		return ErrLost
	}
	for _, p := range s.parts {
		for _, class := range p.record.Classes {
			class.Next = new(slices.Max(values) + gap)
		}
	}
	return nil
}
