package fci

import (
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/operator/cliques"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
)

// heatBath has the double excitations in order of size, for the loops that leave X. The strength
// of some excitations is the sum of their squared elements.
type heatBath struct {
	leavesX bool          // else there is none of this
	grading *grading      // nil where unlike spins have none
	jumps   [2]*jumpTable // by spin; likewise
}

func (t *Tables) likeSpins(spin int) *packed { return t.doubles[cliques.AlphaPair+cliques.Kind(spin)] }

func (t *Tables) heatBathBytes(words int) (bytes int64) {
	n := t.orbitals
	if table := t.doubles[cliques.Unlike]; table != nil {
		bytes = offheap.Size[uint64](len(table.rows)*grades*n*words) + offheap.Size[float32](n*n*n)
	}
	for spin := range 2 {
		if table := t.likeSpins(spin); table != nil && (spin == ham.Alpha || table != t.likeSpins(ham.Alpha)) {
			for _, pairs := range pairsByIrrep(table) {
				bytes += offheap.Size[jump](len(pairs) * len(pairs))
			}
		}
	}
	return bytes
}

func (t *Tables) fillHeatBath(words int) {
	t.leavesX = true
	if table := t.doubles[cliques.Unlike]; table != nil {
		t.grading = newGrading(t.pool, t.memory, table, words)
	}
	for spin := range 2 {
		if table := t.likeSpins(spin); spin == ham.Beta && table == t.likeSpins(ham.Alpha) {
			t.jumps[spin] = t.jumps[ham.Alpha]
		} else if table != nil {
			t.jumps[spin] = newJumpTable(t.pool, t.memory, table)
		}
	}
}

func (t *Tables) freeHeatBath() {
	if t.grading != nil {
		offheap.Free(t.memory, t.grading.masks)
		offheap.Free(t.memory, t.grading.toAlpha)
	}
	for _, table := range t.jumps {
		if table != nil {
			offheap.Free(t.memory, table.jumps)
			table.jumps = nil
		}
	}
	t.heatBath = heatBath{}
}

// grading sorts the integrals (pq|rs) of unlike spins into octaves.
type grading struct {
	*packed
	// For each row, grade and s, a string of the r whose integral is at least largest/2^(grade+½).
	// The last grade has all that are not zero.
	masks []uint64
	words int // in a string

	toAlpha  []float32 // by q, s and p: the strength of all r
	strength []float64 // by q and s: that of all p and r
}

const grades = 10

func newGrading(pool *parallel.Pool, memory *offheap.Ledger, table *packed, words int) *grading {
	n := table.Orbitals
	g := &grading{table, offheap.Resident[uint64](memory, len(table.rows)*grades*n*words), words, offheap.Resident[float32](memory, n*n*n), make([]float64, n*n)}
	pool.Run(len(table.rows), func(_, row int) { g.grade(row) })
	pool.Run(n, func(_, q int) {
		for sp, strength := range g.toAlpha[q*n*n:][:n*n] {
			g.strength[q*n+sp/n] += float64(strength)
		}
	})
	return g
}

// masksFor returns the masks, by s, of the integrals that pass the cut where the row's largest
// passes it by a factor of excess.
func (g *grading) masksFor(row int, excess float32) []uint64 {
	return g.masks[(row*grades+gradeOf(excess))*g.Orbitals*g.words:]
}

func gradeOf(excess float32) int { return min(int(math.Float32bits(excess)>>23)-127, grades-1) }

func (g *grading) grade(row int) {
	n, p, q := g.Orbitals, g.rows[row][0], g.rows[row][1]
	masks, values, top := g.masksFor(row, 1)[:grades*n*g.words], g.Values[g.Rows[p*n+q]:], g.largest[row]*math.Sqrt2
	for s := range n {
		strength := 0.0
		for _, r := range g.partners(p, q, s) {
			if column := g.Columns[r*n+s]; column >= 0 && float32(values[column]) != 0 {
				strength += values[column] * values[column]
				masks[(gradeOf(top/float32(math.Abs(values[column])))*n+s)*g.words+r>>6] |= 1 << (r & 63)
			}
		}
		if g.toAlpha[(q*n+s)*n+p] = float32(strength); g.rowOf[q*n+p] == int32(row) {
			g.toAlpha[(p*n+s)*n+q] = float32(strength)
		}
	}
	for i := n * g.words; i < len(masks); i++ {
		masks[i] |= masks[i-n*g.words]
	}
}

