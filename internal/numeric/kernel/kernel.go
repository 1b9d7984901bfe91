// Package kernel holds the inner loops of Y = AX and of the steps. Each has a pure Go twin,
// which is its definition, and assembly for AVX2 and AVX-512 that is chosen at start-up.
//
// All variants fuse the same multiplications and additions in the same order, so
// they agree to the last bit. All check their indices and panic as Go would.
//
// X has one row of `columns` values for each determinant. The kernels may read,
// and ignore, up to Lanes values beyond a row, so X needs that much spare capacity.
package kernel

//go:generate go generate -C _generate

// Lanes is the number of values in a row of Scatter's table.
const Lanes = 8

// Spare counts the rows at the front of Axpys' sums that take the misses.
const Spare = 8

// Stride returns the padded length of a row of sums for Axpys and Dots.
func Stride(columns int) int { return (columns + 3) &^ 3 }

// Hole is one way to remove one or two electrons from a string, which leaves a rest.
type Hole struct {
	Rest uint32 // numbers the electrons that remain
	Code uint32 // 2·(orbital or pair removed) + 1 if the sign is negative
}

// Hit is a hole of a row of X that some wanted row of Y shares.
type Hit struct {
	Slot uint32 // where its sums are kept
	Code uint32 // 2·(row of the table) + 1 if the sign is negative
	X    uint64 // offset of the row of X
}

// Term is a signed element of a row of integrals, times a row of X.
type Term struct {
	Code uint32 // 2·(position in the row of integrals) + 1 if the sign is negative
	X    uint32 // offset of the row of X
}

// Dot is a range of terms that add to one row of sums.
type Dot struct {
	Sum        uint32 // offset of the row of sums
	Code       uint32 // 2·(offset of the row of integrals) + 1 if the sign is negative
	Start, End uint32
}

// Probe says which holes to look up, and how to name the hits.
type Probe struct {
	Holes   []Hole // PerRow for each member
	PerRow  int
	Slots   []uint32 // by Hole.Rest; zero for a miss
	Columns int
}

// Append looks up the holes of consecutive rows of X, the first at offset x, and
// appends the hits. Their codes are those of the holes, plus base&^1, with the
// sign flipped if base is odd. It needs room for PerRow hits a row.
func (p *Probe) Append(hits []Hit, members []uint32, x int, base uint32) []Hit {
	room := hits[len(hits) : len(hits)+len(members)*p.PerRow]
	return hits[:len(hits)+current.probe(room, p, members, x, base)]
}

// Scatter adds, for each hit, a row of the table times each value of a row of X:
//
//	sums[Slot + l·Lanes + r] += ±table[(Code/2)·Lanes + r] · x[X + l]
func Scatter(sums, table, x []float64, columns int, hits []Hit) {
	current.scatter(sums, table, x, columns, hits)
}

// Axpys adds a multiple of the rows of x to the sums at their members' slots,
// from the last row back to the first whose member is at least first:
//
//	sums[slots[members[i]] + l] += factor · x[i·columns + l]
//
// A slot of zero is a miss. The first Spare rows of sums end up undefined.
func Axpys(sums []float64, slots, members []uint32, first uint32, x []float64, columns int, factor float64) {
	if len(members) > 0 {
		current.axpys(sums, slots, members, first, x, columns, factor)
	}
}

// Dots adds each range of terms to its row of sums:
//
//	sums[Sum + l] += ± Σ ±table[Code/2 + term.Code/2] · x[term.X + l]
func Dots(sums, table, x []float64, columns int, dots []Dot, terms []Term) {
	current.dots(sums, table, x, columns, dots, terms)
}

// Strided is a matrix whose element (i, j) is Values[i·Across + j·Along].
type Strided struct {
	Values        []float64
	Across, Along int
}

// Product adds factor·a·b to c. Both c and b have the given columns, and no padding.
func Product(c []float64, a Strided, b []float64, columns int, factor float64) {
	if len(c) > 0 && len(b) > 0 {
		current.product(c, a, b, columns, factor)
	}
}

// variant is one implementation of all the kernels.
type variant struct {
	name    string
	probe   func(room []Hit, p *Probe, members []uint32, x int, base uint32) int
	scatter func(sums, table, x []float64, columns int, hits []Hit)
	axpys   func(sums []float64, slots, members []uint32, first uint32, x []float64, columns int, factor float64)
	dots    func(sums, table, x []float64, columns int, dots []Dot, terms []Term)
	product func(c []float64, a Strided, b []float64, columns int, factor float64)
	tiles   tileKernels
}

var current = variants()[0]

// Name names the variant in use.
func Name() string { return current.name }

// checked panics on the status by which a kernel tells of a bad index.
func checked(status int) int {
	if status < 0 {
		panic("kernel: index out of range")
	}
	return status
}
