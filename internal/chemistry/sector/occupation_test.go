package sector

import (
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
)

func TestOccupationNotation(t *testing.T) {
	text := "2a" + strings.Repeat("0", 61) + "b2a0"
	want := det.Det[[2]uint64]{Alpha: det.Pack[[2]uint64]([]int{0, 1, 64, 65}), Beta: det.Pack[[2]uint64]([]int{0, 63, 64})}
	if got, err := Parse[[2]uint64](text, 67); got != want || err != nil || Format(want, 67) != text {
		t.Errorf("read %x with error %v, and wrote %s", got, err, Format(want, 67))
	}
}

func TestLocate(t *testing.T) {
	m := molecule(t, reference.Random{})
	all := must(t)(ForMolecule(m, Selection{Irrep: All}))
	if target, err := all.Locate("2a0b0"); err != nil || all.Targets[target].Label != "4" || all.Reference().Occupation != "22000" {
		t.Errorf("got target %d, error %v, reference %v", target, err, all.Reference())
	}
	plan := must(t)(ForMolecule(m, Selection{}))
	for text, want := range map[string]string{
		"2200":  "4 characters for 5",
		"21α00": `'1' for orbital 2`,
		"2aa00": "3 alpha and 1 beta",
		"2ab00": "irrep that is not searched",
	} {
		if _, err := plan.Locate(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
