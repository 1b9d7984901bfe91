package sector

import (
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/ham"
)

func TestHubbardSectors(t *testing.T) {
	square, chain := ham.Hubbard{Width: 4, Height: 4, T: 1, U: 4}, ham.Hubbard{Width: 3, Height: 1, T: 1, U: 4}
	for _, c := range []struct {
		model          ham.Hubbard
		electrons      int
		momentum       []int
		irrep, targets string
		dimension      int64
	}{
		{square, 8, []int{0, 2}, "", "0,2", 207168}, // the size of Gao, Li and Shen's matrix
		{square, 8, []int{4, -2}, "", "0,2", 207168},
		{square, 8, nil, "", "", 1820 * 1820},
		{chain, 3, []int{-1}, "", "2", 3},
		{chain, 3, []int{1, 0}, "", "1", 3},
		{chain, 3, []int{0}, All, "0 1 2", 9},
	} {
		plan := must(t)(ForHubbard(c.model, c.electrons, c.momentum, Selection{Irrep: c.irrep}))
		if labelsOf(plan) != c.targets || plan.Dimension.Int64() != c.dimension || plan.MS2() != c.electrons%2 {
			t.Errorf("%+v: got targets %q, dimension %v, MS2=%d", c, labelsOf(plan), plan.Dimension, plan.MS2())
		}
	}
}

func TestHubbardRefusals(t *testing.T) {
	for want, c := range map[string]struct {
		open      bool
		electrons int
		momentum  []int
		irrep     string
	}{
		"periodic":             {true, 2, []int{0, 0}, ""},
		"component":            {false, 2, []int{0}, ""},
		"13 electrons":         {false, 13, nil, ""},
		"chosen by momentum":   {false, 2, nil, "1"},
		"holds no determinant": {false, 0, []int{1, 0}, ""},
	} {
		_, err := ForHubbard(ham.Hubbard{Width: 3, Height: 2, T: 1, Open: c.open}, c.electrons, c.momentum, Selection{Irrep: c.irrep})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
