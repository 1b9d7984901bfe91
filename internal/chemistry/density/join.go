package density

import (
	"math"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// bytesPerHole bounds the memory of a join.
const bytesPerHole = 96

// hole is a string less one electron, a(p)|s⟩, or less a pair, a(q) a(p)|s⟩ with p < q.
type hole[B det.Bits] struct {
	rest     B
	index    uint32 // p, or pairIndex(p, q)
	negative uint32 // 0 or 1
}

// term is a hole of the bra.
type term struct {
	offset uint32 // its part of the position in the result
	value  uint32 // the offset of its signed coefficients; it ascends with the entry
}

type unsortedTerm struct {
	term
	rest uint32
}

// plan says what the joins of one sum compute. For every hole i of the bra and j of the
// ket that leave the same rest, and for each lane, which is a pair of states,
//
//	out[braOffsets[i] + ketOffsets[j] + lane] += ± bra[lane] · ket[lane]
type plan[B det.Bits] struct {
	bra, ket               *lines[B]
	removed                int
	braOffsets, ketOffsets []int // negative for a hole of the bra that is left out
	// triangular, if the ket is the bra, pairs an entry only with itself and later ones.
	triangular bool
}

// newPlan lays out a packed matrix with a row for each hole of the ket, and columns for
// the positions from first up to last.
func newPlan[B det.Bits](bra, ket *lines[B], removed int, k packing, first, last int) *plan[B] {
	p, lanes := &plan[B]{bra: bra, ket: ket, removed: removed}, len(bra.states)
	for i, position := range k.position {
		offset := (position - first) * lanes
		if position >= last {
			offset = -1
		}
		p.braOffsets, p.ketOffsets = append(p.braOffsets, offset), append(p.ketOffsets, i*(last-first)*lanes)
	}
	return p
}

// sum sets out to the sum of what add makes of each piece of the bra's lines. Work, in
// rows, keeps the cost of the partial sums a small share.
func (p *plan[B]) sum(s Setting, out []float64, work int, add func(j *join[B], partial []float64, line int, piece sparsevec.Span)) {
	if p.bra.holesPerEntry(p.removed) == 0 {
		clear(out)
		return
	}
	s.Memory.Release() // the workers' own ledgers cannot
	joins := make([]join[B], s.Pool.Workers())
	tasks := min(1+work/max(len(out)/16, 512), 4096)
	length := max(holesAtOnce/max(p.bra.holesPerEntry(p.removed), len(p.bra.states)), 1+p.bra.x.Rows()>>15)
	const nanosecondsPerHole = 40
	cost := func(int) int { return nanosecondsPerHole * work * p.bra.holesPerEntry(p.removed) / tasks }
	s.Team.Sum(s.Pool, ranks.Loop{Tasks: tasks, Cost: cost}, out, func(worker, task int, partial []float64) {
		j := &joins[worker]
		if j.plan == nil {
			*j = join[B]{plan: p, memory: s.Memory.Of(worker), rests: sparsevec.NewTable[B](s.Memory.Of(worker))}
		}
		p.bra.eachPiece(task, tasks, length, func(line int, piece sparsevec.Span) { add(j, partial, line, piece) })
	})
	for i := range joins {
		joins[i].free()
	}
}

// sumLines is sum for an operator that leaves the other spin alone.
func (p *plan[B]) sumLines(s Setting, out []float64) {
	p.sum(s, out, p.bra.x.Rows(), func(j *join[B], partial []float64, line int, piece sparsevec.Span) {
		other := p.ket.fixed.Find(p.bra.fixed.Keys()[line])
		if other < 0 || !j.gather(piece, none) {
			return
		}
		entries := p.ket.spans[other]
		if p.triangular {
			entries.Start = piece.Start
		}
		j.contract(partial, entries, 1, none)
	})
}

// join is one worker's table of the holes of a piece of the bra, by rest.
type join[B det.Bits] struct {
	*plan[B]
	memory   *offheap.Ledger
	rests    *sparsevec.Table[B]
	starts   []uint32 // by rest, into terms
	terms    []term
	values   []float64 // for each entry, its coefficients and then their negatives
	unsorted []unsortedTerm
	holes    []hole[B]
	page     []float64 // for its user
	_        [64]byte  // no false sharing
}

// none is the number of no string.
const none = -1

// holesOf returns the holes of a string, which are valid until the next call.
func (j *join[B]) holesOf(s B) []hole[B] {
	holes := j.holes[:0]
	for left, m := s, uint32(0); ; m++ {
		p := det.First(left)
		if p < 0 {
			j.holes = holes
			return holes
		}
		left = det.Flip(left, p)
		rest := det.Flip(s, p)
		if j.removed == 1 {
			holes = append(holes, hole[B]{rest, uint32(p), m & 1})
			continue
		}
		for above, between, q := left, uint32(0), det.First(left); q >= 0; q = det.First(above) {
			holes = append(holes, hole[B]{det.Flip(rest, q), uint32(pairIndex(p, q)), between & 1})
			above = det.Flip(above, q)
			between++
		}
	}
}

// gather fills the table from entries of the bra, and reports whether it holds anything.
// The string numbered halved counts half.
func (j *join[B]) gather(piece sparsevec.Span, halved int) bool {
	lanes := len(j.bra.states)
	j.rests.Reset(2 * piece.Len())
	j.values = offheap.Resize(j.memory, j.values[:0], 2*lanes*piece.Len())
	j.unsorted = offheap.Resize(j.memory, j.unsorted[:0], j.bra.holesPerEntry(j.removed)*piece.Len())
	unsorted := j.unsorted[:0]
	for i := range piece.Len() {
		number, row := j.bra.at(piece.Start + i)
		before := len(unsorted)
		for _, h := range j.holesOf(j.bra.moving[number]) {
			if offset := j.braOffsets[h.index]; offset >= 0 {
				rest, _ := j.rests.Insert(h.rest)
				unsorted = append(unsorted, unsortedTerm{term{uint32(offset), (uint32(2*i) + h.negative) * uint32(lanes)}, uint32(rest)})
			}
		}
		if weight := 1.0; len(unsorted) > before {
			if number == halved {
				weight = 0.5
			}
			j.bra.load(j.values[2*i*lanes:], row, weight)
			j.bra.load(j.values[(2*i+1)*lanes:], row, -weight)
		}
	}
	j.sort(unsorted)
	return len(unsorted) > 0
}

// sort is a counting sort by rest.
func (j *join[B]) sort(unsorted []unsortedTerm) {
	j.starts = offheap.Resize(j.memory, j.starts[:0], len(j.rests.Keys())+2)
	j.terms = offheap.Resize(j.memory, j.terms[:0], len(unsorted))
	starts := j.starts
	clear(starts)
	for _, u := range unsorted {
		starts[u.rest+2]++
	}
	for i := 2; i < len(starts); i++ {
		starts[i] += starts[i-1]
	}
	for _, u := range unsorted {
		j.terms[starts[u.rest+1]] = u.term
		starts[u.rest+1]++
	}
}

// contract joins entries of the ket, times a weight, with the table. The string numbered
// halved counts half.
func (j *join[B]) contract(out []float64, entries sparsevec.Span, weight float64, halved int) {
	var buffer [mostLanes]float64
	ket, limit := buffer[:len(j.ket.states)], uint32(math.MaxUint32)
	for entry := entries.Start; entry < entries.End; entry++ {
		number, row := j.ket.at(entry)
		if number == halved {
			j.ket.load(ket, row, weight/2)
		} else {
			j.ket.load(ket, row, weight)
		}
		if j.triangular {
			limit = uint32(min(2*len(ket)*(entry+1-entries.Start), len(j.values)))
		}
		for _, h := range j.holesOf(j.ket.moving[number]) {
			rest := j.rests.Find(h.rest)
			if rest < 0 {
				continue
			}
			sums, terms, sign := out[j.ketOffsets[h.index]:], j.terms[j.starts[rest]:j.starts[rest+1]], det.Sign(int(h.negative))
			lane := 0
			for ; lane+3 <= len(ket); lane += 3 {
				addThree(sums[lane:], j.values[lane:], terms, limit, sign*ket[lane], sign*ket[lane+1], sign*ket[lane+2])
			}
			for ; lane < len(ket); lane++ {
				addOne(sums[lane:], j.values[lane:], terms, limit, sign*ket[lane])
			}
		}
	}
}

// addOne adds the terms whose values lie below limit to one lane of sums.
//
//go:noinline
func addOne(sums, values []float64, terms []term, limit uint32, ket float64) {
	for _, t := range terms {
		if t.value >= limit {
			return
		}
		sums[t.offset] += ket * values[t.value]
	}
}

// addThree is addOne for three lanes. Inlined, neither would keep its loop in registers.
//
//go:noinline
func addThree(sums, values []float64, terms []term, limit uint32, a, b, c float64) {
	for _, t := range terms {
		if t.value >= limit {
			return
		}
		i, k := int(t.offset), int(t.value)
		sum, value := sums[i:i+3:i+3], values[k:k+3:k+3]
		sum[0] += a * value[0]
		sum[1] += b * value[1]
		sum[2] += c * value[2]
	}
}

func (j *join[B]) free() {
	if j.plan == nil {
		return
	}
	j.rests.Free()
	offheap.Free(j.memory, j.starts)
	offheap.Free(j.memory, j.terms)
	offheap.Free(j.memory, j.values)
	offheap.Free(j.memory, j.unsorted)
	offheap.Free(j.memory, j.page)
}
