package space

import "github.com/wtpm-fci/wtpm/sparsevec"

// Noise returns the value of a random column on a row whose diagonal lies so many energy scales
// above the other columns. A column that favours low rows descends more quickly; one that does
// not gives strongly coupled high rows their chance.
func Noise(block, member, column int, seed uint64, favoursLow bool, height float64) float64 {
	value := float64(int64(sparsevec.Hash([4]uint64{uint64(block), uint64(member), uint64(column), seed}))) / (1 << 63)
	if height = 1 + max(height, 0); favoursLow {
		value /= min(height*height, 1e3)
	}
	return value
}
