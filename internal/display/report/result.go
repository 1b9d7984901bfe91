package report

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/internal/chemistry/spin"
)

// ElectronVolts is one hartree (CODATA 2018).
const ElectronVolts = 27.211386245988

// Options is what a report needs beside the result.
type Options struct {
	// Checkpoint names the run's restart file, if any.
	Checkpoint string
	// Objective shows that and its Hessian for the batched method too.
	Objective bool
	// NotesShown tells that the reader has them on the screen already.
	NotesShown bool
}

// WriteResult writes r as text.
func WriteResult(w io.Writer, r *Record, options Options) error {
	var p page
	p.field("Source", r.Source)
	if r.Label != "" {
		p.field("Label", r.Label)
	}
	if len(r.States) > 0 {
		p.space(&r.Result)
		p.table(stateTable(&r.Result))
		for _, t := range []table{leadingTable(&r.Result), operatorTable(&r.Result), entropyTable(&r.Result), writtenTable(&r.Result)} {
			if len(t.rows) > 0 {
				p.table(t)
			}
		}
		p.line("")
	}
	p.field("Status", verdict(&r.Result, options.Checkpoint))
	if !options.NotesShown {
		p.notes(r.Notes)
	}
	if len(r.States) > 0 {
		p.effort(r, options.Objective || r.Method != wtpm.Batch)
	}
	_, err := io.WriteString(w, p.String())
	return err
}

// space describes what was searched.
func (p *page) space(r *wtpm.Result) {
	noun := "rows"
	if r.Sector != nil {
		noun = "determinants"
		p.sector(r.Sector)
	}
	text := fmt.Sprintf("%s %s, of which the states use %s", count(r.Dimension), noun, humanize.Comma(r.Determinants))
	if r.Sector != nil && r.Sector.Fixed {
		text = count(r.Dimension) + " given determinants; the errors are those within them, and say nothing of full CI"
	}
	p.field("Dimension", text)
	if r.Orbitals != "" && r.Orbitals != wtpm.OrbitalsFile {
		p.field("Orbitals", string(r.Orbitals)+"; leading determinants are given in the file's")
	}
}

func (p *page) sector(s *wtpm.Sector) {
	text := fmt.Sprintf("%s in %s, MS2 = %d",
		plural(int64(s.Electrons), "electron"), plural(int64(s.Orbitals), "orbital"), s.MS2)
	switch {
	case s.Irrep == wtpm.AllIrreps:
		text += ", all irreps"
	case strings.Contains(s.Irrep, ","):
		text += ", momentum " + s.Irrep
	case s.Irrep != "":
		text += ", irrep " + cmp.Or(s.IrrepName, s.Irrep)
	}
	if s.PointGroup != "" {
		text += " of " + s.PointGroup
	}
	if s.Multiplicity > 0 {
		text += ", " + multiplicityName(s.Multiplicity) + " states only"
	}
	p.field("Sector", text)
	if len(s.Frozen) > 0 {
		p.field("Frozen", ranges(s.Frozen))
	}
	if len(s.Active) > 0 {
		p.field("Active", ranges(s.Active))
	}
}

func (p *page) notes(notes []string) {
	for _, note := range notes {
		p.field("Note", note)
	}
}

func stateTable(r *wtpm.Result) table {
	energies, best, worst := make([]float64, len(r.States)), math.Inf(1), 0.0
	for n, s := range r.States {
		energies[n], best, worst = s.Energy, min(best, s.ErrorEstimate), max(worst, s.ErrorEstimate)
	}
	// One exact state must not bury the others in meaningless digits.
	best = min(max(best, worst/100), cmp.Or(r.Tolerance, r.GapTolerance))
	energy := notationFor(energies, best)
	gaps, factor, gapUnit := Excitations(r)
	gap := notationFor(gaps, best*factor)
	if r.Unit == "Eh" {
		gap = notation{'f', min(max(1-exponent(max(best*factor, 1e-9)), 3), 6)}
	}

	t := table{
		headings: []string{"State", WithUnit("Energy", r.Unit), "Error", "Variational", "PT2",
			WithUnit("Excitation", gapUnit), "±", "S²", "Spin", "Irrep", "Term", "f", "± f", "Singles"},
		left: []string{"Spin", "Term"},
	}
	for n, s := range r.States {
		pt2, excitation, gapError, s2 := absent, "", "", absent
		if s.PT2 != nil {
			pt2 = correction(*s.PT2)
		}
		if n > 0 {
			excitation = gap.format(gaps[n])
		}
		if s.ExcitationError > 0 { // which the results of older versions lack
			gapError = brief(s.ExcitationError * factor)
		}
		if s.S2 != nil {
			s2 = notation{'f', 3}.format(*s.S2)
		}
		strength, strengthError, singles := intensity(s, n)
		t.add(strconv.Itoa(n), energy.format(s.Energy), brief(s.ErrorEstimate), energy.format(s.Variational),
			pt2, excitation, gapError, s2, Spin(r, n), s.Irrep, s.Term, strength, strengthError, singles)
	}
	return t
}

