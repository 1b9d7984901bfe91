package sysfs

import (
	"slices"
	"testing"
)

func TestParseList(t *testing.T) {
	for text, want := range map[string][]int{
		"0-2,8,10-11\n": {0, 1, 2, 8, 10, 11},
		"\t7":           {7},
		"\n":            nil,
		"-1":            nil,
		"0-99999999999": nil,
		"1,x":           nil,
	} {
		if got := ParseList(text); !slices.Equal(got, want) {
			t.Errorf("%q: %v, want %v", text, got, want)
		}
	}
}
