// Package calibration holds the level histories of systems whose energies are known. It records
// them, fits the estimator to some, and judges its bars by the others, in replay or in new runs.
package calibration

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/internal/rig"
	"github.com/wtpm-fci/wtpm/internal/rig/rigged"
	"github.com/wtpm-fci/wtpm/internal/search/policy"
)

// Options says which systems are solved, and where the integrals are.
type Options struct {
	// Shipped is the directory of the repository, and Generated that of the integrals that PySCF writes.
	Shipped, Generated string
	// Only names the systems that are wanted. Nil selects all.
	Only []string
	// Progress receives a line for each run, and for each system that is skipped.
	Progress func(string)
}

// each visits the wanted systems whose integrals can be had.
func (o Options) each(visit func(s system, problem *wtpm.Problem) error) error {
	for _, name := range o.Only {
		if _, err := find(name); err != nil {
			return err
		}
	}
	for place, s := range systems() {
		if o.Only != nil && !slices.Contains(o.Only, s.name) {
			continue
		}
		s.fitted = place < len(fitted)
		problem, err := s.problem(o)
		if errors.Is(err, errNotGenerated) {
			o.Progress(fmt.Sprintf("%s: %v", s.name, err))
			continue
		} else if err == nil {
			err = visit(s, problem)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
	}
	return nil
}

// A run of a calibration ends before its rows times its states pass this.
const mostValues = 1_500_000

// follow solves in a sparse space, until the next level would have more than so many values.
func follow(ctx context.Context, problem *wtpm.Problem, settings wtpm.Settings, most float64, attached rig.Rig) (*wtpm.Result, error) {
	levels, stop := context.WithCancel(ctx)
	defer stop()
	growth := cmp.Or(attached.Tuning, new(policy.Default())).Growth.Usual
	settings.Space, settings.Progress = wtpm.SpaceSparse, func(p wtpm.Progress) {
		if p.Energy != nil && growth*float64(p.Determinants)*float64(1+len(p.Energy))/2 > most {
			stop()
		}
	}
	result, err := rigged.Solve(levels, problem, settings, attached)
	return result, cmp.Or(err, ctx.Err())
}
