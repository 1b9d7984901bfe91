package fci

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/numeric/share"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// leeway is how far from the cut a term may be misjudged: the integrals of unlike spins
// are graded in octaves, and sizes are in single precision.
const leeway = math.Sqrt2 * (1 + 1e-5)

// coupling names a term of the product.
type coupling[B det.Bits] struct {
	to  det.Det[B]
	row int // of X
}

// carried returns the matrix element of every term that MultiplyOutside carries to any alpha
// string. The sums are taken over an identity in place of X, which keeps the terms apart.
func (f *fixture[B]) carried(cut float64) map[coupling[B]]float64 {
	n := f.x.Rows()
	identity := sparsevec.Blocks{Columns: n, Values: make([]float64, n*n)}
	for row := range n {
		identity.Values[row*n+row] = 1
	}
	elements, sums := map[coupling[B]]float64{}, sparsevec.NewAccumulator[B](nil, &identity)
	for alpha, links := range f.targets(cut) {
		sums.Reset(1<<20, 0, 1)
		f.MultiplyOutside(0, alpha, links, cut, share.All, sums)
		betas, values, _ := sums.Rows()
		for i, element := range values {
			if element != 0 {
				elements[coupling[B]{det.Det[B]{Alpha: alpha, Beta: betas[i/n]}, i % n}] = element
			}
		}
	}
	return elements
}

// screenedBy returns the size by which a term is screened: that of its element, or the typical one
// of a single excitation if that is less.
func (f *fixture[B]) screenedBy(c coupling[B], element float64) float64 {
	from := f.determinants[slices.Index(f.rows, c.row)]
	strings := [2][2]B{{from.Alpha, c.to.Alpha}, {from.Beta, c.to.Beta}}
	for spin, s := range strings {
		if other := strings[1-spin]; det.Count(det.Without(s[0], s[1])) == 1 && other[0] == other[1] {
			return min(math.Abs(element), float64(f.sizes[spin].between[det.First(det.Without(s[0], s[1]))*f.orbitals+det.First(det.Without(s[1], s[0]))]))
		}
	}
	return math.Abs(element)
}

func TestScreeningLosesOnlySmallTerms(t *testing.T) { forAllWidths(t, checkScreening, checkScreening) }

// checkScreening compares with the unscreened product, which checkOutside holds to the reference.
func checkScreening[B det.Bits](t *rapid.T, f *fixture[B]) {
	scales, sizes := f.scales(), make([]float64, f.x.Rows())
	for row := range sizes {
		for l, value := range f.x.Row(row) {
			sizes[row] = max(sizes[row], math.Abs(value)*scales[l])
		}
	}
	f.Rank(scales)
	defer f.Unrank()
	all := f.carried(1e-20)
	if len(all) == 0 {
		t.Skip()
	}
	var coarser map[coupling[B]]float64
	for cut := rapid.Float64Range(0.1, 1).Draw(t, "cut"); cut > 1e-3; cut /= 4 {
		kept := f.carried(cut)
		for c, element := range all {
			if size := f.screenedBy(c, element) * sizes[c.row]; kept[c] == 0 && size > cut*leeway {
				t.Fatalf("cut %g: %v of size %g is lost", cut, c, size)
			} else if kept[c] != 0 && size < cut/leeway {
				t.Fatalf("cut %g: %v of size %g is kept", cut, c, size)
			}
		}
		for c, element := range kept {
			if element != all[c] {
				t.Fatalf("cut %g: %v has the element %v, but %v unscreened", cut, c, element, all[c])
			}
		}
		// Terms can cancel, so the error that must fall is the set of those that are lost.
		for c := range coarser {
			if kept[c] == 0 {
				t.Fatalf("cut %g: %v is lost, which a larger cut keeps", cut, c)
			}
		}
		coarser = kept
	}
}
