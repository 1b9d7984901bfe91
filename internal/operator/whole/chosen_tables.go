package whole

import (
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
)

// linkTables holds the hops that stay among chosen strings, and the integrals between those.
type linkTables struct {
	hops     []hop // of the alpha strings
	starts   []int // by alpha string
	orbitals int
	folded   bool    // a move stands for its reverse
	rows     []int32 // by alpha move: its place among those of its change
	changes  []links
}

// links is the beta hops that have one factor on the irrep of a string.
type links struct {
	alphas, betas []move    // that occur. A beta move leads to the string of the product.
	table         []float64 // by alpha move and beta move
	// pairs has, by beta string, the tiles of each move and its source: first those that add.
	pairs  [][2]uint32
	bounds []int // two for each string
}

// MostChosen strings of one spin may be given, as each is compared with each.
const MostChosen = 1 << 17

// NewOn lays out a Hamiltonian for the determinants of its sector that two lists of distinct strings
// make. If it is mirrored, the lists must be the same.
func NewOn[B det.Bits](pool *parallel.Pool, memory *offheap.Ledger, h Hamiltonian, strings [2][]B) *Operator[B] {
	const blocksPerBundle = 16
	o, lists := layOut(pool, memory, h, strings, blocksPerBundle)
	o.fillLike(lists, func(spin int) walk[B] { return lists[spin].near(h.Symmetry) })
	n := h.Integrals.Orbitals
	t := &linkTables{orbitals: n, folded: h.folded() && h.Exchange == 0, changes: make([]links, h.Symmetry.Order())}
	t.hops, t.starts = lists[ham.Alpha].hopsWithin(pool, memory)
	t.rows = t.number(h, t.hops, func(l *links) *[]move { return &l.alphas })
	betas, starts := lists[ham.Beta].hopsWithin(pool, memory)
	defer offheap.Free(memory, betas)
	for i, b := range betas {
		betas[i].move = move{b.to, b.from}
	}
	columns := t.number(h, betas, func(l *links) *[]move { return &l.betas })
	for change := range t.changes {
		l := &t.changes[change]
		l.fill(&o.product)
		l.pairUp(&o.product, det.Irrep(change), betas, starts, func(m move) int32 { return columns[t.index(m)] })
	}
	o.links = t
	return o
}

// near returns the walk among the strings of a list.
func (l stringList[B]) near(symmetry *det.Symmetry) walk[B] {
	return func(s B, occupied, _ []int, visit func(B)) {
		alike := l.byIrrep[symmetry.Of(occupied)]
		for _, other := range l.numbers.Keys()[alike.Start:alike.End] {
			if other != s && det.Count(det.Without(s, other)) <= 2 {
				visit(other)
			}
		}
	}
}

// hopsWithin returns the hops between the strings, and where those of each start. Its first count its electrons.
func (l stringList[B]) hopsWithin(pool *parallel.Pool, memory *offheap.Ledger) (hops []hop, starts []int) {
	starts = make([]int, len(l.irreps)+1)
	each := func(visit func(i, k int, h hop)) {
		l.each(pool, func(i int, s B, occupied, _ []int) {
			for k, p := range occupied {
				visit(i, k, hop{move{uint8(p), uint8(p)}, 1, uint32(i)})
			}
			k := len(occupied)
			for target, other := range l.numbers.Keys() {
				if lost := det.Without(s, other); det.Count(lost) == 1 {
					p, q := det.First(lost), det.First(det.Without(other, s))
					_, sign := det.Excite(s, p, q)
					visit(i, k, hop{move{uint8(p), uint8(q)}, int8(sign), uint32(target)})
					k++
				}
			}
		})
	}
	each(func(i, _ int, _ hop) { starts[i]++ })
	hops = offheap.Shared[hop](memory, parallel.Scan(pool, starts))
	each(func(i, k int, h hop) { hops[starts[i]+k] = h })
	return hops, starts
}

func (t *linkTables) index(m move) int {
	if t.folded {
		m = move{max(m.from, m.to), min(m.from, m.to)}
	}
	return int(m.from)*t.orbitals + int(m.to)
}

// number lists the moves of some hops by change, and returns their places in those lists.
func (t *linkTables) number(h Hamiltonian, hops []hop, list func(*links) *[]move) []int32 {
	places := slices.Repeat([]int32{-1}, t.orbitals*t.orbitals)
	for _, own := range hops {
		if moves := list(&t.changes[h.changeOf(own.move)]); places[t.index(own.move)] < 0 {
			places[t.index(own.move)], *moves = int32(len(*moves)), append(*moves, own.move)
		}
	}
	return places
}

func (l *links) fill(o *product) {
	l.table = offheap.Shared[float64](o.memory, len(l.alphas)*len(l.betas))
	parallel.Chunks(o.pool, len(l.alphas), stringsPerTask, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			for j, beta := range l.betas {
				if l.table[i*len(l.betas)+j] = o.coupling(l.alphas[i], beta); l.alphas[i] == beta && beta.from != beta.to {
					l.table[i*len(l.betas)+j] -= o.Exchange
				}
			}
		}
	})
}

// pairUp takes those of the beta hops that have a change.
func (l *links) pairUp(o *product, change det.Irrep, hops []hop, starts []int, column func(move) int32) {
	betas := o.strings[ham.Beta]
	l.bounds = make([]int, 2*len(betas.irreps)+1)
	each := func(visit func(list, k int, h hop)) {
		parallel.Chunks(o.pool, len(betas.irreps), stringsPerTask, func(_, lo, hi int) {
			for i := lo; i < hi; i++ {
				var counts [2]int
				for _, h := range hops[starts[i]:starts[i+1]] {
					if negative := int(1-h.sign) / 2; o.changeOf(h.move) == change {
						visit(2*i+negative, counts[negative], h)
						counts[negative]++
					}
				}
			}
		})
	}
	each(func(list, _ int, _ hop) { l.bounds[list]++ })
	l.pairs = offheap.Shared[[2]uint32](o.memory, parallel.Scan(o.pool, l.bounds))
	each(func(list, k int, h hop) {
		source := h.target - uint32(betas.byIrrep[betas.irreps[h.target]].Start)
		l.pairs[l.bounds[list]+k] = [2]uint32{uint32(column(h.move)) * kernel.TileWidth, source * kernel.TileWidth}
	})
}

func (t *linkTables) free(memory *offheap.Ledger) {
	offheap.Free(memory, t.hops)
	for _, l := range t.changes {
		offheap.Free(memory, l.table)
		offheap.Free(memory, l.pairs)
	}
	*t = linkTables{}
}
