package columns

import (
	"sync"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// MaxEnumerated is the largest sector that Enumerate takes.
const MaxEnumerated = 1 << 30

// Enumerated is a sector as a matrix, with its determinants numbered.
type Enumerated struct {
	ham.Operator[float64]
	// Det returns the determinant of a row.
	Det func(row int) det.Det[Wide]
	// Row returns the row of a determinant, or -1 if it is not in the sector.
	Row func(det.Det[Wide]) int
}

// EnumeratedBytes bounds the memory that Enumerate takes for each determinant.
func EnumeratedBytes(orbitals int) int64 {
	return 2 * (offheap.Size[uint64](KeyWords(orbitals)) + offheap.Size[uint32](2))
}

// Enumerate numbers the determinants of a sector. Elements are generated on demand.
func Enumerate(sector ham.Sector) Enumerated {
	switch KeyWords(sector.Integrals.Orbitals) {
	case 1:
		return enumerate[[1]uint64](sector)
	case 2:
		return enumerate[[2]uint64](sector)
	case 4:
		return enumerate[[4]uint64](sector)
	}
	return enumerate[[8]uint64](sector)
}

func enumerate[K sparsevec.Key](sector ham.Sector) Enumerated {
	n := &numbered[K]{source: NewHamiltonian[K](sector), table: sparsevec.NewTable[K](nil)}
	n.keys.New = func() any { return new([]K) }
	n.table.Reset(int(sector.Dimension().Int64()))
	betas := strings(sector, ham.Beta)
	for g, alphas := range strings(sector, ham.Alpha) {
		for _, alpha := range alphas {
			for _, beta := range betas[sector.Symmetry.Div(sector.Irrep, det.Irrep(g))] {
				n.table.Insert(KeyOf[K](det.Det[Wide]{Alpha: alpha, Beta: beta}))
			}
		}
	}
	return Enumerated{
		Operator: n,
		Det:      func(row int) det.Det[Wide] { return DetOf[Wide](n.table.Keys()[row]) },
		Row:      func(d det.Det[Wide]) int { return n.table.Find(KeyOf[K](d)) },
	}
}

// strings lists the strings of one spin by irrep.
func strings(sector ham.Sector, spin int) [][]Wide {
	lists := make([][]Wide, sector.Symmetry.Order())
	var fill func(s Wide, g det.Irrep, electrons, orbitals int)
	fill = func(s Wide, g det.Irrep, electrons, orbitals int) {
		if electrons == 0 {
			lists[g] = append(lists[g], s)
			return
		}
		for highest := electrons - 1; highest < orbitals; highest++ {
			fill(det.Flip(s, highest), sector.Symmetry.Mul(g, sector.Symmetry.Label(highest)), electrons-1, highest)
		}
	}
	fill(Wide{}, 0, sector.Electrons[spin], sector.Integrals.Orbitals)
	return lists
}

// numbered is the ham.Operator of a Source whose keys are all in a table.
type numbered[K sparsevec.Key] struct {
	source *Hamiltonian[K]
	table  *sparsevec.Table[K]
	keys   sync.Pool // of *[]K
}

func (n *numbered[K]) Dimension() int { return len(n.table.Keys()) }

func (n *numbered[K]) Diagonal(j int) float64 { return n.source.Diagonal(n.table.Keys()[j]) }

func (n *numbered[K]) Column(j int, rows []int, values []float64) ([]int, []float64) {
	keys := n.keys.Get().(*[]K)
	defer n.keys.Put(keys)
	*keys, values = n.source.OffDiagonal(n.table.Keys()[j], (*keys)[:0], values)
	for _, key := range *keys {
		rows = append(rows, n.table.Find(key))
	}
	return append(rows, j), append(values, n.Diagonal(j))
}
