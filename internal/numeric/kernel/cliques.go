package kernel

import "math"

// Member is a row of X from which electrons have been removed, as one of those that leave the
// same rest. From the lowest bit up it has the row (32 bits), the orbitals u and v (8 each), and
// in its top bit the sign.
type Member uint64

// NewMember returns one whose sign is (-1)^passed.
func NewMember(row uint32, u, v uint8, passed int) Member {
	return Member(row) | Member(u)<<32 | Member(v)<<40 | Member(passed)<<63
}

// Row returns the member's place among the cells.
func (m Member) Row() int { return int(uint32(m)) }

// U returns the first orbital that it has lost.
func (m Member) U() int { return int(uint8(m >> 32)) }

// V returns the second.
func (m Member) V() int { return int(uint8(m >> 40)) }

// Sign returns that of the coupling of two members.
func (m Member) Sign(other Member) float64 { return (m ^ other).signed(1) }

func (m Member) signed(value float64) float64 {
	return math.Float64frombits(math.Float64bits(value) ^ uint64(m)&(1<<63))
}

// Integrals holds (pq|rs) = Values[Rows[p·Orbitals + q] + Columns[r·Orbitals + s]]. Values[0]
// must be zero, and both indexes must have the length IndexLength.
type Integrals struct {
	Values        []float64
	Rows, Columns []int32
	Orbitals      int
}

// Barred stands in both indexes for p = q. Such members differ by less than two electrons.
const Barred = math.MinInt32

// IndexLength returns one within which any two bytes stay, so that they need no check.
func IndexLength(orbitals int) int { return 256 * (orbitals + 1) }

// Between returns (u u′|v v′) for two members, and with exchange that less (u v′|v u′). It is zero
// where an index is Barred.
func (t *Integrals) Between(a, b Member, exchange bool) float64 {
	rows, columns := t.Rows[a.U()*t.Orbitals:], t.Columns[a.V()*t.Orbitals:]
	direct := int(rows[b.U()]) + int(columns[b.V()])
	if !exchange {
		return t.Values[max(direct, 0)]
	}
	crossed := int(rows[b.V()]) + int(columns[b.U()])
	barred := (direct | crossed) >> 63
	return t.Values[direct&^barred] - t.Values[crossed&^barred]
}

// Run is cliques of one size, end to end.
type Run struct {
	Members []Member
	Size    int
	// Targets, unless zero, counts the first members of each, which are coupled to the others alone.
	Targets int
	// Squared puts the square of each element in its place, and needs a width of 1.
	Exchange, Squared bool
	Factor            float64
}

// Leaders returns how many members of a clique are the first of some pair.
func (r Run) Leaders() int {
	if r.Targets > 0 {
		return r.Targets
	}
	return r.Size - 1
}

// Width returns the values of x in a cell for up to Lanes columns: a power of two.
func Width(columns int) int { return [...]int{1, 1, 2, 4, 4, 8, 8, 8, 8}[columns] }

// Cliques applies the couplings within each clique of a run. A row's cell has width values of x and
// then as many of y. For each pair i, j of members, with e = ±Factor·t.Between(i, j),
//
//	y[i] += e·x[j],   y[j] += e·x[i]
func Cliques(cells []float64, width int, t *Integrals, r Run) { current.cliques(cells, width, t, r) }
