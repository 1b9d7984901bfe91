package fci

import (
	"math"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
)

// mixedTable is the interaction of unlike spins, Σ (pq|rs) E(α,pq) E(β,rs).
//
// Each alpha pair pq has a page of integrals. Given s, symmetry fixes the irrep of
// r; the orbitals of an irrep are cut into chunks of kernel.Lanes, and
//
//	page[chunk(r)][s][lane(r)] = (pq|rs)
type mixedTable struct {
	chunks   int
	position []uint8 // of each orbital within its irrep: chunk·Lanes + lane
	byIrrep  [][]int
	pages    [][2]int  // the pq of each
	pageOf   []int32   // by p·orbitals + q; -1 where all are zero
	values   []float64 // the pages
	oneBody  []float64 // a page for h(β)[r,s]

	offsets [det.MaxOrbitals]uint32 // of each r, from the row of s in the first chunk

	// The heat-bath order: for each page, grade and s, a string of the r ≠ s whose
	// integral is at least largest/2^(grade+½). The last grade has all that are not zero.
	largest []float32 // by page
	masks   []uint64
	words   int // in a string
}

const grades = 16

// masksFor returns the masks, by s, of the integrals that pass the cut in a row for
// which the page's largest passes it by a factor of strength.
func (m *mixedTable) masksFor(page int, strength float32) []uint64 {
	grade := min(int(math.Float32bits(strength)>>23)-127, grades-1)
	return m.masks[(page*grades+grade)*len(m.position)*m.words:]
}

// fillMasks grades the integrals of a page.
func (m *mixedTable) fillMasks(page int, partners func(s int) []int) {
	n, values := len(m.position), m.page(int32(page))
	size := func(r, s int) float32 { return float32(math.Abs(values[m.offset(r, s)])) }
	for s := range n {
		for _, r := range partners(s) {
			if r != s && size(r, s) > m.largest[page] {
				m.largest[page] = size(r, s)
			}
		}
	}
	for s := range n {
		for _, r := range partners(s) {
			if r != s && size(r, s) > 0 {
				m.masksFor(page, m.largest[page]/size(r, s)*math.Sqrt2)[s*m.words+r/64] |= 1 << (r % 64)
			}
		}
	}
	masks := m.masksFor(page, 1)[:grades*n*m.words]
	for i := n * m.words; i < len(masks); i++ {
		masks[i] |= masks[i-n*m.words]
	}
}

// pageRows returns the number of rows of kernel.Lanes in a page.
func (m *mixedTable) pageRows() int { return len(m.oneBody) / kernel.Lanes }

func (m *mixedTable) page(page int32) []float64 {
	return m.values[int(page)*len(m.oneBody):][:len(m.oneBody)]
}

func (m *mixedTable) offset(r, s int) int { return int(m.offsets[r]) + s*kernel.Lanes }

// newMixedTable returns a table that is laid out but not yet filled.
func newMixedTable(sector ham.Sector, words int) *mixedTable {
	in, symmetry, n := sector.Integrals, sector.Symmetry, sector.Integrals.Orbitals
	m := &mixedTable{position: make([]uint8, n), pageOf: make([]int32, n*n), words: words}
	byIrrep := make([][]int, symmetry.Order())
	for r := range n {
		g := symmetry.Label(r)
		m.position[r] = uint8(len(byIrrep[g]))
		m.chunks = max(m.chunks, len(byIrrep[g])/kernel.Lanes+1)
		byIrrep[g] = append(byIrrep[g], r)
		m.offsets[r] = uint32(int(m.position[r])/kernel.Lanes*n*kernel.Lanes + int(m.position[r])%kernel.Lanes)
	}
	m.oneBody = make([]float64, m.chunks*n*kernel.Lanes)
	for s := range n {
		for _, r := range byIrrep[symmetry.Label(s)] {
			m.oneBody[m.offset(r, s)] = in.One[ham.Beta][r*n+s]
		}
	}
	m.pages, m.byIrrep = m.numberPages(in.Mixed, symmetry), byIrrep
	return m
}

// size returns the rows of all pages, and the table's memory.
func (m *mixedTable) size() (rows int, bytes int64) {
	return len(m.pages) * m.pageRows(), offheap.Size[float64](len(m.pages) * (len(m.oneBody) + grades*len(m.position)*m.words))
}

func (m *mixedTable) fill(t *Tables, sector ham.Sector) {
	in, symmetry, n, pages := sector.Integrals, sector.Symmetry, t.orbitals, m.pages
	m.values = offheap.Shared[float64](t.memory, len(pages)*len(m.oneBody))
	m.masks = offheap.Shared[uint64](t.memory, len(pages)*grades*n*m.words)
	m.largest = make([]float32, len(pages))
	t.pool.Run(len(pages), func(_, page int) {
		p, q := pages[page][0], pages[page][1]
		transfer := symmetry.Div(symmetry.Label(q), symmetry.Label(p))
		partners := func(s int) []int { return m.byIrrep[symmetry.Mul(symmetry.Label(s), transfer)] }
		values := m.page(int32(page))
		for s := range n {
			for _, r := range partners(s) {
				values[m.offset(r, s)] = in.Mixed.At(p, q, r, s)
			}
		}
		m.fillMasks(page, partners)
	})
}

// numberPages fills pageOf and returns the pq of each page. With real orbitals,
// pq and qp share one.
func (m *mixedTable) numberPages(v *ham.Tensor, symmetry *det.Symmetry) (pages [][2]int) {
	n := len(m.position)
	for p := range n {
		for q := range n {
			gp, gq := symmetry.Label(p), symmetry.Label(q)
			switch {
			case v.Empty(p, q):
				m.pageOf[p*n+q] = -1
			case q < p && v.Fold() == ham.EightFold && symmetry.Div(gp, gq) == symmetry.Div(gq, gp):
				m.pageOf[p*n+q] = m.pageOf[q*n+p]
			default:
				m.pageOf[p*n+q] = int32(len(pages))
				pages = append(pages, [2]int{p, q})
			}
		}
	}
	return pages
}
