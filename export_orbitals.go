package wtpm

import (
	"errors"
	"fmt"

	"github.com/wtpm-fci/wtpm/internal/chemistry/orbital"
	"github.com/wtpm-fci/wtpm/internal/files/atomicfile"
	"github.com/wtpm-fci/wtpm/internal/solver/electronic"
)

// orbitalWriter is a batched solver whose states are expanded in orbitals.
type orbitalWriter interface {
	Kind() electronic.Kind
	WriteRotation(path string) error
	WriteIntegrals(path string, keepLabels bool) error
}

// probeOrbitalFiles fails at the start if the rotation or the integrals could not be written.
func (r *run) probeOrbitalFiles() error {
	if r.WriteFCIDUMP != "" && !orbital.Rotatable(r.plan.Integrals, r.plan.Symmetry) {
		return fmt.Errorf("cannot write %s: only restricted integrals over real orbitals can be written", r.WriteFCIDUMP)
	}
	for _, path := range []string{r.WriteRotation, r.WriteFCIDUMP} {
		if path == "" {
			continue
		}
		if err := atomicfile.Probe(path); err != nil {
			return err
		}
	}
	return nil
}

// writeOrbitalFiles takes a time that does not grow with X, so a run that was stopped does it too.
func (r *run) writeOrbitalFiles() (err error) {
	solver, has := r.batched.(orbitalWriter)
	if has && r.WriteRotation != "" {
		err = solver.WriteRotation(r.WriteRotation)
	}
	if has && r.WriteFCIDUMP != "" {
		r.pool.Phase("integrals")
		err = errors.Join(err, solver.WriteIntegrals(r.WriteFCIDUMP, r.KeepLabels))
	}
	return err
}
