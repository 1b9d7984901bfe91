package electronic

import (
	"context"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/sector"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/search/policy"
)

// A point group forbids orbitals that lie on one bond, and a long chain needs far fewer determinants
// in those. Without it a search finds the lowest state of any irrep. So it is given up only for one
// state that a closed shell leads, with and without it: such a state is totally symmetric.

// asymmetricPlan returns the plan with one target in place of all, which keeps the label of the
// totally symmetric irrep. It also returns that irrep's place among the plan's targets, or -1.
func (s *Solver[B]) asymmetricPlan() (*sector.Plan, int) {
	for i, target := range s.Plan.Targets {
		if target.Irrep == 0 {
			plan := *s.Plan
			plan.Symmetry = det.NoSymmetry(plan.Integrals.Orbitals)
			target.Symmetry = plan.Symmetry
			plan.Targets = []sector.Target{target}
			return &plan, i
		}
	}
	return nil, -1
}

// closedShell returns the string of the closed shell that leads the only state that is still carried.
func (s *Solver[B]) closedShell() (closed B, found bool) {
	states := s.Estimates()
	rows, _ := s.Largest(states[0].Sector, 1, states[0].Column)
	return rows[0].Outer, len(states) == 1 && rows[0].Outer == rows[0].Inner
}

// tryWithoutSymmetry starts afresh in localised orbitals, if it is time for a trial in those and
// that does far better. It reports whether it has.
func (s *Solver[B]) tryWithoutSymmetry(ctx context.Context) (changed bool, err error) {
	in := s.Plan.Integrals
	if s.choice.triedLocal || s.KeepSymmetry || s.Orbitals != Auto || s.rotation == nil && s.lattice() || s.Plan.Symmetry.Order() == 1 || s.parities == nil {
		return false, nil
	}
	trial, due := s.NextTrial(max(s.electrons[ham.Alpha], in.Orbitals-s.electrons[ham.Alpha]))
	if !due {
		return false, nil
	}
	closed, found := s.closedShell()
	if !found {
		return false, nil
	}
	s.choice.triedLocal = true
	plan, kept := s.asymmetricPlan()
	rival := &Solver[B]{Options: s.Options, env: s.env, goal: s.goal, electrons: s.electrons, parities: s.parities, penalty: s.penalty}
	rival.Plan, rival.env.Report, rival.Note, rival.goal.Kind = plan, func(bool) {}, func(string) {}, search.Sparse
	if s.Idle(); !rival.roomy() {
		return false, nil
	}
	defer s.env.Budget.Remeasure()
	if err := s.aside(ctx, func() error { return rival.runTrial(ctx, s.presentRotation(), closed, trial) }); err != nil {
		return false, ctx.Err() // any other error only loses the trial
	}
	s.noteLeading()
	s.Plan, s.leading, s.choice = plan, s.leading[kept:][:1], choice{kind: Optimised, givenUp: s.shape()}
	s.Note("the orbitals give up the point group, as localised ones need far fewer determinants")
	return true, s.begin(rival.rotation)
}

// runTrial localises the full and the empty orbitals of a closed shell, and searches in those. It
// returns errUnchanged unless it wins.
func (s *Solver[B]) runTrial(ctx context.Context, rotation linalg.Matrix[float64], closed B, trial policy.Trial) error {
	s.env.Pool.Phase("orbitals")
	r, err := newRotator(s.env.Environment, s.Plan)
	if err != nil {
		return err
	}
	rotation = localised(r, rotation, shells(det.Det[B]{Alpha: closed, Beta: closed}, r.Orbitals))
	r.free()
	if s.basis, err = s.open(&rotation, nil); err != nil {
		return err
	}
	defer s.Close()
	for err = s.Start(); err == nil && !trial.Over(s.Rows()); {
		if _, err = s.step(ctx); err != nil {
			return err
		}
		if _, found := s.closedShell(); found && trial.Won(s.Rows(), s.Bounds()[0]) {
			return nil
		}
		_, err = s.nextOrbitals(ctx, false)
	}
	return errUnchanged
}
