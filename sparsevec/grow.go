package sparsevec

import (
	"context"
	"math"

	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/system/post"
	"github.com/wtpm-fci/wtpm/internal/system/toll"
	"github.com/wtpm-fci/wtpm/parallel"
)

// RowSource calls visit, from any goroutines, for groups of rows that share a
// block. It must give the same rows each time it is called.
type RowSource[K Key] func(visit func(outer K, inners []K)) error

// SharedSource is a RowSource whose goroutines are the workers of the pool, and say which.
type SharedSource[K Key] func(visit func(worker int, outer K, inners []K)) error

// inTurn has the goroutines of a source take turns as the first worker.
func (rows RowSource[K]) inTurn(visit func(int, K, []K)) error {
	var turn toll.Mutex
	return rows(func(outer K, inners []K) {
		turn.Lock()
		defer turn.Unlock()
		visit(0, outer, inners)
	})
}

// Padding is the spare capacity behind Blocks.Values, into which vector loads
// of the last row may reach.
const Padding = 8

const (
	keysPerTask   = 256
	rowsPerKey    = 64      // a guess; indexes grow if they must
	valuesPerWave = 1 << 19 // the least that is moved before old pages are given back
)

// Grow adds rows of zeros, which must all be new; a mirrored matrix takes one
// row of each pair. Column l of the result is the old column columns[l], or
// zeros where that is -1; parity is the result's.
//
// The layout depends on the sets of rows alone, not on the order in which they
// come. Old values move in waves and their pages are freed as they go, so the
// matrix is never in memory twice. After an error the matrix is unchanged.
func (m *Matrix[K]) Grow(pool *parallel.Pool, rows RowSource[K], columns []int, parity []float64) error {
	return m.GrowBy(context.Background(), pool, Growth[K]{Source: rows}, columns, parity)
}

// Growth is the rows for GrowBy.
type Growth[K Key] struct {
	Source RowSource[K]
	// Shared, in place of Source, lets the workers add rows side by side.
	Shared SharedSource[K]
	// Count is about how many there are, or zero. It lets all workers share a growth that is
	// large beside the matrix.
	Count int
	// Twice, if not nil, is asked once the new arrays are made whether the matrix may be in
	// memory twice.
	Twice func() bool
}

// GrowBy is Grow with a context. Its end is an error until the old values begin to move, or
// at any time if the matrix may be in memory twice.
func (m *Matrix[K]) GrowBy(ctx context.Context, pool *parallel.Pool, by Growth[K], columns []int, parity []float64) error {
	g := growth[K]{pool: pool, old: m, rows: by.Shared, expected: by.Count / rowsPerKey, next: NewMatrix[K](m.memory, len(columns), parity)}
	if g.rows == nil {
		g.rows = by.Source.inTurn
	}
	err := m.memory.Attempt(ctx, pool, func() error {
		err := g.prepare()
		if g.twice = err == nil && by.Twice != nil && by.Twice(); g.twice {
			g.fill(columns)
		}
		return err
	}, nil)
	if err != nil {
		return err
	}
	if !g.twice {
		offheap.Free(m.memory, m.Mirrors)
		m.Mirrors = nil
		g.fill(columns)
	}
	pool.Moved(2 * offheap.Size[float64](len(m.Values)+len(g.next.Values)+g.next.Rows()))
	g.free()
	m.Free()
	*m = *g.next
	return nil
}

type growth[K Key] struct {
	pool      *parallel.Pool
	old, next *Matrix[K]
	rows      SharedSource[K]
	twice     bool     // the old matrix keeps its pages to the end
	expected  int      // new keys
	orders    []uint64 // for each worker: room to sort the largest block
	members   []uint32 // the new number of each old member
	fresh     []uint32 // by row: each block's new members, in any order, at its front
	cursors   []int    // by block: first its size, then the next free row
}

// prepare does all that can fail, and leaves the old matrix as it is.
func (g *growth[K]) prepare() error {
	for _, step := range []func() error{g.collectKeys, g.layOut, g.placeNewRows} {
		if err := step(); err != nil {
			return err
		}
	}
	if len(g.next.Spans) > 0 {
		const apart = 16 // no false sharing
		g.orders = offheap.Make[uint64](g.old.memory, g.pool.Workers()*(g.next.Spans[0].Len()+apart))
	}
	return nil
}

