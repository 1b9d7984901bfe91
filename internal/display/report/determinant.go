package report

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/wtpm-fci/wtpm"
)

const (
	leadingShown = 4  // determinants a state
	longestSpelt = 40 // orbitals in an occupation that is written out in full
)

// leadingTable lists the largest components of each state. It also gives each
// determinant as an excitation from the first one of the ground state.
func leadingTable(r *wtpm.Result) table {
	const excitationHeading = "Excitation from the first"
	t := table{
		headings: []string{"State", "Coefficient", "Weight", "Row", "Determinant", excitationHeading},
		left:     []string{"Determinant", excitationHeading},
	}
	var first string
	for n, s := range r.States {
		state := strconv.Itoa(n)
		for _, d := range s.Leading[:min(len(s.Leading), leadingShown)] {
			coefficient := fmt.Sprintf("%+.4f", d.Coefficient)
			if d.Imaginary != 0 {
				coefficient += fmt.Sprintf("%+.4fi", d.Imaginary)
			}
			weight := fmt.Sprintf("%.1f%%", 100*(d.Coefficient*d.Coefficient+d.Imaginary*d.Imaginary))
			if first == "" {
				first = d.Occupation
			}
			if r.Sector == nil {
				t.add(state, coefficient, weight, d.Occupation, "", "")
			} else {
				numbers := numbering(r.Sector.Active)
				t.add(state, coefficient, weight, "", numbers.determinant(d.Occupation), numbers.excitation(first, d.Occupation))
			}
			state = ""
		}
	}
	return t
}

// numbering holds the file's number for each correlated orbital. Nil counts from 1.
type numbering []int

// where lists the orbitals, of the given number, whose position passes the test.
func (n numbering) where(orbitals int, test func(i int) bool) []int {
	var found []int
	for i := range orbitals {
		switch {
		case !test(i):
		case i < len(n):
			found = append(found, n[i])
		default:
			found = append(found, i+1)
		}
	}
	return found
}

// determinant spells out a short occupation, and for a long one lists the
// occupied orbitals: 2[1-3,31] a[4] b[42].
func (n numbering) determinant(occupation string) string {
	if len(occupation) <= longestSpelt {
		return occupation
	}
	var parts []string
	for _, kind := range []byte("2ab") {
		orbitals := n.where(len(occupation), func(i int) bool { return occupation[i] == kind })
		if len(orbitals) > 0 {
			parts = append(parts, fmt.Sprintf("%c[%s]", kind, ranges(orbitals)))
		}
	}
	return strings.Join(parts, " ")
}

// excitation names the electrons of each spin that move: a 5→6  b 3,5→6,7.
func (n numbering) excitation(from, to string) string {
	if len(from) != len(to) {
		return ""
	}
	var parts []string
	for _, spin := range []byte("ab") {
		holds := func(c byte) bool { return c == spin || c == '2' }
		only := func(in, notIn string) string {
			return ranges(n.where(len(in), func(i int) bool { return holds(in[i]) && !holds(notIn[i]) }))
		}
		if holes := only(from, to); holes != "" {
			parts = append(parts, fmt.Sprintf("%c %s→%s", spin, holes, only(to, from)))
		}
	}
	return strings.Join(parts, "  ")
}
