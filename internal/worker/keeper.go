package worker

import (
	"context"
	"errors"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/internal/solver/electronic"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/system/budget"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
)

// Keeper has the states of the last relaxation, with their couplings, in case the next goes on from them.
type Keeper struct {
	pinned    electronic.Pinned // nil if there are none
	env       space.Environment
	maxMemory int64
}

// Relax answers a request for a relaxation. The reply is empty if only a search can.
func (k *Keeper) Relax(ctx context.Context, r *Request, threads int, maxMemory int64) (reply Reply, err error) {
	if r.Molecule == nil {
		return reply, errors.New("a relaxation needs integrals")
	}
	in, err := r.Molecule.integrals()
	if err != nil {
		return reply, err
	}
	if k.pinned == nil || k.env.Pool.Workers() != threads || k.maxMemory != maxMemory || !k.pinned.Holds(r.Relaxation.States, in) {
		k.Drop()
		k.env = space.Environment{Pool: parallel.NewPool(parallel.Config{Workers: threads}), Budget: budget.New(maxMemory, threads)}
		k.env.Budget.Employ(k.env.Pool)
		k.pinned, k.maxMemory = electronic.Pin(k.env, in.Orbitals), maxMemory
	}
	err = k.env.Budget.Catch(func() error {
		states, relaxed, err := k.pinned.Relax(ctx, in, *r.Relaxation)
		reply.SetStates(states)
		reply.Relaxed = relaxed
		return err
	})
	if err != nil {
		k.Drop()
	}
	switch {
	case errors.Is(err, electronic.ErrUnpinned), errors.As(err, new(budget.Shortage)), offheap.Refused(err):
		return Reply{}, nil
	case errors.Is(err, context.DeadlineExceeded):
		return Reply{Stopped: wtpm.TimeLimit}, nil
	case errors.Is(err, context.Canceled):
		return Reply{Stopped: wtpm.Interrupted}, nil
	}
	return reply, err
}

// Drop frees what is kept.
func (k *Keeper) Drop() {
	if k.pinned != nil {
		k.pinned.Free()
		k.env.Budget.Close()
		k.env.Pool.Close()
		k.pinned = nil
	}
}
