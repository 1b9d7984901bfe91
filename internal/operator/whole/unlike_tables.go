package whole

import (
	"cmp"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
)

// groupMoves is as many as have a tile each in a source of kernel.Spread.
const groupMoves = 1 << kernel.RouteBits / kernel.TileWidth / kernel.BandHeight * kernel.BandHeight

// unlikeTables holds the integrals between unlike spins, and where their products go.
type unlikeTables struct {
	orbitals int
	places   []place // by move
	groups   []group
	// routes has, by tile of beta strings and then by group, those that add and those that subtract.
	routes []kernel.Route
	bounds []int // of those lists: 2·len(groups) + 1 for each tile
	swaps  *swapTable
}

// place tells where a move's integrals are.
type place struct {
	change   det.Irrep // the factor on the irrep of a string
	position int32     // among the moves of that change, or -1 if it has no integrals
	group    int32
}

// group is some beta moves of one change, in ascending order of rank.
type group struct {
	change det.Irrep
	moves  []move
	// table has a row for each alpha move of the same change, padded to whole bands.
	table []float64
	width int
}

func (t *unlikeTables) placeOf(m move) *place { return &t.places[int(m.from)*t.orbitals+int(m.to)] }

func (g *group) row(position int32) []float64 { return g.table[int(position)*g.width:][:g.width] }

// coupling returns the integral between a move from an alpha string of the product and one
// from a beta string of the vector.
func (h Hamiltonian) coupling(alpha, beta move) float64 {
	value := h.Integrals.Mixed.At(int(alpha.from), int(alpha.to), int(beta.to), int(beta.from))
	if alpha == beta && alpha.from == alpha.to {
		value -= h.Exchange
	}
	return value
}

// folded reports whether a move and its reverse have the same integrals, and so one product.
func (h Hamiltonian) folded() bool {
	for p := range h.Integrals.Orbitals {
		if label := h.Symmetry.Label(p); h.Symmetry.Mul(label, label) != 0 {
			return false
		}
	}
	return h.Integrals.Mixed.Fold() == ham.EightFold
}

// moves returns those that have integrals for either spin, in ascending order of rank. If
// folded, a move stands for its reverse too.
func (h Hamiltonian) moves() (moves []move) {
	n, mixed, folded := h.Integrals.Orbitals, h.Integrals.Mixed, h.folded()
	var filled [][2]int
	for pq := range n * n {
		if !mixed.Empty(pq/n, pq%n) {
			filled = append(filled, [2]int{pq / n, pq % n})
		}
	}
	for rs := range n * n {
		r, s := rs/n, rs%n
		if folded && r < s {
			continue
		}
		if r == s || !mixed.Empty(r, s) || slices.ContainsFunc(filled, func(pq [2]int) bool { return mixed.At(pq[0], pq[1], r, s) != 0 }) {
			moves = append(moves, move{uint8(r), uint8(s)})
		}
	}
	slices.SortStableFunc(moves, func(a, b move) int { return cmp.Compare(a.rank(), b.rank()) })
	return moves
}

func (h Hamiltonian) changeOf(m move) det.Irrep {
	return h.Symmetry.Div(h.Symmetry.Label(int(m.to)), h.Symmetry.Label(int(m.from)))
}

// movesByChange sorts the moves by their factor on the irrep of a string.
func (h Hamiltonian) movesByChange() [][]move {
	sorted := make([][]move, h.Symmetry.Order())
	for _, m := range h.moves() {
		sorted[h.changeOf(m)] = append(sorted[h.changeOf(m)], m)
	}
	return sorted
}

func newUnlikeTables(o *product) *unlikeTables {
	n, folded := o.Integrals.Orbitals, o.folded()
	t := &unlikeTables{orbitals: n, places: slices.Repeat([]place{{position: -1}}, n*n)}
	for change, moves := range o.movesByChange() {
		for i, m := range moves {
			if *t.placeOf(m) = (place{det.Irrep(change), int32(i), int32(len(t.groups) + i/groupMoves)}); folded {
				*t.placeOf(move{m.to, m.from}) = *t.placeOf(m)
			}
		}
		for betas := range slices.Chunk(moves, groupMoves) {
			t.groups = append(t.groups, newGroup(o, moves, betas))
		}
	}
	if t.findRoutes(o); o.Exchange != 0 {
		t.swaps = newSwapTable(o.memory, o.strings[ham.Beta], n)
	}
	return t
}

// newGroup fills the table. Spin flip exchanges the two moves, so a mirrored product keeps
// only the terms in which alpha has the higher rank, and half of those that tie.
func newGroup(o *product, alphas, betas []move) group {
	g := group{change: o.changeOf(betas[0]), moves: betas, width: (len(betas) + kernel.BandHeight - 1) &^ (kernel.BandHeight - 1)}
	g.table = offheap.Shared[float64](o.memory, len(alphas)*g.width)
	parallel.Chunks(o.pool, len(alphas), 64, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			for j, beta := range betas {
				if g.row(int32(i))[j] = o.coupling(alphas[i], beta); o.Mirrored {
					g.row(int32(i))[j] *= float64(1+cmp.Compare(alphas[i].rank(), beta.rank())) / 2
				}
			}
		}
	})
	return g
}

// findRoutes leads each product of a tile of beta strings to the string that its move gives.
func (t *unlikeTables) findRoutes(o *product) {
	betas, lists := o.strings[ham.Beta], 2*len(t.groups)
	each := betas.hopsEach + betas.electrons
	t.routes = offheap.Shared[kernel.Route](o.memory, len(betas.irreps)*each)
	t.bounds = offheap.Shared[int](o.memory, len(betas.tiles)*(lists+1))
	o.pool.Run(len(betas.tiles), func(_, number int) {
		tile, bounds := betas.tiles[number], t.bounds[number*(lists+1):][:lists+1]
		// Strings vary fastest, so that routes to one target lie apart.
		walk := func(visit func(list int, route kernel.Route)) {
			for k := range each {
				for i := tile.Start; i < tile.End; i++ {
					h := betas.hopOrCount(i, k)
					if at := t.placeOf(h.move); at.position >= 0 {
						from := int(at.position)%groupMoves*kernel.TileWidth + i - tile.Start
						visit(2*int(at.group)+int(1-h.sign)/2, kernel.NewRoute(from, int(h.target)-betas.byIrrep[betas.irreps[h.target]].Start))
					}
				}
			}
		}
		walk(func(list int, _ kernel.Route) { bounds[list+1]++ })
		bounds[0] = tile.Start * each
		for list := range lists {
			bounds[list+1] += bounds[list]
		}
		next := slices.Clone(bounds)
		walk(func(list int, route kernel.Route) {
			t.routes[next[list]] = route
			next[list]++
		})
	})
}

// hopOrCount returns the k-th hop of a string. After those come the moves that count its electrons.
func (s *stringSet) hopOrCount(i, k int) hop {
	if k < s.hopsEach {
		return s.hopsOf(i)[k]
	}
	p := s.occupiedIn(i)[k-s.hopsEach]
	return hop{move{p, p}, 1, uint32(i)}
}

func (t *unlikeTables) free(memory *offheap.Ledger) {
	for _, g := range t.groups {
		offheap.Free(memory, g.table)
	}
	offheap.Free(memory, t.routes)
	offheap.Free(memory, t.bounds)
	if t.swaps != nil {
		offheap.Free(memory, t.swaps.swaps)
	}
	*t = unlikeTables{}
}
