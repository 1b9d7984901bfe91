package fci

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/wtpm-fci/wtpm/det"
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
	elements, done, sums := map[coupling[B]]float64{}, map[B]bool{}, sparsevec.NewAccumulator[B](nil, &identity)
	for _, d := range f.determinants {
		if done[d.Alpha] {
			continue
		}
		done[d.Alpha] = true
		sums.Reset(1<<20, 0, 1)
		f.MultiplyOutside(0, d.Alpha, cut, sums)
		betas, values, _ := sums.Rows()
		for i, element := range values {
			if element != 0 {
				elements[coupling[B]{det.Det[B]{Alpha: d.Alpha, Beta: betas[i/n]}, i % n}] = element
			}
		}
	}
	return elements
}

// reached returns, for each row of X, the alpha strings that Reach finds from its block.
func (f *fixture[B]) reached(cut float64) []map[B]bool {
	byRow := make([]map[B]bool, f.x.Rows())
	for block, span := range f.x.Spans {
		targets := map[B]bool{}
		f.Reach(0, block, cut, func(target B) { targets[target] = true })
		for row := span.Start; row < span.End; row++ {
			byRow[row] = targets
		}
	}
	return byRow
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
		kept, reached := f.carried(cut), f.reached(cut)
		for c, element := range all {
			if size := math.Abs(element) * sizes[c.row]; kept[c] == 0 && size > cut*leeway {
				t.Fatalf("cut %g: %v of size %g is lost", cut, c, size)
			} else if kept[c] != 0 && size < cut/leeway {
				t.Fatalf("cut %g: %v of size %g is kept", cut, c, size)
			}
		}
		for c, element := range kept {
			if element != all[c] {
				t.Fatalf("cut %g: %v has the element %v, but %v unscreened", cut, c, element, all[c])
			}
			if !reached[c.row][c.to.Alpha] {
				t.Fatalf("cut %g: MultiplyOutside carries %v, which Reach misses", cut, c)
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
