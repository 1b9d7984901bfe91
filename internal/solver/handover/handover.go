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
	// Guess joins the start. Arrays are passed over unless they have the run's shape. A checkpoint
	// must be Complete: any other needs its history too, and is for Settings.StartFrom.
	Guess States `json:"guess"`
	// Lessons are those of a run of nearly the same problem, or nil. The run replaces them.
	Lessons *Lessons `json:"lessons"`
	// Follow tells that the guess is close to the wanted states, so that no other is looked for.
	// It needs Lessons.
	Follow bool `json:"follow"`
	// Arrays asks for the states as arrays, which keeps the run in the problem's orbitals.
	Arrays bool `json:"arrays"`
	// Checkpoint names a file for the states, which is written unless they are arrays from
	// complete spaces.
	Checkpoint string `json:"checkpoint"`

	// Found is filled in by the run.
	Found States `json:"-"`
	// Available is filled in too: how many states could be asked for, at most the largest int32.
	Available int `json:"-"`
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

// States are held as arrays, in a checkpoint, or both.
type States struct {
	Shape
	Each []State `json:"each"`
	// Complete tells that they are from complete spaces in the problem's orbitals.
	Complete bool `json:"complete"`
	// Checkpoint is a path, or empty. Identity is the shape as that file words it.
	Checkpoint string `json:"checkpoint,omitempty"`
	Identity   string `json:"identity,omitempty"`
	// Mirrored tells that the checkpoint has one row of each mirrored pair.
	Mirrored bool `json:"mirrored,omitempty"`
}

// State is one of States.
type State struct {
	Irrep int `json:"irrep"`
	// Array has the coefficient of each determinant of the irrep, by ascending alpha string
	// and then by ascending beta string. It is nil if the state is only in the checkpoint.
	Array []float64 `json:"-"`
	// The state is Scale times this column of this sector of the checkpoint.
	Sector int     `json:"sector"`
	Column int     `json:"column"`
	Scale  float64 `json:"scale"`
}