func (g *growth[K]) fill(columns []int) {
	if g.moveOldRows(columns); g.mirrored() {
		g.next.Mirrors, g.fresh = g.fresh, nil
		g.next.findMirrors(g.pool)
	}
}

func (g *growth[K]) free() {
	offheap.Free(g.old.memory, g.orders)
	offheap.Free(g.old.memory, g.members)
	offheap.Free(g.old.memory, g.fresh)
	offheap.Free(g.old.memory, g.cursors)
}

func (g *growth[K]) mirrored() bool { return g.next.Parity != nil }

// collectKeys builds the indexes of old and new keys together.
func (g *growth[K]) collectKeys() (err error) {
	extended := func(old *Index[K], list func(add func(int, K))) *Index[K] {
		index := NewIndex[K](g.old.memory, max(3*len(old.keys), g.expected))
		index.collect(g.pool, func(add func(int, K)) {
			addAll(g.pool, old.keys, add)
			list(add)
		})
		index.Seal(g.pool)
		return index
	}
	list := func(addOuter, addInner func(int, K)) {
		err = g.rows(func(worker int, block K, members []K) {
			addOuter(worker, block)
			for _, key := range members {
				if g.old.Inner.Find(key) < 0 { // which has the commonest
					addInner(worker, key)
				}
			}
		})
	}
	g.next.Outer = extended(g.old.Outer, func(addOuter func(int, K)) {
		if g.mirrored() {
			list(addOuter, addOuter)
		} else {
			g.next.Inner = extended(g.old.Inner, func(addInner func(int, K)) { list(addOuter, addInner) })
		}
	})
	if g.mirrored() {
		g.next.Inner = g.next.Outer
	}
	return err
}

// listNewRows moves the cursors past every new row, mirror images included, and writes their
// members to list unless that is nil.
func (g *growth[K]) listNewRows(list []uint32) (err error) {
	type row struct{ block, member uint32 }
	office := post.New[row](g.pool, g.old.memory)
	defer office.Free()
	office.Carry(func(rows []row) {
		for _, r := range rows {
			if g.cursors[r.block]++; list != nil {
				list[g.cursors[r.block]-1] = r.member
			}
		}
	}, func() {
		err = g.rows(func(worker int, outer K, inners []K) {
			bags, own := office.Of(worker), row{block: uint32(g.next.Outer.Find(outer))}
			for _, key := range inners {
				if list != nil || g.mirrored() {
					own.member = uint32(g.next.Inner.Find(key))
				}
				if bags.Send(uint(own.block), own); g.mirrored() && own.member != own.block {
					bags.Send(uint(own.member), row{own.member, own.block})
				}
			}
		})
	})
	return err
}

// layOut numbers the blocks by size and gives each its span.
func (g *growth[K]) layOut() error {
	old, next := g.old, g.next
	g.cursors = offheap.Resident[int](old.memory, len(next.Outer.keys))
	if err := g.listNewRows(nil); err != nil {
		return err
	}
	next.Spans = offheap.Shared[Span](old.memory, len(g.cursors))
	size := func(provisional int) int {
		size := g.cursors[provisional]
		if block := old.Outer.Find(next.Outer.keys[provisional]); block >= 0 {
			size += old.Spans[block].Len()
		}
		return size
	}
	next.Outer.Sort(g.pool, size, func(block, size int) { next.Spans[block].End = size })
	if !g.mirrored() { // older members are the more used: they stay together at the front
		age := func(provisional int) int { return -int(uint32(old.Inner.Find(next.Inner.keys[provisional]))) }
		next.Inner.Sort(g.pool, age, func(int, int) {})
	}
	g.members = offheap.Shared[uint32](old.memory, len(old.Inner.keys))
	parallel.Chunks(g.pool, len(g.members), keysPerTask, func(_, lo, hi int) {
		for member := lo; member < hi; member++ {
			g.members[member] = uint32(next.Inner.Find(old.Inner.keys[member]))
		}
	})
	g.assignSpans()
	return nil
}

