package columns

import (
	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Wide is a spin string that holds any number of orbitals up to det.MaxOrbitals.
type Wide = [4]uint64

// KeyWords returns the length of the shortest key for determinants in that many
// orbitals: 1, 2, 4 or 8. A key has the alpha string in the lower half of its
// bits and the beta string in the upper half.
func KeyWords(orbitals int) int {
	words := 1
	for 32*words < orbitals {
		words *= 2
	}
	return words
}

// KeyOf returns the key of a determinant, whose orbitals must fit.
func KeyOf[K sparsevec.Key, B det.Bits](d det.Det[B]) (key K) {
	half := len(key) / 2
	if half == 0 {
		key[0] = d.Alpha[0] | d.Beta[0]<<32
	}
	for i := range min(half, len(d.Alpha)) {
		key[i], key[half+i] = d.Alpha[i], d.Beta[i]
	}
	return key
}

// DetOf returns the determinant that a key names, whose orbitals must fit.
func DetOf[B det.Bits, K sparsevec.Key](key K) (d det.Det[B]) {
	half := len(key) / 2
	if half == 0 {
		d.Alpha[0], d.Beta[0] = key[0]&(1<<32-1), key[0]>>32
	}
	for i := range min(half, len(d.Alpha)) {
		d.Alpha[i], d.Beta[i] = key[i], key[half+i]
	}
	return d
}

// orbitalKey returns the key in which one spin orbital is occupied.
func orbitalKey[K sparsevec.Key](spin, p int) (key K) {
	if spin == ham.Beta {
		p += 32 * len(key)
	}
	key[p/64] = 1 << (p % 64)
	return key
}

func xor[K sparsevec.Key](a, b K) K {
	if len(a) == 1 { // resolved at compile time; keeps the key in a register
		a[0] ^= b[0]
		return a
	}
	for i := 0; i < len(a); i++ {
		a[i] ^= b[i]
	}
	return a
}
