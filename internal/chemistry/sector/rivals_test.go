package sector

import (
	"math"
	"slices"
	"testing"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
	"github.com/wtpm-fci/wtpm/parallel"
)

func TestRivalsAreTheLowestOccupationsOfEachSeniority(t *testing.T) {
	type bits = [1]uint64
	for _, electrons := range [][2]int{{3, 3}, {2, 4}, {3, 2}} {
		s := reference.Random{Seed: 3, Orbitals: 6}.Sector(electrons[0], electrons[1], 0)
		all := reference.Packed[bits](reference.NewBasis(s))
		high := func(d det.Det[bits]) det.Det[bits] {
			return det.Det[bits]{Alpha: bits{d.Alpha[0] | d.Beta[0]}, Beta: bits{d.Alpha[0] & d.Beta[0]}}
		}
		energy := func(d det.Det[bits]) float64 { return ham.Element(s.Integrals, high(d), high(d)) }
		open := 4 - (electrons[0]+electrons[1])%2
		leader := all[slices.IndexFunc(all, func(d det.Det[bits]) bool { return seniority(high(d)) == open })]
		lists := Rivals(parallel.NewPool(parallel.Config{Workers: 1}), s, []det.Det[bits]{leader})
		for i, list := range slices.Backward(lists) {
			wanted, energies := open-2*(len(lists)-1-i), map[det.Det[bits]]float64{}
			for _, d := range all {
				if seniority(high(d)) == wanted {
					energies[high(d)] = energy(d)
				}
			}
			var want []float64
			for _, e := range energies {
				want = append(want, e)
			}
			if slices.Sort(want); len(list) != min(len(want), beamWidth) {
				t.Fatalf("%v electrons, seniority %d: %d of %d occupations", electrons, wanted, len(list), len(want))
			}
			for k, rival := range list {
				if !slices.Contains(all, rival.Det) || math.Abs(energy(rival.Det)-want[k]) > 1e-10 {
					t.Errorf("%v electrons, seniority %d, place %d: got %v at %v, want %v", electrons, wanted, k, rival, energy(rival.Det), want[k])
				}
			}
		}
		if fewest := max(electrons[0]-electrons[1], electrons[1]-electrons[0]); len(lists) != 1+(open-fewest)/2 {
			t.Errorf("%v electrons: %d lists", electrons, len(lists))
		}
	}
}
