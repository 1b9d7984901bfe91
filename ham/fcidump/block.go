package fcidump

import (
	"fmt"
	"iter"

	"github.com/dustin/go-humanize"

	"github.com/wtpm-fci/wtpm/ham"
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
	// These say where storeOnce left the value out: in the higher pair's row, or the lower's.
	missingInRow
	missingInColumn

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

	listed [][]forms   // by pair numbers; the lower triangle if sameSpin
	first  *ham.Tensor // eightfold: the value of the family that was listed first
	second *ham.Tensor // that of the other family; nil while no integral has both

	orbitalsOf [][2]int // p ≥ q, by pair number
	paid       []bool   // the rows of first that the budget has counted, if sameSpin
	lastColumn int      // of the latest value in first, if sameSpin

	clashLine int // the first line on which the two families of an integral differ
	clash     error
	formsLost bool // listed tells only the families, since the block was reordered
}

func newBlock(orbitals int, sameSpin bool, memory *budget) *block {
	return &block{orbitals: orbitals, pairs: orbitals * (orbitals + 1) / 2, sameSpin: sameSpin, memory: memory}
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
	if k.listed == nil || k.listed[row] == nil {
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
func (k *block) add(rec *record, line, p, q, r, s int) error {
	row, column := pairNumber(p, q), pairNumber(r, s)
	form, family := formOf(p, q, r, s)
	if k.sameSpin && row < column {
		row, column = column, row
		form, family = formOf(r, s, p, q)
	}
	if k.listed == nil || k.listed[row] == nil {
		if err := k.allocateRow(row); err != nil {
			return err
		}
	}
	listed := &k.listed[row][column]
	if *listed == 0 && family == crossed {
		*listed = crossedFirst
	}
	repeated := *listed&family != 0
	*listed |= form
	if (*listed&crossedFirst != 0) == (family == crossed) {
		switch {
		case repeated:
			return rec.confirm(k.stored(row, column))
		case k.sameSpin:
			return k.storeOnce(row, column, rec.value)
		}
		return k.store(k.first, p, q, r, s, rec.value)
	}
	if k.clash == nil && !agree(k.stored(row, column), rec.value) {
		k.clashLine, k.clash = line, rec.conflict(k.stored(row, column))
	}
	if k.second == nil {
		k.second = ham.NewTensor(k.orbitals, ham.EightFold)
	}
	if repeated {
		return rec.confirm(k.second.At(p, q, r, s))
	}
	return k.store(k.second, p, q, r, s, rec.value)
}

func (k *block) allocateRow(row int) error {
	if k.listed == nil {
		k.listed, k.first = make([][]forms, k.pairs), ham.NewTensor(k.orbitals, ham.EightFold)
		k.paid = make([]bool, k.pairs)
		for p := range k.orbitals {
			for q := range p + 1 {
				k.orbitalsOf = append(k.orbitalsOf, [2]int{p, q})
			}
		}
	}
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

// store sets an integral that was zero, paying first for the rows that t will allocate.
func (k *block) store(t *ham.Tensor, p, q, r, s int, value float64) error {
	if value == 0 {
		return nil
	}
	if t.Empty(p, q) {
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
	if k.sameSpin && t.At(r, s, p, q) != value {
		return k.store(t, r, s, p, q, value)
	}
	return nil
}

// all yields the indices p ≥ q, r ≥ s and the forms of every listed integral.
func (k *block) all() iter.Seq2[[4]int, forms] {
	return func(yield func([4]int, forms) bool) {
		pairs := k.orbitalsOf
		for row, columns := range k.listed {
			for column, listed := range columns {
				if listed != 0 && !yield([4]int{pairs[row][0], pairs[row][1], pairs[column][0], pairs[column][1]}, listed) {
					return
				}
			}
		}
	}
}

// tensor returns the integrals with the given fold.
func (k *block) tensor(fold ham.Fold) (*ham.Tensor, error) {
	if fold == ham.EightFold && k.first != nil {
		return k.first, nil
	}
	t := ham.NewTensor(k.orbitals, fold)
	for index, listed := range k.all() {
		p, q, r, s := index[0], index[1], index[2], index[3]
		values := [2]float64{k.first.At(p, q, r, s), 0} // straight, crossed
		if p == q || r == s {
			values[1] = values[0]
		} else if k.second != nil {
			values[1] = k.second.At(p, q, r, s)
		}
		if listed&crossedFirst != 0 {
			values[0], values[1] = values[1], values[0]
		}
		if err := k.store(t, p, q, r, s, values[0]); err != nil {
			return nil, err
		}
		if err := k.store(t, q, p, r, s, values[1]); err != nil {
			return nil, err
		}
	}
	return t, nil
}

// budget counts the bytes allocated for integrals.
type budget struct {
	used, limit int64
	orbitals    int
}

func (b *budget) take(bytes int) error {
	if b.used += int64(bytes); b.used > b.limit {
		pairs := uint64(b.orbitals * (b.orbitals + 1) / 2)
		return fmt.Errorf("the two-electron integrals need more memory than the limit of %s: a full, restricted and eightfold set for %d orbitals takes %s",
			humanize.IBytes(uint64(max(b.limit, 0))), b.orbitals, humanize.IBytes(8*pairs*pairs+pairs*(pairs+1)/2))
	}
	return nil
}
