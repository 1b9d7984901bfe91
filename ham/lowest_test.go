package ham_test

import (
	"fmt"
	"math"
	"math/bits"
	"runtime"
	"slices"
	"testing"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
	"github.com/wtpm-fci/wtpm/parallel"
)

type narrow = [1]uint64

// diagonals checks that dets are distinct, in the sector and ascending, and
// returns their diagonal elements.
func diagonals[B det.Bits](t *testing.T, s ham.Sector, dets []det.Det[B]) []float64 {
	t.Helper()
	seen, energies := map[det.Det[B]]bool{}, make([]float64, len(dets))
	for i, d := range dets {
		counts := [2]int{det.Count(d.Alpha), det.Count(d.Beta)}
		if seen[d] || counts != s.Electrons || s.Symmetry.Of(det.Occupied(det.Occupied(nil, d.Alpha), d.Beta)) != s.Irrep {
			t.Fatalf("determinant %d, %x, is repeated or outside the sector", i, d)
		}
		seen[d], energies[i] = true, ham.Element(s.Integrals, d, d)
		if i > 0 && energies[i] < energies[i-1]-1e-9 {
			t.Fatalf("element %d is %v, after %v", i, energies[i], energies[i-1])
		}
	}
	return energies
}

// allDiagonals returns every diagonal element of a sector, in ascending order.
func allDiagonals(s ham.Sector) []float64 {
	var strings [2][]narrow
	for word := range uint64(1) << s.Integrals.Orbitals {
		for spin, n := range s.Electrons {
			if bits.OnesCount64(word) == n {
				strings[spin] = append(strings[spin], narrow{word})
			}
		}
	}
	var energies []float64
	var orbitals []int
	for _, alpha := range strings[ham.Alpha] {
		for _, beta := range strings[ham.Beta] {
			if orbitals = det.Occupied(det.Occupied(orbitals[:0], alpha), beta); s.Symmetry.Of(orbitals) == s.Irrep {
				d := det.Det[narrow]{Alpha: alpha, Beta: beta}
				energies = append(energies, ham.Element(s.Integrals, d, d))
			}
		}
	}
	slices.Sort(energies)
	return energies
}

// hubbardSites returns the diagonal part of a Hubbard model.
func hubbardSites(sites, alpha, beta int, u float64) ham.Sector {
	in := ham.NewRestricted(sites, ham.EightFold)
	for p := range sites {
		in.Mixed.Set(p, p, p, p, u)
	}
	return ham.Sector{Integrals: in, Symmetry: det.NoSymmetry(sites), Electrons: [2]int{alpha, beta}}
}

// stretchedChain returns atoms far apart, whose many minima differ by spin order.
func stretchedChain(atoms int) ham.Sector {
	s := hubbardSites(atoms, atoms/2, atoms-atoms/2, 0.8)
	for p := range atoms {
		for q := range p {
			distance := float64((p - q) * 3)
			s.Integrals.Mixed.Set(p, p, q, q, 1/distance)
			s.Integrals.Mixed.Set(p, q, q, p, math.Exp(-distance)*(1+math.Sin(float64(p*q))/2))
			s.Integrals.One[ham.Alpha][p*atoms+p] -= 1 / distance
			s.Integrals.One[ham.Alpha][q*atoms+q] -= 1 / distance
		}
	}
	return s
}

func TestLowestMatchesEnumeration(t *testing.T) {
	type random = reference.Random
	for name, s := range map[string]ham.Sector{
		"scanned":              random{Orbitals: 8, Symmetry: reference.PointGroup(1, 8, 2), Strong: true}.Sector(4, 3, 1),
		"scanned unrestricted": random{Orbitals: 7, Unrestricted: true, Strong: true}.Sector(2, 4, 0),
		"fewer than wanted":    random{Orbitals: 6}.Sector(3, 0, 0),
		"vacuum":               random{Orbitals: 3}.Sector(0, 0, 0),
		"full":                 random{Orbitals: 3}.Sector(3, 3, 0),
		"empty":                random{Orbitals: 3, Symmetry: reference.PointGroup(1, 3, 1)}.Sector(3, 3, 1),
		"no symmetry":          random{Seed: 1, Orbitals: 11}.Sector(4, 4, 0),
		"open shell":           random{Seed: 2, Orbitals: 13, Symmetry: reference.PointGroup(2, 13, 3)}.Sector(5, 4, 5),
		"high spin":            random{Seed: 3, Orbitals: 14, Symmetry: reference.PointGroup(3, 14, 1)}.Sector(7, 2, 1),
		"unrestricted":         random{Seed: 4, Orbitals: 12, Symmetry: reference.PointGroup(4, 12, 2), Unrestricted: true}.Sector(4, 5, 2),
		"momentum":             random{Seed: 5, Orbitals: 14, Symmetry: reference.Group(5, 14, 5, 4), Fold: ham.FourFold}.Sector(5, 4, 13),
		"no beta":              random{Seed: 6, Orbitals: 20}.Sector(8, 0, 0),
		"strongly mixed":       random{Seed: 7, Orbitals: 11, Strong: true}.Sector(4, 4, 0),
		"repulsive":            hubbardSites(11, 5, 4, 4),
		"attractive":           hubbardSites(11, 4, 4, -4),
		"stretched":            stretchedChain(11),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			exact, pool := allDiagonals(s), parallel.NewPool(parallel.Config{Workers: 3})
			defer pool.Close()
			for _, n := range []int{0, 1, 30, 400} {
				dets := ham.Lowest[narrow](s, n, nil)
				if len(dets) != min(n, len(exact)) {
					t.Fatalf("got %d of %d determinants, want %d", len(dets), len(exact), n)
				}
				for i, energy := range diagonals(t, s, dets) {
					if math.Abs(energy-exact[i]) > 1e-9 {
						t.Fatalf("n = %d: element %d is %v, want %v", n, i, energy, exact[i])
					}
				}
				if !slices.Equal(dets, ham.LowestOn[narrow](pool, s, n, nil)) {
					t.Errorf("n = %d: three workers give another answer", n)
				}
			}
		})
	}
}

