package parallel

import (
	"math/bits"
	"slices"
	"sort"
)

// sortGrain is the number of items that one task sorts, or merges in one round.
const sortGrain = 1 << 9

// Sort sorts items in O(n log n), overwriting scratch, which must be as long. It is
// not stable, but equal items end in the same order for any number of workers.
//
// Short runs are sorted and then merged in pairs. Every round is cut into equal
// pieces of its output, so the last merge is as parallel as the first.
func Sort[T any](p *Pool, items, scratch []T, compare func(a, b T) int) {
	n := len(items)
	if len(scratch) != n {
		panic("parallel: Sort needs scratch as long as items")
	}
	if n <= sortGrain {
		slices.SortFunc(items, compare)
		return
	}
	// Start on the side from which the last round ends in items.
	from, to := items, scratch
	startInScratch := bits.Len(uint(pieces(n, sortGrain)-1))%2 == 1
	if startInScratch {
		from, to = to, from
	}
	Chunks(p, n, sortGrain, func(_, lo, hi int) {
		if startInScratch {
			copy(scratch[lo:hi], items[lo:hi])
		}
		slices.SortFunc(from[lo:hi], compare)
	})
	run := sortGrain
	mergePiece := func(_, lo, hi int) {
		start := lo - lo%(2*run)
		middle, end := min(start+run, n), min(start+2*run, n)
		a, b := skip(from[start:middle], from[middle:end], lo-start, compare)
		merge(to[lo:hi], a, b, compare)
	}
	for ; run < n; run *= 2 {
		Chunks(p, n, sortGrain, mergePiece)
		from, to = to, from
	}
}

// skip returns what is left of a and b after the first k items of their merge.
func skip[T any](a, b []T, k int, compare func(a, b T) int) (restA, restB []T) {
	least, most := max(0, k-len(b)), min(k, len(a))
	i := least + sort.Search(most-least, func(d int) bool {
		return compare(b[k-least-d-1], a[least+d]) < 0
	})
	return a[i:], b[k-i:]
}

// merge fills out with the first items of the merge of a and b, in which a wins ties.
func merge[T any](out, a, b []T, compare func(a, b T) int) {
	i, j := 0, 0
	for i+j < len(out) && i < len(a) && j < len(b) {
		if compare(b[j], a[i]) < 0 {
			out[i+j] = b[j]
			j++
		} else {
			out[i+j] = a[i]
			i++
		}
	}
	i += copy(out[i+j:], a[i:])
	copy(out[i+j:], b[j:])
}
