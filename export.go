package wtpm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/wtpm-fci/wtpm/internal/chemistry/density"
	"github.com/wtpm-fci/wtpm/internal/files/atomicfile"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/solver/electronic"
	"github.com/wtpm-fci/wtpm/internal/solver/listing"
)

// propertyWriter is a batched solver whose states have density matrices.
type propertyWriter interface {
	WriteProperties(directory string, outcomes []search.Outcome, twoParticle bool) error
}

// wavefunctionLister is a batched solver whose states can be listed.
type wavefunctionLister interface {
	Wavefunction(outcomes []search.Outcome) (listing.Table, error)
}

// probeExports fails at the start if a file that the settings ask for cannot be written,
// or cannot be computed within the memory cap.
func (r *run) probeExports() error {
	switch {
	case r.TwoParticle && r.Properties == "":
		return errors.New("two-particle density matrices need a directory for properties")
	case r.Properties != "" && r.plan == nil:
		return fmt.Errorf("%s: density matrices do not apply to a plain matrix", r.problem.source)
	case !(r.WavefunctionCut >= 0 && r.WavefunctionCut <= 1):
		return fmt.Errorf("the wavefunction's cut %g is not a number from 0 to 1", r.WavefunctionCut)
	}
	if err := cmp.Or(r.team.Lead(r.probeOrbitalFiles), r.setMemoryAside()); err != nil {
		return err
	}
	return r.team.Lead(r.probeStateFiles)
}

func (r *run) probeStateFiles() error {
	if r.Properties != "" {
		if err := os.MkdirAll(r.Properties, 0o777); err != nil {
			return fmt.Errorf("cannot make the directory %s: %w", r.Properties, errors.Unwrap(err))
		}
		if err := atomicfile.Probe(filepath.Join(r.Properties, "rdm1s_0.npy")); err != nil {
			return err
		}
		if !r.plan.Integrals.Restricted() {
			r.note("the integrals are unrestricted, so density matrices are written only by spin, and no natural orbitals")
		}
	}
	if r.Wavefunction != "" {
		return atomicfile.Probe(r.Wavefunction)
	}
	return nil
}

// setMemoryAside keeps from the search what the exports need after it. What
// grows with the states is not counted: it takes the place of the search's own indexes.
func (r *run) setMemoryAside() error {
	var bytes int64
	if r.Wavefunction != "" {
		bytes += int64(r.Threads) * listing.WorkerBytes
	}
	if r.Properties != "" {
		bytes += density.Bytes(r.plan.Integrals.Orbitals, r.plan.Symmetry, r.States, r.Threads+r.team.Crowd(), r.TwoParticle)
	}
	if r.WriteFCIDUMP != "" {
		bytes += electronic.RotationBytes(r.plan)
	}
	if err := r.budget.Reserve(bytes); err != nil && bytes > 0 {
		return fmt.Errorf("with the files that are asked for, %w", err)
	}
	r.setAside = bytes
	r.budget.SetAside(bytes)
	return nil
}

// export writes the files that the settings ask for. If it has to give that up, the run has met a limit.
func (r *run) export(ctx context.Context, outcomes []search.Outcome) error {
	r.budget.SetAside(-r.setAside)
	var failure error
	err := r.budget.Attempt(r.grace, r.pool, func() error {
		failure = r.team.Lead(r.writeOrbitalFiles)
		failure = errors.Join(failure, r.writeProperties(outcomes))
		failure = errors.Join(failure, r.team.Lead(func() error { return r.writeWavefunction(outcomes) }))
		return nil
	}, nil)
	if r.cutShort(ctx, err) {
		text := "the run stopped before it had written all the files that were asked for"
		if r.batches() {
			text += "; resume the checkpoint, with a tolerance that it meets, to get them"
		}
		r.note(text)
	}
	return failure
}

func (r *run) writeProperties(outcomes []search.Outcome) error {
	if r.Properties == "" {
		return nil
	}
	solver, able := r.batched.(propertyWriter)
	if !able {
		return fmt.Errorf("%s has no density matrices", r.problem.source)
	}
	r.pool.Phase("properties")
	return solver.WriteProperties(r.Properties, outcomes, r.TwoParticle)
}

func (r *run) writeWavefunction(outcomes []search.Outcome) error {
	if r.Wavefunction == "" {
		return nil
	}
	solver, able := r.batched.(wavefunctionLister)
	if !able {
		return fmt.Errorf("%s has no wavefunction", r.problem.source)
	}
	r.pool.Phase("wavefunction")
	table, err := solver.Wavefunction(outcomes)
	if err != nil {
		return err
	}
	var energies strings.Builder
	for _, o := range outcomes {
		fmt.Fprint(&energies, " ", o.Energy)
	}
	table.Header = append([]string{"wtpm wavefunction", fmt.Sprint("states: ", len(outcomes)), "energies:" + energies.String()}, table.Header...)
	writer := listing.Writer{Pool: r.pool, Memory: &r.budget.Ledger, Room: r.budget.Room(), Cut: r.WavefunctionCut}
	return writer.Write(r.Wavefunction, table)
}
