// Package whole applies H to vectors that have every determinant of a sector, or every one that
// two lists of strings make.
//
// A vector is an array X(alpha string, beta string), with the strings sorted by irrep, so that
// an alpha string's block is a range of the beta strings. H has three parts:
//
//	HX = H(α)·X + X·H(β)ᵀ + Σ (pq|rs) E(α,pq)·X·E(β,rs)ᵀ
//
// The first two are stored sparse matrices over strings (like.go). The third, which is most of
// the work, is a matrix product for each alpha string (unlike.go), or for chosen strings a sum
// over the few hops between them (chosen.go). Every value is summed by
// one task, in an order that depends on the sector alone.
package whole

import (
	"context"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Hamiltonian describes the matrix
//
//	H - Shift - Exchange·Σ E(α,pq) E(β,qp)
//
// whose last term is what a spin penalty adds, but for a constant.
type Hamiltonian struct {
	ham.Sector
	Shift, Exchange float64
	// Mirrored tells that vectors will be even or odd under spin flip, which halves the work.
	Mirrored bool
}

// Operator is a Hamiltonian laid out for products.
type Operator[B det.Bits] struct {
	product
	grid sparsevec.Grid[B]
}

// product is the part of an Operator that knows strings only by their numbers.
type product struct {
	Hamiltonian
	pool    *parallel.Pool
	memory  *offheap.Ledger
	strings [2]*stringSet
	like    [2]*likeMatrix
	unlike  *unlikeTables    // of all strings, or else nil
	links   *linkTables      // of chosen ones
	starts  []int            // by block: its first row
	bundles []sparsevec.Span // of a few blocks of one irrep
	scratch []scratch
}

// New lays out a Hamiltonian whose strings it Lists.
func New[B det.Bits](pool *parallel.Pool, memory *offheap.Ledger, h Hamiltonian) *Operator[B] {
	n := h.Integrals.Orbitals
	o, lists := layOut(pool, memory, h, [2][]B{allStrings[B](n, h.Electrons[ham.Alpha]), allStrings[B](n, h.Electrons[ham.Beta])}, kernel.Ways)
	for _, list := range lists {
		if list.hops == nil {
			list.listHops(pool, memory)
		}
	}
	o.fillLike(lists, func(spin int) walk[B] { return excitations[B]{h.Symmetry, movesPairs(h.Integrals.Same[spin], n)}.from })
	o.unlike = newUnlikeTables(&o.product)
	return o
}

// layOut returns an operator that has its strings and its grid, with bundles of so many blocks.
func layOut[B det.Bits](pool *parallel.Pool, memory *offheap.Ledger, h Hamiltonian, strings [2][]B, bundled int) (o *Operator[B], lists [2]stringList[B]) {
	o = &Operator[B]{product: product{Hamiltonian: h, pool: pool, memory: memory, scratch: make([]scratch, pool.Workers())}}
	keys := [2][][]B{byIrrep(h.Symmetry, strings[ham.Alpha]), byIrrep(h.Symmetry, strings[ham.Beta])}
	order := irrepOrder(h.Sector, keys)
	for spin := range 2 {
		if lists[spin] = lists[ham.Alpha]; spin == ham.Alpha || !slices.Equal(strings[ham.Alpha], strings[ham.Beta]) {
			lists[spin] = listStrings(keys[spin], h.Integrals.Orbitals, h.Electrons[spin], order)
		}
		o.strings[spin] = lists[spin].stringSet
	}
	for _, irrep := range order {
		if blocks, members := o.strings[ham.Alpha].byIrrep[irrep], o.partners(ham.Alpha, irrep); members.Len() > 0 {
			o.grid.Members = append(o.grid.Members, slices.Repeat([]sparsevec.Span{members}, blocks.Len())...)
			o.bundles = appendPieces(o.bundles, blocks, bundled)
		}
	}
	if o.grid.Outer, o.grid.Inner = lists[ham.Alpha].numbers.Keys()[:len(o.grid.Members)], lists[ham.Beta].numbers.Keys(); h.Mirrored {
		o.grid.Inner = o.grid.Outer
	}
	o.starts = o.grid.Starts()
	return o, lists
}

func (o *Operator[B]) fillLike(lists [2]stringList[B], walkOf func(spin int) walk[B]) {
	for spin, list := range lists {
		if o.like[spin] = o.like[ham.Alpha]; spin == ham.Alpha || o.strings[spin] != o.strings[ham.Alpha] || !o.Integrals.Restricted() {
			o.like[spin] = newLikeMatrix(&o.product, list, spin, walkOf(spin))
		}
	}
}

// Grid returns the order of the determinants in a vector.
func (o *Operator[B]) Grid() sparsevec.Grid[B] { return o.grid }

// partners returns the strings of the other spin that complete one of an irrep to the sector's.
func (o *product) partners(spin int, irrep det.Irrep) sparsevec.Span {
	return o.strings[1-spin].byIrrep[o.Symmetry.Div(o.Irrep, irrep)]
}

// Multiply sets each product to H times its vector, which must be followed by a tile of finite
// values. If mirrored, it is only a half Z of that: the whole is Z(a,b) + parity·Z(b,a).
func (o *product) Multiply(ctx context.Context, products, vectors [][]float64) error {
	for i, x := range vectors {
		const passes = 10 // beside those of the hops: over x and y for each part, and for packing
		if o.links != nil {
			o.pool.Moved(offheap.Size[float64](len(x) * (passes + len(o.links.hops)/len(o.strings[ham.Alpha].irreps))))
			o.setLinked(ctx, products[i], x)
		} else {
			o.pool.Moved(offheap.Size[float64](len(x) * (passes + o.strings[ham.Alpha].hopsEach)))
			o.setUnlike(ctx, products[i], x)
		}
		if o.addLike(ctx, ham.Alpha, products[i], x); !o.Mirrored {
			o.addLike(ctx, ham.Beta, products[i], x)
		}
	}
	return ctx.Err()
}

// Diagonal sets out to the diagonal of H on a block.
func (o *product) Diagonal(_, block int, out []float64) {
	var field [det.MaxOrbitals]float64 // of the alpha electrons, on a beta one
	alphas, betas := o.strings[ham.Alpha], o.strings[ham.Beta]
	for _, p := range alphas.occupiedIn(block) {
		for q := range o.Integrals.Orbitals {
			field[q] += o.coupling(move{p, p}, move{uint8(q), uint8(q)})
		}
	}
	first := o.partners(ham.Alpha, alphas.irreps[block]).Start
	for i := range out {
		energy := o.like[ham.Alpha].energies[block] + o.like[ham.Beta].energies[first+i]
		for _, q := range betas.occupiedIn(first + i) {
			energy += field[q]
		}
		out[i] = energy
	}
}

// Free releases the operator's memory.
func (o *product) Free() {
	for worker := range o.scratch {
		o.scratch[worker].free(o.memory.Of(worker))
	}
	for spin := range 2 {
		o.strings[spin].free(o.memory)
		o.like[spin].free(o.memory)
	}
	if o.links != nil {
		o.links.free(o.memory)
	} else {
		o.unlike.free(o.memory)
	}
}

// scratch is a worker's own memory.
type scratch struct {
	panel   []float64              // a tile of each string of one irrep
	tiles   []kernel.Sources       // one
	sums    [][kernel.Ways]float64 // a bundle's rows of HX
	factors [kernel.Ways]factor
	lanes   []lane
	_       [64]byte // no false sharing
}

func (s *scratch) free(memory *offheap.Ledger) {
	offheap.Free(memory, s.panel)
	offheap.Free(memory, s.tiles)
	offheap.Free(memory, s.sums)
	for _, f := range s.factors {
		offheap.Free(memory, f.values)
	}
	*s = scratch{}
}
