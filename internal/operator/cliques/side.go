package cliques

import (
	"slices"
	"sort"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/buckets"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

const linesPerTask = 512

// Side is the determinants on one side of a product.
type Side struct {
	Strings [2]*Strings      // by spin
	Blocks  []sparsevec.Span // by alpha string: the rows that take part
	Members []uint32         // by row: its beta string
	// Columns is nil if the rows are mirrored. Else Blocks has whole blocks within Range, and no others.
	Columns *Columns
	Range   sparsevec.Span
	// Starts, if not nil, renumbers the rows: each block's begin there.
	Starts []int
}

// Columns lists rows by beta string, and then by block.
type Columns struct {
	Spans          []sparsevec.Span // by beta string
	Blocks, Places []uint32         // each row's block, and its place in that
}

// NewColumns transposes blocks whose members are numbered below count.
func NewColumns(pool *parallel.Pool, memory *offheap.Ledger, blocks []sparsevec.Span, members []uint32, count int) *Columns {
	type cell struct{ block, place uint32 }
	c := &Columns{offheap.Shared[sparsevec.Span](memory, count), offheap.Shared[uint32](memory, len(members)), offheap.Shared[uint32](memory, len(members))}
	before := offheap.Make[int](memory, len(blocks)+1)
	defer offheap.Free(memory, before)
	parallel.Chunks(pool, len(blocks), linesPerTask, func(_, lo, hi int) {
		for block := lo; block < hi; block++ {
			before[block] = blocks[block].Len()
		}
	})
	all, tasks := sparsevec.Span{End: parallel.Scan(pool, before)}, min(len(members)/linesPerTask+1, 256)
	sorter := buckets.Count(pool, memory, tasks, tasks, func(_, task int, put func(int, cell)) {
		for block := sort.SearchInts(before, all.Part(task, tasks).Start); before[block] < all.Part(task, tasks).End; block++ {
			for i, member := range members[blocks[block].Start:blocks[block].End] {
				put(int(member%uint32(tasks)), cell{uint32(block), uint32(i)})
			}
		}
	})
	defer sorter.Free()
	cells := offheap.Shared[cell](memory, len(members))
	defer offheap.Free(memory, cells)
	sorter.Fill(0, tasks, cells)
	pool.Run(tasks, func(_, bucket int) {
		start, cells, ends := sorter.Before(bucket), cells[sorter.Before(bucket):sorter.Before(bucket+1)], make([]int, count/tasks+1)
		end := func(at cell) *int { return &ends[members[blocks[at.block].Start+int(at.place)]/uint32(tasks)] }
		for _, at := range cells {
			*end(at)++
		}
		for i, member := 0, bucket; member < count; i, member = i+1, member+tasks {
			c.Spans[member] = sparsevec.Span{Start: start, End: start + ends[i]}
			start, ends[i] = start+ends[i], start
		}
		for _, at := range cells {
			next := end(at)
			c.Blocks[*next], c.Places[*next], *next = at.block, at.place, *next+1
		}
	})
	return c
}

// Free releases the columns' memory. It may be called on nil.
func (c *Columns) Free(memory *offheap.Ledger) {
	if c != nil {
		offheap.Free(memory, c.Spans)
		offheap.Free(memory, c.Blocks)
		offheap.Free(memory, c.Places)
	}
}

// column returns the rows of a beta string that take part, as a range of the Columns.
func (s *Side) column(number uint32) sparsevec.Span {
	all := s.Columns.Spans[number]
	if s.Range.Len() == len(s.Blocks) {
		return all
	}
	from := func(block int) int {
		skipped, _ := slices.BinarySearch(s.Columns.Blocks[all.Start:all.End], uint32(block))
		return all.Start + skipped
	}
	return sparsevec.Span{Start: from(s.Range.Start), End: from(s.Range.End)}
}

// length returns the number of rows that have a string of some spin.
func (s *Side) length(spin int, number uint32) int {
	if spin == ham.Alpha {
		return s.Blocks[number].Len()
	}
	return s.column(number).Len()
}

// start returns the number of the first row of a block.
func (s *Side) start(block uint32) int {
	if s.Starts != nil {
		return s.Starts[block]
	}
	return s.Blocks[block].Start
}

// ColumnBytes returns the memory that it takes to make the columns of so many rows and beta strings.
func ColumnBytes(rows, count int) int64 {
	return offheap.Size[uint32](4*rows) + offheap.Size[sparsevec.Span](count)
}

// Free releases all arrays of a side that owns them.
func (s *Side) Free(memory *offheap.Ledger) {
	for _, strings := range s.Strings {
		strings.Free(memory)
	}
	offheap.Free(memory, s.Blocks)
	offheap.Free(memory, s.Members)
	s.Columns.Free(memory)
}