// Excitations gives each state's energy above the first, in eV for a molecule
// and otherwise in the problem's unit, with the factor that was applied.
func Excitations(r *wtpm.Result) (gaps []float64, factor float64, unit string) {
	factor, unit = 1, r.Unit
	if r.Unit == "Eh" {
		factor, unit = ElectronVolts, "eV"
	}
	for _, s := range r.States {
		gaps = append(gaps, (s.Energy-r.States[0].Energy)*factor)
	}
	return gaps, factor, unit
}

// WithUnit appends a unit, if there is one, to the name of a quantity.
func WithUnit(quantity, unit string) string {
	if unit == "" {
		return quantity
	}
	return quantity + " (" + unit + ")"
}

// Spin names the multiplicity of state n. It is "mixed" where S² is not close to
// an S(S+1) that the electrons allow, and empty where S² is not defined.
func Spin(r *wtpm.Result, n int) string {
	if r.States[n].S2 == nil {
		return ""
	}
	s2, ms2 := *r.States[n].S2, 0
	if r.Sector != nil {
		ms2 = r.Sector.MS2
	}
	if spin.Mixed(s2, ms2) {
		return "mixed"
	}
	return multiplicityName(spin.Multiplicity(s2, ms2))
}

func multiplicityName(m int) string {
	names := []string{"singlet", "doublet", "triplet", "quartet", "quintet", "sextet", "septet", "octet", "nonet"}
	if m < 1 || m > len(names) {
		return fmt.Sprintf("2S+1=%d", m)
	}
	return names[m-1]
}

// goals names the tolerances of a run.
func goals(r *wtpm.Result) string {
	energies := strings.TrimSpace(brief(r.Tolerance) + " " + r.Unit)
	if r.GapTolerance == 0 {
		return energies
	}
	_, factor, unit := Excitations(r)
	gaps := strings.TrimSpace(brief(r.GapTolerance*factor)+" "+unit) + " in the excitation energies"
	if r.Tolerance == 0 {
		return gaps
	}
	return energies + ", and " + gaps
}

// verdict says why the run ended and, if that was early, what to do next.
func verdict(r *wtpm.Result, checkpoint string) string {
	tolerance := goals(r)
	var cause, remedy string
	switch r.Status {
	case wtpm.Converged:
		return "Converged to " + tolerance + "."
	case wtpm.TimeLimit:
		cause, remedy = "the time limit was reached", "Raise --max-time or loosen --tol. "
	case wtpm.MemoryLimit:
		cause, remedy = "the memory limit was reached", "Raise --max-memory, loosen --tol or ask for fewer states. "
	case wtpm.IterationLimit:
		cause, remedy = "the iterations ended first", "Raise --max-iterations if it is set, or loosen --tol. "
	default:
		cause = "the run was interrupted"
	}
	text := fmt.Sprintf("NOT CONVERGED to %s: %s. ", tolerance, cause)
	switch {
	case len(r.States) == 0:
		return text + "Nothing was solved."
	case checkpoint != "":
		remedy += "To go on from here, add --resume " + checkpoint
	case r.Method == wtpm.Batch:
		remedy += "With --checkpoint FILE a run can be resumed."
	}
	return text + "The energies are the best so far. " + remedy
}

// effort describes the minimisation and what it cost.
func (p *page) effort(r *Record, withObjective bool) {
	iteration := "step"
	if r.Method == wtpm.Batch {
		iteration = "sweep"
	}
	workers := plural(int64(r.Threads), "thread")
	if r.Ranks != nil {
		workers = fmt.Sprintf("%d ranks of %s", r.Ranks.Ranks, workers)
	}
	p.field("Method", fmt.Sprintf("%s, %s on %s", r.Method, plural(r.Iterations, iteration), workers))
	if o := r.Objective; o != nil && withObjective {
		weights := make([]string, len(o.Weights))
		for l, w := range o.Weights {
			weights[l] = fmt.Sprintf("%.7g", w)
		}
		condition := "unbounded: the states are degenerate, or the last is with the next"
		if o.Condition > 0 {
			condition = fmt.Sprintf("about %.3g", o.Condition)
		}
		objective := fmt.Sprintf("μ = %.6g, W = diag(%s)", o.Mu, strings.Join(weights, ", "))
		if r.Method == wtpm.Batch && (len(weights) != len(r.States) || r.Sector != nil && r.Sector.Irrep == wtpm.AllIrreps) {
			objective += ", for all columns in the sector of state 0, guards too"
		}
		p.field("Objective", objective)
		p.field("Hessian", "condition number "+condition)
	}
	p.field("Peak memory", humanize.IBytesN(uint64(r.PeakMemory), 3))
	p.field("Time", duration(r.Seconds))
	if len(r.Phases) == 0 {
		return
	}
	phases := table{headings: []string{"Phase", "Time", "Share"}, left: []string{"Phase"}}
	for _, phase := range r.Phases {
		phases.add(phase.Name, duration(phase.Seconds), fmt.Sprintf("%.0f%%", 100*phase.Seconds/max(r.Seconds, 1e-9)))
	}
	for _, line := range phases.lines()[1:] {
		p.line(strings.Repeat(" ", labelWidth) + line)
	}
}
