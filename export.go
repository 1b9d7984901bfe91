package wtpm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"time"

	"github.com/wtpm-fci/wtpm/internal/chemistry/density"
	"github.com/wtpm-fci/wtpm/internal/files/atomicfile"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/solver/electronic"
	"github.com/wtpm-fci/wtpm/internal/solver/listing"
	"github.com/wtpm-fci/wtpm/internal/system/host"
)

// propertyWriter is a batched solver whose states have density matrices.
type propertyWriter interface {
	WriteProperties(directory string, outcomes []search.Outcome, twoParticle, threeParticle bool) error
}

// wavefunctionLister is a batched solver whose states can be listed.
type wavefunctionLister interface {
	Wavefunction(ctx context.Context, outcomes []search.Outcome, cut float64) (listing.Table, error)
}

// probeExports fails at the start if a file that the settings ask for cannot be written,
// or cannot be computed within the memory cap.
func (r *run) probeExports() error {
	switch {
	case r.TwoParticle && r.Properties == "":
		return errors.New("two-particle density matrices need a directory for properties")
	case r.ThreeParticle && r.Properties == "":
		return errors.New("three-particle density matrices need a directory for properties")
	case r.Properties != "" && r.plan == nil:
		return fmt.Errorf("%s: density matrices do not apply to a plain matrix", r.problem.source)
	case r.ThreeParticle && !r.plan.Integrals.Restricted():
		return fmt.Errorf("%s: three-particle density matrices are summed over spin, which needs restricted integrals", r.problem.source)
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
	for k := 0; r.Wavefunction != "" && (k == 0 || r.WavefunctionForDice && k < r.States); k++ {
		if err := atomicfile.Probe(listing.DicePath(r.Wavefunction, k)); err != nil {
			return err
		}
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
	if r.Properties+r.Operators != "" {
		needed := func(workers int) int64 {
			return density.Bytes(r.plan.Integrals.Orbitals, r.plan.Symmetry, r.States, workers+r.team.Crowd(), r.TwoParticle)
		}
		r.densityWorkers = r.Threads
		for r.densityWorkers > 1 && needed(r.densityWorkers)-needed(1) > r.budget.Limit()/8 {
			r.densityWorkers /= 2
		}
		if bytes += needed(r.densityWorkers); r.ThreeParticle {
			bytes += density.ThreeBytes(r.plan.Integrals.Orbitals, r.plan.Symmetry)
		}
	}
	if r.WriteFCIDUMP != "" {
		bytes += electronic.RotationBytes(r.plan)
	}
	r.setAside = bytes // a refusal at the start names them too
	r.budget.SetAside(bytes)
	return nil
}

// exportTime estimates, amply, how long the files would take for the states as they are. They get at most
// half of a limit, and more than that if they need it.
func (r *run) exportTime() time.Duration {
	var each, once float64 // nanoseconds
	p := float64(r.States)
	if r.Wavefunction != "" {
		each += 8000 + 1000*p
	}
	if r.Entropies {
		each += 20 * p * float64(r.plan.Integrals.Orbitals*(r.plan.Electrons[0]+r.plan.Electrons[1]))
	}
	if r.Properties+r.Operators != "" {
		n, electrons := float64(r.plan.Integrals.Orbitals), float64(r.plan.Electrons[0]+r.plan.Electrons[1])
		if each += 10 * electrons * (10 + p*p); r.TwoParticle {
			each, once = each+electrons*electrons*(60+20*p), 100*p*n*n*n*n
		}
		if r.ThreeParticle {
			each, once = each+p*electrons*electrons*electrons*10*n, once+50*p*math.Pow(n, 6)
		}
	}
	if r.WriteFCIDUMP != "" {
		once += 10 * float64(electronic.RotationBytes(r.plan))
	}
	return min(time.Duration((each*float64(r.solver.Rows())+once)/float64(min(r.Threads, host.CPUs()))), r.MaxTime/2)
}

// export writes the files that the settings ask for, however the search has ended.
func (r *run) export(ctx context.Context, outcomes []search.Outcome) error {
	r.budget.SetAside(-r.setAside)
	writing, giveUp := context.WithCancel(context.WithoutCancel(ctx))
	defer giveUp()
	if !r.team.Leads() { // whose work is not needed once the team has disbanded
		writing = r.grace
	} else if r.exporting != nil && cmp.Or(r.Properties, r.Wavefunction, r.WriteFCIDUMP) != "" {
		defer r.exporting(giveUp)()
	}
	var failure error
	err := r.budget.Attempt(writing, r.pool, func() error {
		failure = r.team.Lead(r.writeOrbitalFiles)
		failure = errors.Join(failure, r.measure(outcomes), r.writeProperties(outcomes))
		failure = errors.Join(failure, r.team.Lead(func() error { return r.writeWavefunction(writing, outcomes) }))
		return nil
	}, nil)
	if r.cutShort(ctx, err) {
		text := "the run stopped before it had written all the files that were asked for"
		if r.batches() && r.Checkpoint != "" {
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
	defer r.budget.Staff(r.pool, int64(r.densityWorkers), 1)()
	return solver.WriteProperties(r.Properties, outcomes, r.TwoParticle, r.ThreeParticle)
}

func (r *run) writeWavefunction(ctx context.Context, outcomes []search.Outcome) error {
	if r.Wavefunction == "" {
		return nil
	}
	solver, able := r.batched.(wavefunctionLister)
	if !able {
		return fmt.Errorf("%s has no wavefunction", r.problem.source)
	}
	r.pool.Phase("wavefunction")
	table, err := solver.Wavefunction(ctx, outcomes, r.WavefunctionCut)
	if err != nil {
		return err
	}
	if table.Free != nil {
		defer table.Free()
	}
	writer := listing.Writer{Pool: r.pool, Memory: &r.budget.Ledger, Room: r.budget.Room(), Cut: r.WavefunctionCut}
	if table.Header = append(wavefunctionHeader(outcomes, table.Own), table.Header...); r.WavefunctionForDice {
		err = writer.WriteDice(r.Wavefunction, table, r.plan.Integrals.Orbitals)
	} else {
		err = writer.Write(r.Wavefunction, table)
	}
	for k := 0; err == nil && k < len(table.Own); k++ {
		r.result.States[k].WrittenEnergy, r.result.States[k].WrittenWeight = &table.Own[k].Energy, table.Own[k].Weight
	}
	return err
}

func wavefunctionHeader(outcomes []search.Outcome, own []listing.Own) []string {
	line := func(key string, value func(k int) float64) string {
		for k := range outcomes {
			key += fmt.Sprint(" ", value(k))
		}
		return key
	}
	header := []string{
		"wtpm wavefunction", fmt.Sprint("states: ", len(outcomes)),
		"The energies are the run's best estimates, with any PT2 and extrapolation, and not those of the lines below.",
		line("energies:", func(k int) float64 { return outcomes[k].Energy }),
	}
	if own == nil {
		return header
	}
	return append(header, "Those lines have the following energies, once normalised, and squared norms.",
		line("written_energies:", func(k int) float64 { return own[k].Energy }), line("written_weights:", func(k int) float64 { return own[k].Weight }))
}
