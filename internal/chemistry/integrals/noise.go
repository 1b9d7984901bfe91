// Package integrals judges which differences between integrals matter.
package integrals

import "fmt"

const (
	// Rounding is the size up to which a difference is put down to the writer's digits, without a word.
	Rounding = 1e-6
	// A part of H that breaks a symmetry, or is not Hermitian, has no expectation value. So to leave it
	// out changes an energy in second order: by the sum of its squares over a gap, which is taken as small.
	gap, harmless = 0.1, 1e-6 // Eh
)

// Noise is some integrals, or parts of them, that are left out.
type Noise struct {
	Largest float64
	squares float64
}

// Add counts one, and reports whether it is the largest so far.
func (n *Noise) Add(size float64) bool {
	return n.Merge(Noise{size, size * size})
}

// Merge is Add for several.
func (n *Noise) Merge(other Noise) (larger bool) {
	larger = other.Largest > n.Largest
	n.Largest, n.squares = max(n.Largest, other.Largest), n.squares+other.squares
	return larger
}

// Harmless reports whether they can change an energy by no more than a microhartree.
func (n Noise) Harmless() bool { return n.squares/gap <= harmless }

// Effect says what they can do.
func (n Noise) Effect() string {
	return fmt.Sprintf("which can change an energy by about %.0e Eh", n.squares/gap)
}
