package wtpm

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/wtpm-fci/wtpm/internal/chemistry/spin"
	"github.com/wtpm-fci/wtpm/internal/search"
)

// describe puts the states into the result.
func (r *run) describe(outcomes []search.Outcome) {
	for _, o := range outcomes {
		state := State{Energy: o.Energy, ErrorEstimate: o.Error, ErrorProvisional: o.Provisional, Variational: o.Variational, PT2: o.PT2, S2: o.S2, Irrep: o.Label}
		state.Excitation, state.ExcitationError = o.Energy-outcomes[0].Energy, o.GapError
		if r.plan != nil && r.plan.Names != nil {
			if state.Term = r.plan.Named(o.Label); o.S2 != nil && !spin.Mixed(*o.S2, r.plan.MS2()) {
				state.Term = strconv.Itoa(spin.Multiplicity(*o.S2, r.plan.MS2())) + state.Term
			}
		}
		for _, c := range o.Leading {
			state.Leading = append(state.Leading, Determinant{c.Name, real(c.Value), imag(c.Value)})
		}
		r.result.States = append(r.result.States, state)
	}
	summary, last := r.solver.Summary(), outcomes[len(outcomes)-1]
	r.result.Determinants, r.result.Iterations, r.result.Tolerance = int64(r.solver.Rows()), summary.Sweeps, summary.Tolerance
	r.result.Objective = &Objective{Mu: summary.Objective.Mu, Weights: summary.Objective.Weights, Condition: r.condition(summary, outcomes)}
	if solver, has := r.batched.(orbitalWriter); has {
		r.result.Orbitals = Orbitals(solver.Kind())
	}
	if first := slices.IndexFunc(outcomes, func(o search.Outcome) bool { return o.Provisional }); first >= 0 {
		r.note(provisionalNote(first, outcomes[first], r.Multiplicity))
	}
	r.noteRivals(summary)
	if gap := summary.Next - last.Energy; r.result.Status == Converged && gap <= max(2*last.Error, summary.Resolution) {
		r.note(fmt.Sprintf("the next state lies within %.1e of the last one reported: the two are degenerate or too close to tell apart; ask for more states to see the whole degenerate set",
			max(gap, last.Error)))
	}
}

// noteRivals says why a lower state has not been ruled out, if so.
func (r *run) noteRivals(summary search.Summary) {
	before := len(r.result.Notes)
	if summary.Closed {
		r.note("the states are coupled to none of the determinants that were left out, so a lower state among those cannot be ruled out; a start determinant there would tell")
	}
	if summary.Unscouted && r.result.Status != Converged {
		r.note("the run stopped before its search for missed states had ended: the errors do not allow for a lower state that it has not found")
	} else if summary.Contested {
		r.note("other occupations were tried and seem to lie higher, but not all are ruled out: the errors do not allow for a lower state among them; ask for more states, or name a start determinant")
	}
	r.result.RivalsRemain = len(r.result.Notes) > before
}

func provisionalNote(state int, o search.Outcome, multiplicity int) string {
	text := fmt.Sprintf("the error of state %d cannot be bounded yet, so its bar is only a guess", state)
	if o.S2 != nil && multiplicity == 0 && math.Abs(math.Remainder(math.Sqrt(1+4**o.S2), 1)) > 0.05 {
		return text + ": it mixes several spins, which a multiplicity would prevent"
	}
	return text + ": too few determinants have been selected for a steady extrapolation"
}
