package fcidump

import (
	"cmp"
	"fmt"
	"iter"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/system/toll"
)

// forms records how an integral with p ≥ q and r ≥ s was listed. Its four index
// orders fall into two families, which are equal only if the orbitals are real:
//
//	straight: (pq|rs) = (qp|sr)
//	crossed:  (qp|rs) = (pq|sr)
//
// If p = q or r = s there is one family, and it counts as straight.
type forms uint8

const (
	formPQRS forms = 1 << iota
	formQPSR
	formQPRS
	formPQSR
	crossedFirst // the crossed family was listed before the straight one

	straight = formPQRS | formQPSR
	crossed  = formQPRS | formPQSR
)

// formOf returns the form of the index order (pq|rs), and its family.
func formOf(p, q, r, s int) (form, family forms) {
	switch {
	case p == q || r == s, p > q && r > s:
		return formPQRS, straight
	case p < q && r < s:
		return formQPSR, straight
	case p < q:
		return formQPRS, crossed
	}
	return formPQSR, crossed
}

// block gathers the two-electron integrals of one pair of spins before their
// fold is known.
type block struct {
	orbitals, pairs int
	sameSpin        bool // (pq|rs) = (rs|pq)
	memory          *budget

	// These go by pair numbers. If sameSpin they have only the lower triangle, the tensors until mirror.
	listed [][]forms
	first  *ham.Tensor // eightfold: the value of the family that was listed first
	second *ham.Tensor // that of the other family

	orbitalsOf [][2]int // p ≥ q, by pair number
	stripes    [stripes]stripe
	clash      located // the first line on which the two families of an integral differ, after mirror
	formsLost  bool    // listed tells only the families, since the block was reordered
}

// The rows of a block are dealt out to so many stripes, which can be added to side by side.
const stripes = 64

type stripe struct {
	doubts
	clash located
	used  bool
	_     [64]byte // no false sharing
}

func newBlock(orbitals int, sameSpin bool, memory *budget) *block {
	k := &block{orbitals: orbitals, pairs: orbitals * (orbitals + 1) / 2, sameSpin: sameSpin, memory: memory}
	k.listed, k.first, k.second = make([][]forms, k.pairs), ham.NewTensor(orbitals, ham.EightFold), ham.NewTensor(orbitals, ham.EightFold)
	k.orbitalsOf = make([][2]int, 0, k.pairs)
	for p := range orbitals {
		for q := range p + 1 {
			k.orbitalsOf = append(k.orbitalsOf, [2]int{p, q})
		}
	}
	return k
}

// used reports whether any integral is listed.
func (k *block) used() bool {
	return slices.ContainsFunc(k.stripes[:], func(s stripe) bool { return s.used })
}

// stripeOf returns the one that holds (pq|rs).
func (k *block) stripeOf(p, q, r, s int) int {
	if k.sameSpin {
		return max(pairNumber(p, q), pairNumber(r, s)) % stripes
	}
	return pairNumber(p, q) % stripes
}

func pairNumber(p, q int) int {
	high, low := max(p, q), min(p, q)
	return high*(high+1)/2 + low
}

// lookup returns (pq|rs) as it is listed, in any form of its family.
func (k *block) lookup(index [4]int) (value float64, found bool) {
	p, q, r, s := index[0], index[1], index[2], index[3]
	row, column := pairNumber(p, q), pairNumber(r, s)
	if k.sameSpin && row < column {
		row, column = column, row
	}
	if k.listed[row] == nil {
		return 0, false
	}
	listed := k.listed[row][column]
	switch _, family := formOf(p, q, r, s); {
	case listed&family == 0:
		return 0, false
	case (listed&crossedFirst != 0) == (family == crossed):
		return k.first.At(p, q, r, s), true
	}
	return k.second.At(p, q, r, s), true
}

