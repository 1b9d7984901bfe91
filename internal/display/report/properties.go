package report

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/internal/space"
	"gonum.org/v1/gonum/floats"
)

// intensity returns the cells of an excited state's oscillator strength, its error, and its share of single excitations.
func intensity(s wtpm.State, n int) (strength, doubt, singles string) {
	if n > 0 && s.OscillatorStrength != nil {
		strength, doubt = fmt.Sprintf("%.4f", *s.OscillatorStrength), brief(s.OscillatorStrengthError)
	}
	if n > 0 && s.Operators != nil {
		singles = fmt.Sprintf("%.0f%%", 100*s.Singles)
	}
	return strength, doubt, singles
}

func operatorTable(r *wtpm.Result) table {
	t := table{headings: []string{"State", "Operator", "Value", "Error", "From state 0", "±"}, left: []string{"Operator"}}
	digits := func(value, doubt float64) string {
		return notation{'f', min(max(1-exponent(max(doubt, 1e-9)), 4), 8)}.format(value)
	}
	for n, s := range r.States {
		state := strconv.Itoa(n)
		for _, o := range s.Operators {
			transition, doubt := "", ""
			if n > 0 {
				transition, doubt = digits(o.Transition, cmp.Or(o.TransitionError, 1)), brief(o.TransitionError)
			}
			t.add(state, o.Name, digits(o.Value, cmp.Or(o.Error, 1)), brief(o.Error), transition, doubt)
			state = ""
		}
	}
	return t
}

// entropyTable lists the orbitals from the most entangled down, by their largest entropy in any state.
func entropyTable(r *wtpm.Result) table {
	const mostShown = 20
	t := table{headings: []string{"Orbital", "Irrep", "Entropy", "In state", "Most with", "Mutual information"}}
	if r.States[0].Entropies == nil {
		return t
	}
	n := len(r.States[0].Entropies)
	numbers, states, order := OrbitalNumbers(r.Sector), make([]int, n), space.UpTo(n)
	for p := range n {
		for k, s := range r.States {
			if s.Entropies[p] > r.States[states[p]].Entropies[p] {
				states[p] = k
			}
		}
	}
	entropy := func(p int) float64 { return r.States[states[p]].Entropies[p] }
	slices.SortStableFunc(order, func(p, q int) int { return cmp.Compare(entropy(q), entropy(p)) })
	for _, p := range order[:min(n, mostShown)] {
		mutual, label := r.States[states[p]].MutualInformation[p], ""
		if r.Sector.Labels != nil {
			label = r.Sector.Labels[p]
		}
		t.add(strconv.Itoa(numbers[p]), label, fmt.Sprintf("%.4f", entropy(p)), strconv.Itoa(states[p]),
			strconv.Itoa(numbers[floats.MaxIdx(mutual)]), fmt.Sprintf("%.4f", slices.Max(mutual)))
	}
	return t
}

// OrbitalNumbers returns the file's for each correlated orbital.
func OrbitalNumbers(s *wtpm.Sector) []int {
	return numbering(s.Active).where(s.Orbitals, func(int) bool { return true })
}

func writtenTable(r *wtpm.Result) table {
	t := table{headings: []string{"State", WithUnit("Energy as written", r.Unit), "Weight"}}
	for n, s := range r.States {
		if s.WrittenEnergy != nil {
			energy := notationFor([]float64{*s.WrittenEnergy}, referenceAccuracy)
			t.add(strconv.Itoa(n), energy.format(*s.WrittenEnergy), fmt.Sprintf("%.6f", s.WrittenWeight))
		}
	}
	return t
}
