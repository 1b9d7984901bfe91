package det_test

import (
	"math/big"
	"testing"

	"pgregory.net/rapid"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
)

func TestProducts(t *testing.T) {
	point, lattice := reference.PointGroup(0, 1, 3), reference.Group(0, 1, 32, 8)
	for a := range 256 {
		for b := range 256 {
			x, y := det.Irrep(a), det.Irrep(b)
			if a < 8 && b < 8 && point.Mul(x, y) != x^y {
				t.Fatalf("point group: %d·%d = %d", a, b, point.Mul(x, y))
			}
			if want := det.Irrep((a+b)%32 + (a/32+b/32)%8*32); lattice.Mul(x, y) != want || lattice.Div(want, y) != x {
				t.Fatalf("lattice: %d·%d = %d, want %d; quotient %d", a, b, lattice.Mul(x, y), want, lattice.Div(want, y))
			}
		}
	}
}

func TestNewSymmetryRefusesImpossibleGroups(t *testing.T) {
	for _, orders := range [][]int{{0}, {-2}, {257}, {16, 17}, {2, 2}, {}} {
		if _, err := det.NewSymmetry([]det.Irrep{0, 4}, orders...); err == nil {
			t.Errorf("irrep 4 in cyclic factors %v was accepted", orders)
		}
	}
}

func TestDimensionsMatchEnumeration(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n, orders := rapid.IntRange(1, 6).Draw(t, "orbitals"), rapid.SliceOfN(rapid.IntRange(1, 3), 0, 3).Draw(t, "orders")
		symmetry := reference.Group(rapid.Uint64().Draw(t, "seed"), n, orders...)
		s := reference.Random{Orbitals: n, Symmetry: symmetry}.Sector(rapid.IntRange(0, n).Draw(t, "alpha"), rapid.IntRange(0, n).Draw(t, "beta"), 0)
		for g, got := range symmetry.Dimensions(s.Electrons[0], s.Electrons[1]) {
			s.Irrep = det.Irrep(g)
			if want := len(reference.NewBasis(s).Determinants); got.Int64() != int64(want) {
				t.Fatalf("irrep %d has dimension %v, want %d", g, got, want)
			}
		}
	})
}

func TestDimensionsPassSixtyFourBits(t *testing.T) {
	want := new(big.Int).Mul(new(big.Int).Binomial(100, 50), new(big.Int).Binomial(100, 30))
	if got := det.NoSymmetry(100).Dimensions(50, 30)[0]; got.Cmp(want) != 0 {
		t.Errorf("got %v, want %v", got, want)
	}
}