func TestLowestFindsMottStatesAtEveryWidth(t *testing.T) {
	t.Run("40", mottStates[narrow](40))
	t.Run("70", mottStates[[2]uint64](70))
	t.Run("130", mottStates[[4]uint64](130))
}

func mottStates[B det.Bits](sites int) func(*testing.T) {
	return func(t *testing.T) {
		s := hubbardSites(sites, sites/2, sites/2, 4)
		if energies := diagonals(t, s, ham.Lowest[B](s, 100, nil)); len(energies) != 100 || energies[99] != 0 {
			t.Errorf("got %v, want 100 zeros", energies)
		}
	}
}

func TestLowestKeepsSpinCouplingsTogether(t *testing.T) {
	for _, sites := range []int{8, 30} {
		dets := ham.Lowest[narrow](hubbardSites(sites, 2, 2, 4), 60, nil)
		couplings := map[uint64]int{}
		for _, d := range dets {
			couplings[d.Alpha[0]|d.Beta[0]]++
		}
		if len(dets) != 60 || len(couplings) != 10 {
			t.Errorf("%d sites: want ten configurations with all six couplings, got %v", sites, couplings)
		}
	}
}

// The sector needs all four labelled orbitals, which are the highest.
func TestLowestReachesADistantIrrep(t *testing.T) {
	const orbitals = 30
	s, labels := hubbardSites(orbitals, 4, 4, 0), make([]det.Irrep, orbitals)
	copy(labels[orbitals-4:], []det.Irrep{1, 2, 4, 8})
	for p := range orbitals {
		s.Integrals.One[ham.Alpha][p*orbitals+p] = float64(p)
	}
	var err error
	if s.Symmetry, err = det.NewSymmetry(labels, 2, 2, 2, 2); err != nil {
		t.Fatal(err)
	}
	s.Irrep = 15
	energies := diagonals(t, s, ham.Lowest[narrow](s, 50, nil))
	if want := float64(2*(0+1) + 26 + 27 + 28 + 29); len(energies) != 50 || energies[0] != want {
		t.Errorf("got %v, want 50 from %v", energies, want)
	}
}

// Six scattered orbitals are each dear and cheap only all together.
func TestLowestStartsFromHints(t *testing.T) {
	const orbitals = 60
	s, well := hubbardSites(orbitals, 6, 0, 0), []int{7, 19, 23, 38, 41, 57}
	for k, p := range well {
		s.Integrals.One[ham.Alpha][p*orbitals+p] = 2.4
		for _, q := range well[:k] {
			s.Integrals.Mixed.Set(p, p, q, q, -1)
		}
	}
	bottom, tooFew := det.Det[narrow]{Alpha: det.Pack[narrow](well)}, det.Det[narrow]{}
	nearby := det.Det[narrow]{Alpha: det.Flip(det.Flip(bottom.Alpha, 7), 8)}
	if got := ham.Lowest(s, 1, []det.Det[narrow]{tooFew, nearby}); got[0] != bottom {
		t.Errorf("got %x, want %x", got[0], bottom)
	}
}

func BenchmarkLowest(b *testing.B) {
	s := reference.Random{Orbitals: 28, Symmetry: reference.PointGroup(1, 28, 3)}.Sector(6, 6, 0)
	for _, n := range []int{1, 400, 3000} {
		b.Run(fmt.Sprintf("n=%d", n), func(b *testing.B) {
			for b.Loop() {
				ham.Lowest[narrow](s, n, nil)
			}
		})
	}
}

// In a dilute lattice most neighbours tie with the last on the list, and none may be stored.
func TestLowestKeepsNoTiesThatItRefuses(t *testing.T) {
	s := hubbardSites(64, 8, 8, 4)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	dets := ham.Lowest[narrow](s, 1200, nil)
	runtime.ReadMemStats(&after)
	if bytes := after.TotalAlloc - before.TotalAlloc; len(dets) != 1200 || bytes > 16<<20 {
		t.Errorf("%d determinants took %d bytes", len(dets), bytes)
	}
}
