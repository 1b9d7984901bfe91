// Package handover lets the worker give a run its first vectors and take its states,
// without settings that every user would have to be promised. The states outlive the run,
// so their density matrices can be computed when they are asked for.
package handover

import (
	"slices"

	"github.com/wtpm-fci/wtpm/det"
)

// Handover says what passes to and from one run of electrons in orbitals.
type Handover struct {
	// Guess joins the start, if it is complete and has the run's shape.
	Guess States `json:"guess"`
	// Lessons are those of a run of nearly the same problem, or nil. The run replaces them.
	Lessons *Lessons `json:"lessons"`
	// Follow tells that the guess is close to the wanted states, so that no other is looked for.
	// It needs Lessons.
	Follow bool `json:"follow"`
	// Arrays keeps the run in the problem's orbitals, in which alone its states can be CI arrays.
	Arrays bool `json:"arrays"`

	// Found is filled in by the run.
	Found States `json:"-"`
	// Available is filled in too: how many states could be asked for, at most the largest int32.
	Available int `json:"-"`
}

// Keepsake is the states of a run, of any irreps, on their largest determinants.
type Keepsake struct {
	// Most is about how many are kept of each irrep.
	Most int `json:"most"`
	// Lists has the states of each irrep, and Places for each state its list and its number in that.
	Lists  []States `json:"lists"`
	Places [][2]int `json:"places"`
}

// Lessons are what a run has learnt of its spectrum.
type Lessons struct {
	EnergyScale float64 `json:"energy_scale"`
	// Gap is the distance from the last wanted state to the next.
	Gap float64 `json:"gap"`
	// Penalty is the factor of the spin penalty.
	Penalty float64 `json:"penalty"`
}

// Shape names the determinants of some states.
type Shape struct {
	// Irreps has that of each orbital, from 0 to 7. They multiply by XOR.
	Irreps    []int  `json:"irreps"`
	Electrons [2]int `json:"electrons"`
}

// ShapeOf returns the shape of electrons in orbitals with a point group.
func ShapeOf(orbitals int, symmetry *det.Symmetry, electrons [2]int) Shape {
	shape := Shape{Electrons: electrons}
	for p := range orbitals {
		shape.Irreps = append(shape.Irreps, int(symmetry.Label(p)))
	}
	return shape
}

// Equal reports whether two shapes name the same determinants.
func (s Shape) Equal(other Shape) bool {
	return s.Electrons == other.Electrons && slices.Equal(s.Irreps, other.Irreps)
}

// States fill their irreps, or else share a list of determinants.
type States struct {
	Shape
	Each []State `json:"each"`
	// Listed tells that there is a List.
	Listed bool `json:"listed"`
	// List has the words of each alpha and beta string, as the bits of its numbers.
	List []float64 `json:"-"`
	// Mirrored tells that it has one row of each mirrored pair.
	Mirrored bool `json:"mirrored"`
	// Rotation has their orbitals as columns over the problem's, by rows. It is nil if they are the same.
	Rotation []float64 `json:"rotation"`
}

// State is one of States.
type State struct {
	Irrep int `json:"irrep"`
	// Array has the coefficient of each listed determinant, or else of each of the irrep, by ascending
	// alpha string and then by ascending beta string.
	Array []float64 `json:"-"`
	// Parity is that under spin flip if the list is mirrored, and else 1.
	Parity float64 `json:"parity"`
}

// Arrays returns those of the states, and then the list if there is one.
func (s *States) Arrays() (arrays []*[]float64) {
	for k := range s.Each {
		arrays = append(arrays, &s.Each[k].Array)
	}
	if s.Listed {
		arrays = append(arrays, &s.List)
	}
	return arrays
}
