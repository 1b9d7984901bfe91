package wtpm

import (
	"context"
	"fmt"

	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/solver/handover"
)

// handoverSolver is a batched solver that takes part in a handover.
type handoverSolver interface {
	BeginWith(ctx context.Context, h *handover.Handover) error
	Leave(k *handover.Keepsake, outcomes []search.Outcome) error
	HandOver(h *handover.Handover, outcomes []search.Outcome) error
}

func (r *run) handsOverArrays() bool { return r.handover != nil && r.handover.Arrays }

// begin starts a search that has no checkpoint to start from.
func (r *run) begin(ctx context.Context) error {
	if solver, able := r.batched.(handoverSolver); able && r.handover != nil && r.batches() {
		return solver.BeginWith(ctx, r.handover)
	}
	return r.solver.Begin()
}

func (r *run) handOver(outcomes []search.Outcome) error {
	if r.handover == nil && r.keepsake == nil {
		return nil
	}
	solver, able := r.batched.(handoverSolver)
	if !able {
		return fmt.Errorf("%s has no determinants", r.problem.source)
	}
	r.pool.Phase("wavefunction")
	if r.keepsake != nil {
		return solver.Leave(r.keepsake, outcomes)
	}
	return solver.HandOver(r.handover, outcomes)
}