// jumpTable lists the double excitations of like spins from each pair of orbitals, the largest first.
type jumpTable struct {
	pairs []pair // by pairIndex
	jumps []jump
}

type pair struct {
	start, count int
	strength     float64
}

// jump is the element that leads to two new orbitals. Single precision is ample to select by.
type jump struct {
	size     float32
	to       [2]uint8
	negative uint16 // 0 or 1
}

func newJump(value float64, p, q int) jump {
	return jump{float32(math.Abs(value)), [2]uint8{uint8(p), uint8(q)}, uint16(math.Float64bits(value) >> 63)}
}

// pairIndex numbers the pairs of orbitals p < q.
func pairIndex(p, q int) int { return q*(q-1)/2 + p }

func (t *jumpTable) from(index int) []jump {
	return t.jumps[t.pairs[index].start:][:t.pairs[index].count]
}

// pairsByIrrep lists the pairs u < v. The Hamiltonian couples only those of one irrep.
func pairsByIrrep(table *packed) [][]kernel.Member {
	pairs := make([][]kernel.Member, table.symmetry.Order())
	for u := range table.Orbitals {
		for v := u + 1; v < table.Orbitals; v++ {
			irrep := table.symmetry.Of([]int{u, v})
			pairs[irrep] = append(pairs[irrep], kernel.NewMember(uint32(irrep), uint8(u), uint8(v), 0))
		}
	}
	return pairs
}

func newJumpTable(pool *parallel.Pool, memory *offheap.Ledger, table *packed) *jumpTable {
	const pairsPerTask = 16
	t, byIrrep, size := &jumpTable{pairs: make([]pair, pairIndex(0, table.Orbitals))}, pairsByIrrep(table), 0
	all := slices.Concat(byIrrep...)
	for _, from := range all {
		t.pairs[pairIndex(from.U(), from.V())].start, size = size, size+len(byIrrep[from.Row()])
	}
	t.jumps = offheap.Shared[jump](memory, size)
	buffers := make([][]jump, pool.Workers())
	parallel.Chunks(pool, len(all), pairsPerTask, func(worker, lo, hi int) {
		for _, from := range all[lo:hi] {
			own := &t.pairs[pairIndex(from.U(), from.V())]
			jumps := t.jumps[own.start:][:0]
			for _, to := range byIrrep[from.Row()] {
				if j := newJump(table.Between(from, to, true), to.U(), to.V()); j.size != 0 {
					jumps, own.strength = append(jumps, j), own.strength+square(j.size)
				}
			}
			own.count, buffers[worker] = len(jumps), sortJumps(jumps, buffers[worker])
		}
	})
	return t
}

// sortJumps puts the largest integrals first, one byte of their size at a time. It returns its buffer.
func sortJumps(jumps, buffer []jump) []jump {
	from, to := jumps, slices.Grow(buffer[:0], len(jumps))[:len(jumps)]
	for shift := 0; shift < 32; shift += 8 {
		digit := func(j jump) uint8 { return ^uint8(math.Float32bits(j.size) >> shift) }
		var starts [256]int32
		for _, j := range from {
			starts[digit(j)]++
		}
		var before int32
		for d, count := range starts {
			starts[d], before = before, before+count
		}
		for _, j := range from {
			to[starts[digit(j)]] = j
			starts[digit(j)]++
		}
		from, to = to, from
	}
	return to
}

// eachPair calls visit with every way to remove two electrons p < q from s: the rest, the pair's
// index, and the electrons that a(q) a(p) passes.
func eachPair[B det.Bits](s B, occupied []uint8, visit func(rest B, index, passed int)) {
	for j, q := range occupied {
		rest := det.Flip(s, int(q))
		for i, p := range occupied[:j] {
			visit(det.Flip(rest, int(p)), pairIndex(int(p), int(q)), i+j-1)
		}
	}
}
