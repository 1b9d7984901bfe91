package fci

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestJumpsAreSortedFromTheLargestDown(t *testing.T) {
	var buffer []jump
	rapid.Check(t, func(t *rapid.T) {
		var jumps []jump
		for i, value := range rapid.SliceOf(rapid.Float64Range(-math.MaxFloat32, math.MaxFloat32)).Draw(t, "values") {
			jumps = append(jumps, newJump(value, i, 0))
		}
		want := slices.SortedStableFunc(slices.Values(jumps), func(a, b jump) int { return cmp.Compare(b.size, a.size) })
		if buffer = sortJumps(jumps, buffer); !slices.Equal(jumps, want) {
			t.Errorf("got %v, want %v", jumps, want)
		}
	})
}
