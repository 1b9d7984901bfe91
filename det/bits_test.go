package det_test

import (
	"flag"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/wtpm-fci/wtpm/det"
)

// The command line overrides this seed.
var _ = flag.Set("rapid.seed", "1")

// orbital draws an orbital, often one next to a word boundary.
func orbital(width int) *rapid.Generator[int] {
	boundary := rapid.Custom(func(t *rapid.T) int {
		return (64*rapid.IntRange(1, 4).Draw(t, "word") + rapid.IntRange(-2, 1).Draw(t, "offset")) % width
	})
	return rapid.OneOf(rapid.IntRange(0, width-1), boundary)
}

func drawOrbitals(t *rapid.T, width, atLeast int) []int {
	list := rapid.SliceOfNDistinct(orbital(width), atLeast, 30, rapid.ID).Draw(t, "occupied")
	slices.Sort(list)
	return list
}

func TestStringsBehaveLikeLists(t *testing.T) {
	t.Run("64", rapid.MakeCheck(behavesLikeList[[1]uint64]))
	t.Run("128", rapid.MakeCheck(behavesLikeList[[2]uint64]))
	t.Run("256", rapid.MakeCheck(behavesLikeList[[4]uint64]))
}

func behavesLikeList[B det.Bits](t *rapid.T) {
	var vacuum B
	width := 64 * len(vacuum)
	list, other := drawOrbitals(t, width, 0), drawOrbitals(t, width, 0)
	s := det.Pack[B](list)
	if got := det.Occupied(nil, s); !slices.Equal(got, list) || det.Count(s) != len(list) {
		t.Fatalf("Occupied = %v, Count = %d", got, det.Count(s))
	}
	for p := range width {
		below, has := slices.BinarySearch(list, p)
		if det.Has(s, p) != has || det.Below(s, p) != below || det.Has(det.Flip(s, p), p) == has {
			t.Fatalf("orbital %d: Has = %v, Below = %d", p, det.Has(s, p), det.Below(s, p))
		}
	}
	want := slices.DeleteFunc(slices.Clone(list), func(p int) bool { return slices.Contains(other, p) })
	if got := det.Occupied(nil, det.Without(s, det.Pack[B](other))); !slices.Equal(got, want) {
		t.Fatalf("Without = %v, want %v", got, want)
	}
	want = slices.Compact(slices.Sorted(slices.Values(slices.Concat(list, other))))
	var got []int
	for left := det.Union(s, det.Pack[B](other)); !det.IsEmpty(left); left = det.DropFirst(left) {
		got = append(got, det.First(left))
	}
	if !slices.Equal(got, want) {
		t.Fatalf("Union, read by First, = %v, want %v", got, want)
	}
}

func TestExciteGivesTheSignOfSorting(t *testing.T) {
	t.Run("64", rapid.MakeCheck(signOfSorting[[1]uint64]))
	t.Run("128", rapid.MakeCheck(signOfSorting[[2]uint64]))
	t.Run("256", rapid.MakeCheck(signOfSorting[[4]uint64]))
}

// signOfSorting replaces one creation operator in place and counts inversions.
func signOfSorting[B det.Bits](t *rapid.T) {
	var vacuum B
	list := drawOrbitals(t, 64*len(vacuum), 1)
	s, place := det.Pack[B](list), rapid.IntRange(0, len(list)-1).Draw(t, "place")
	from := list[place]
	list[place] = orbital(64*len(vacuum)).Filter(func(p int) bool { return p == from || !slices.Contains(list, p) }).Draw(t, "to")
	want := 1.0
	for i, p := range list {
		for _, q := range list[:i] {
			if q > p {
				want = -want
			}
		}
	}
	if got, sign := det.Excite(s, from, list[place]); got != det.Pack[B](list) || sign != want {
		t.Fatalf("got %v with sign %v, want %v with sign %v", det.Occupied(nil, got), sign, list, want)
	}
}
