// Package estimate turns the levels of a state into its energy and an error bar, and the sweeps
// of a column into what is left of them. The model is described in docs/method.md.
package estimate

import (
	"math"
	"slices"
)

// Point is one state at one level.
type Point struct {
	Rows      int
	Ritz      float64
	Remainder float64 // what further sweeps are expected to take off Ritz
	PT2       float64
	Noise     float64 // the standard error of PT2
	Spill     float64 // the squared norm of the first-order correction
	// Correlation is what the rows have gained over the leading one. Zero stands for unknown.
	Correlation float64
	// Doubt bounds what the model knows nothing of: sweeps, rounding, the mixing of close states.
	Doubt float64 `json:",omitempty"`
	// Impurity is what a mixture of spins may raise the energy by, unseen by PT2.
	Impurity float64 `json:",omitempty"`
	// Age counts the changes of orbitals since.
	Age int `json:",omitempty"`
}

// Total returns the energy to second order. A remainder that is not small beside PT2 is
// too rough a guess to be part of it.
func (p Point) Total() float64 { return p.Ritz - min(p.Remainder, -p.PT2/8) + p.PT2 }

// level is a point as the model sees it. The state includes its first-order correction, which
// divides PT2 by 1 + Spill.
type level struct {
	total, size, noise float64 // size is |PT2|
	spill              float64 // the weight of the correction
	// unlinked is the share of PT2 that is lost as its denominators include the correlation energy,
	// which distant excitations should not feel. As in Davidson's correction, it is that times the spill.
	unlinked float64
	rows     float64
	age      int
}

const (
	// FirmLevels show whether the totals lie on a line.
	FirmLevels = 3
	// Levels before the last mostLevels would add nothing.
	mostLevels = 5
	// usualUnlinked is that of a small molecule, for a history that has not measured any.
	usualUnlinked = 0.06
)

// levelsOf returns those that count. The seed's rows were chosen by another rule, so it is left
// out as soon as the others are enough.
func levelsOf(points []Point) (levels []level) {
	if len(points) > FirmLevels {
		points = points[max(1, len(points)-mostLevels):]
	}
	unlinked := usualUnlinked
	for _, p := range slices.Backward(points) {
		if p.PT2 >= 0 {
			continue
		}
		norm := 1 + p.Spill
		if p.Correlation > 0 {
			unlinked = p.Spill * p.Correlation / -p.PT2
		}
		levels = append(levels, level{
			total: p.Total() - p.PT2 + p.PT2/norm, size: -p.PT2 / norm, noise: math.Hypot(p.Noise/norm, p.Remainder/2),
			spill: p.Spill / norm, unlinked: unlinked, rows: float64(p.Rows), age: p.Age,
		})
	}
	slices.Reverse(levels)
	return levels
}
