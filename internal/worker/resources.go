package worker

import (
	"context"
	"errors"
	"math"
	"runtime/debug"

	"github.com/wtpm-fci/wtpm/internal/solver/handover"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/system/budget"
	"github.com/wtpm-fci/wtpm/internal/system/host"
	"github.com/wtpm-fci/wtpm/parallel"
)

const (
	// A thread's scratch space takes up to a quarter of this share of the cap.
	bytesPerThread = 16 << 20
	// With fewer coefficients to work on, a thread costs more to start and to meet than it gives.
	coefficientsPerThread = 4000
	// An idle worker that holds more gives it back.
	idleBytes = 64 << 20
)

// Threads returns how many of some CPUs a request should use, given the number of states
// that it seeks and the memory cap, which is zero if there is none.
func (r *Request) Threads(cpus, states int, maxMemory int64) int {
	threads := float64(cpus)
	if maxMemory > 0 {
		threads = min(threads, float64(maxMemory/bytesPerThread))
	}
	switch {
	case r.Densities != nil:
		threads = min(threads, determinants(len(r.Densities.Irreps), r.Densities.Electrons)/coefficientsPerThread)
	case r.Molecule != nil:
		threads = min(threads, float64(states)*determinants(r.Molecule.Orbitals, r.Molecule.Electrons)/coefficientsPerThread)
	}
	return max(int(math.Ceil(threads)), 1)
}

// determinants counts those of every irrep.
func determinants(orbitals int, electrons [2]int) float64 {
	count := 1.0
	for _, k := range electrons {
		for i := range k {
			count *= float64(orbitals-i) / float64(i+1)
		}
	}
	return count
}

// Matrices answers a request for density matrices.
func (r *Request) Matrices(ctx context.Context, threads int, maxMemory int64) (_ [][]float64, err error) {
	order := handover.Order{Particles: min(max(r.Particles, 1), 3)}
	if r.Molecule != nil {
		if order.Integrals, err = r.Molecule.integrals(); err != nil {
			return nil, err
		}
	}
	pool := parallel.NewPool(parallel.Config{Workers: threads})
	defer pool.Close()
	memory := budget.New(maxMemory, pool.Workers())
	defer memory.Close()
	return r.Densities.Densities(ctx, pool, memory, order)
}

// Cut answers a request for an excerpt.
func (r *Request) Cut(ctx context.Context, threads int, maxMemory int64) (reply Reply, err error) {
	if r.Molecule == nil {
		return reply, errors.New("an excerpt needs integrals")
	}
	in, err := r.Molecule.integrals()
	if err != nil {
		return reply, err
	}
	env := space.Environment{Pool: parallel.NewPool(parallel.Config{Workers: threads}), Budget: budget.New(maxMemory, threads)}
	defer env.Pool.Close()
	defer env.Budget.Close()
	env.Budget.Employ(env.Pool)
	states, energy, err := r.Excerpt.Do(ctx, env, in)
	reply.Energy = &energy
	reply.SetStates(states)
	return reply, err
}

// returnMemory keeps what one request has left from counting against the cap of the next.
func returnMemory() {
	if host.Resident() > idleBytes {
		debug.FreeOSMemory()
	}
}