// assignSpans turns the sizes in Spans into ranges. Old blocks keep their order
// in memory, so that they can be moved front to back; new ones follow.
func (g *growth[K]) assignSpans() {
	old, next := g.old, g.next
	n := len(next.Spans)
	next.stored = offheap.Resident[uint32](old.memory, n)
	counts := offheap.Resident[int](old.memory, n+1)
	defer offheap.Free(old.memory, counts)
	each := func(n int, body func(i int)) {
		parallel.Chunks(g.pool, n, keysPerTask, func(_, lo, hi int) {
			for i := lo; i < hi; i++ {
				body(i)
			}
		})
	}
	each(len(old.stored), func(i int) { next.stored[i] = uint32(next.Outer.Find(old.Outer.keys[old.stored[i]])) })
	each(n, func(block int) {
		if old.Outer.Find(next.Outer.keys[block]) < 0 {
			counts[block] = 1
		}
	})
	parallel.Scan(g.pool, counts)
	each(n, func(block int) {
		if counts[block+1] > counts[block] {
			next.stored[len(old.stored)+counts[block]] = uint32(block)
		}
	})
	each(n, func(i int) { counts[i] = next.Spans[next.stored[i]].End })
	rows := parallel.Scan(g.pool, counts[:n])
	each(n, func(i int) {
		block := next.stored[i]
		next.Spans[block] = Span{counts[i], counts[i] + next.Spans[block].End}
		g.cursors[block] = counts[i]
	})
	next.Members = offheap.Shared[uint32](old.memory, rows)
	next.Values = offheap.Shared[float64](old.memory, rows*next.Columns+Padding)[:rows*next.Columns]
}

func (g *growth[K]) placeNewRows() error {
	g.fresh = offheap.Resident[uint32](g.old.memory, g.next.Rows())
	return g.listNewRows(g.fresh)
}

// moveOldRows merges each block's old rows with its new ones.
func (g *growth[K]) moveOldRows(columns []int) {
	old, next := g.old, g.next
	each := len(g.orders) / g.pool.Workers()
	wave := max(valuesPerWave, len(old.Values)/32)
	if g.twice {
		wave = len(next.Values)
	}
	for from, to := (Span{}), (Span{}); to.End < next.Rows(); {
		// As many rows as leave old and new together within one wave of the result's size.
		room := max(len(next.Values)-(len(old.Values)-from.End*old.Columns), to.End*next.Columns) + wave
		from, to = Span{from.End, old.Rows()}, Span{to.End, next.Rows()}
		if i := next.positionOf(room/max(next.Columns, 1)) + 1; i < len(next.stored) {
			if to.End = next.Spans[next.stored[i]].Start; i < len(old.stored) {
				from.End = old.Spans[old.stored[i]].Start
			}
		}
		offheap.Occupy(old.memory, next.Values, to.Start*next.Columns, to.End*next.Columns)
		offheap.Occupy(old.memory, next.Members, to.Start, to.End)
		next.eachPieceIn(g.pool, to, func(worker, block int, rows Span) {
			g.merge(block, rows, columns, g.orders[worker*each:][:0:each])
		})
		if to.End < next.Rows() && !g.twice {
			offheap.Discard(old.memory, old.Values, from.Start*old.Columns, from.End*old.Columns)
			offheap.Discard(old.memory, old.Members, from.Start, from.End)
		}
	}
}

// merge sorts a piece of a block, and copies its old values. Order has room for the block.
func (g *growth[K]) merge(block int, piece Span, columns []int, order []uint64) {
	const fresh = math.MaxUint32
	old, next := g.old, g.next
	var from Span
	if before := old.Outer.Find(next.Outer.keys[block]); before >= 0 {
		from = old.Spans[before]
	}
	to := next.Spans[block]
	for i, member := range old.Members[from.Start:from.End] {
		order = append(order, uint64(g.members[member])<<32|uint64(i))
	}
	for _, member := range g.fresh[to.Start : to.End-from.Len()] {
		order = append(order, uint64(member)<<32|fresh)
	}
	run, start := SortPiece(order, to, piece)
	for i, entry := range run {
		next.Members[start+i] = uint32(entry >> 32)
		if uint32(entry) == fresh {
			continue
		}
		source, target := old.Row(from.Start+int(uint32(entry))), next.Row(start+i)
		for l, column := range columns {
			if column >= 0 {
				target[l] = source[column]
			}
		}
	}
}

func (m *Matrix[K]) findMirrors(pool *parallel.Pool) {
	m.EachPiece(pool, func(_, block int, rows Span) {
		for row := rows.Start; row < rows.End; row++ {
			if image := int(m.Members[row]); image >= block {
				m.Mirrors[row] = uint32(m.From(image, block).Start - m.Spans[image].Start)
			}
		}
	})
}