// add assigns the value of a record to (pq|rs).
func (k *block) add(rec *record, line, p, q, r, s int) (err error) {
	row, column := pairNumber(p, q), pairNumber(r, s)
	if k.sameSpin && row < column {
		row, column, p, q, r, s = column, row, r, s, p, q
	}
	own := &k.stripes[row%stripes]
	if k.listed[row] == nil {
		if own.used, err = true, k.allocateRow(row); err != nil {
			return err
		}
	}
	form, family := formOf(p, q, r, s)
	listed, t, value := &k.listed[row][column], k.first, rec.value
	if *listed == 0 && family == crossed {
		*listed = crossedFirst
	}
	if (*listed&crossedFirst != 0) != (family == crossed) {
		if t = k.second; own.clash.err == nil && !agree(k.first.At(p, q, r, s), value) {
			own.clash = located{line, rec.conflict(k.first.At(p, q, r, s))}
		}
	}
	if *listed&family != 0 {
		if value, err = own.reconcile(rec, line, t.At(p, q, r, s)); err != nil {
			return err
		}
	}
	*listed |= form
	return k.store(t, p, q, r, s, value)
}

func (k *block) allocateRow(row int) error {
	length := k.pairs
	if k.sameSpin {
		length = row + 1
	}
	if err := k.memory.take(length); err != nil {
		return err
	}
	k.listed[row] = make([]forms, length)
	return nil
}

// store sets (pq|rs) but not (rs|pq), paying first for the rows that t will allocate.
func (k *block) store(t *ham.Tensor, p, q, r, s int, value float64) error {
	if value != 0 && t.Empty(p, q) {
		size := k.pairs
		if t.Fold() == ham.FourFold {
			size = k.orbitals * k.orbitals
			if p != q { // the rows pq and qp
				size *= 2
			}
		}
		if err := k.memory.take(8 * size); err != nil {
			return err
		}
	}
	t.SetOrdered(p, q, r, s, value)
	return nil
}

// all yields the indices p ≥ q, r ≥ s and the forms of every listed integral.
func (k *block) all() iter.Seq2[[4]int, forms] { return k.inRows(0, k.pairs) }

// inRows is all for a range of the pairs pq.
func (k *block) inRows(first, end int) iter.Seq2[[4]int, forms] {
	return func(yield func([4]int, forms) bool) {
		for row, pairs := first, k.orbitalsOf; row < end; row++ {
			for column, listed := range k.listed[row] {
				if listed != 0 && !yield([4]int{pairs[row][0], pairs[row][1], pairs[column][0], pairs[column][1]}, listed) {
					return
				}
			}
		}
	}
}

// tensor returns the integrals with the given fold.
func (k *block) tensor(fold ham.Fold) (*ham.Tensor, error) {
	if fold == ham.EightFold {
		return k.first, nil
	}
	t := ham.NewTensor(k.orbitals, fold)
	for index, listed := range k.all() {
		p, q, r, s := index[0], index[1], index[2], index[3]
		values := [2]float64{k.first.At(p, q, r, s), 0} // straight, crossed
		if p == q || r == s {
			values[1] = values[0]
		} else {
			values[1] = k.second.At(p, q, r, s)
		}
		if listed&crossedFirst != 0 {
			values[0], values[1] = values[1], values[0]
		}
		err := cmp.Or(k.store(t, p, q, r, s, values[0]), k.store(t, q, p, r, s, values[1]))
		if err == nil && k.sameSpin {
			err = cmp.Or(k.store(t, r, s, p, q, values[0]), k.store(t, r, s, q, p, values[1]))
		}
		if err != nil {
			return nil, err
		}
	}
	return t, nil
}

// budget counts the bytes allocated for integrals.
type budget struct {
	used     toll.Counter
	limit    int64
	orbitals int
}

func (b *budget) take(bytes int) error {
	if b.used.Add(int64(bytes+min(bytes/8, 8<<10))) > b.limit { // as Go rounds it up
		pairs := uint64(b.orbitals * (b.orbitals + 1) / 2)
		return fmt.Errorf("the two-electron integrals need more memory than the limit of %s: a full, restricted and eightfold set for %d orbitals takes %s",
			humanize.IBytes(uint64(max(b.limit, 0))), b.orbitals, humanize.IBytes(8*pairs*pairs+pairs*(pairs+1)/2))
	}
	return nil
}
