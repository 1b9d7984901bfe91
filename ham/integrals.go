package ham

import "github.com/wtpm-fci/wtpm/det"

// Spin indices of the arrays in Integrals and Sector.
const (
	Alpha = 0
	Beta  = 1
)

// Integrals defines the Hamiltonian
//
//	H = Core + Σ h(σ)[p,q] a†(σp) a(σq) + ½ Σ (pq|rs)(στ) a†(σp) a†(τr) a(τs) a(σq)
//
// with real integrals in chemists' order and orbitals numbered from 0.
// Restricted integrals share one matrix and one tensor among the spins.
type Integrals struct {
	Orbitals int
	Core     float64
	One      [2][]float64 // h[p*Orbitals+q] for each spin, both triangles
	Same     [2]*Tensor   // both electrons alpha; both beta
	Mixed    *Tensor      // pq alpha, rs beta
}

// NewRestricted returns zero integrals that are the same for both spins.
func NewRestricted(orbitals int, fold Fold) *Integrals {
	one, two := make([]float64, orbitals*orbitals), NewTensor(orbitals, fold)
	return &Integrals{Orbitals: orbitals, One: [2][]float64{one, one}, Same: [2]*Tensor{two, two}, Mixed: two}
}

// Restricted reports whether both spins share their orbitals, so that total
// spin is defined.
func (in *Integrals) Restricted() bool { return in.Same[Alpha] == in.Same[Beta] }

// Fold counts the index permutations that leave a two-electron integral of one
// spin unchanged.
type Fold int

const (
	// EightFold holds for real orbitals: (pq|rs) = (qp|rs) = (pq|sr) = (rs|pq).
	EightFold Fold = 8
	// FourFold holds for real integrals over complex orbitals: (pq|rs) = (qp|sr) = (rs|pq).
	FourFold Fold = 4
)

// Tensor holds two-electron integrals as a matrix of orbital pairs. A row is
// allocated by its first non-zero entry, so lattice models stay small; a full
// tensor takes 2n⁴ bytes if eightfold and 8n⁴ if fourfold.
type Tensor struct {
	orbitals int
	fold     Fold
	rows     [][]float64
	blocks   []pairBlock // by pair; nil if a row has a column for every pair
}

// pairBlock tells which columns the row of a pair has, and which column the pair is.
type pairBlock struct {
	row, column     det.Irrep // they must agree
	width, position int32
}

// NewTensor returns a tensor of zeros.
func NewTensor(orbitals int, fold Fold) *Tensor {
	t := &Tensor{orbitals: orbitals, fold: fold}
	t.rows = make([][]float64, t.pair(orbitals-1, orbitals-1)+1)
	return t
}

// NewBlockedTensor is NewTensor for integrals that obey a symmetry. It has no room for the
// others, which stay zero whatever they are set to, and so takes about 1/g of the memory for g irreps.
func NewBlockedTensor(orbitals int, fold Fold, symmetry *det.Symmetry) *Tensor {
	t := NewTensor(orbitals, fold)
	t.blocks = make([]pairBlock, len(t.rows))
	widths := make([]int32, symmetry.Order())
	for p := range orbitals {
		for q := range orbitals {
			if gp, gq := symmetry.Label(p), symmetry.Label(q); q <= p || fold == FourFold {
				t.blocks[t.pair(p, q)] = pairBlock{row: symmetry.Div(gp, gq), column: symmetry.Div(gq, gp), position: widths[symmetry.Div(gq, gp)]}
				widths[symmetry.Div(gq, gp)]++
			}
		}
	}
	for i, block := range t.blocks {
		t.blocks[i].width = widths[block.row]
	}
	return t
}

// locate returns the length of a row and the position of a column in it, or -1 if it has none.
func (t *Tensor) locate(row, column int) (width, position int) {
	switch {
	case t.blocks == nil:
		return len(t.rows), column
	case t.blocks[row].row != t.blocks[column].column:
		return 0, -1
	}
	return int(t.blocks[row].width), int(t.blocks[column].position)
}

// Fold returns the permutational symmetry of t.
func (t *Tensor) Fold() Fold { return t.fold }

func (t *Tensor) pair(p, q int) int {
	if t.fold == FourFold {
		return p*t.orbitals + q
	}
	high, low := max(p, q), min(p, q)
	return high*(high+1)/2 + low
}

// At returns (pq|rs).
func (t *Tensor) At(p, q, r, s int) float64 {
	row := t.pair(p, q)
	if _, position := t.locate(row, t.pair(r, s)); position >= 0 && t.rows[row] != nil {
		return t.rows[row][position]
	}
	return 0
}

// Empty reports whether no (pq|rs) with this pq was ever set to a non-zero value.
func (t *Tensor) Empty(p, q int) bool { return t.rows[t.pair(p, q)] == nil }

// Set assigns (pq|rs), its equals under the tensor's fold, and (rs|pq).
func (t *Tensor) Set(p, q, r, s int, value float64) {
	t.SetOrdered(p, q, r, s, value)
	t.SetOrdered(r, s, p, q, value)
}

// SetOrdered is Set without (rs|pq), which differs when the pairs belong to
// unrestricted orbitals of opposite spin. Calls for different sets {p, q} may
// run concurrently.
func (t *Tensor) SetOrdered(p, q, r, s int, value float64) {
	t.store(t.pair(p, q), t.pair(r, s), value)
	if t.fold == FourFold {
		t.store(t.pair(q, p), t.pair(s, r), value)
	}
}

func (t *Tensor) store(row, column int, value float64) {
	width, position := t.locate(row, column)
	if position < 0 || t.rows[row] == nil && value == 0 {
		return
	}
	if t.rows[row] == nil {
		t.rows[row] = make([]float64, width)
	}
	t.rows[row][position] = value
}
