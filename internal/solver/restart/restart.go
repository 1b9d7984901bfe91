// Package restart stores a search in a checkpoint, and reads it back. The format is
// described in docs/running-big.md.
package restart

import (
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/files/checkpoint"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/system/budget"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

const (
	chunkBytes = 1 << 20
	// A worker holds one chunk, which may be a row too long, and some rows of it decoded.
	workerBytes = 2 * chunkBytes
)

func rowBytes[K sparsevec.Key](columns int) int { return int(offheap.Size[K](2)) + 8*columns }

// chunk is a range of the computed rows of a sector.
type chunk[K sparsevec.Key] struct {
	x      *sparsevec.Matrix[K]
	before []int // computed rows before each block
	first  int
}

// Save writes a search under a header, whose Shift, Search and Vectors it fills in.
func Save[K sparsevec.Key](pool *parallel.Pool, memory *budget.Budget, path string, header Header, s *search.Search[K]) error {
	header.Shift, header.Search = s.Shift(), recordOf(s.Snapshot())
	var chunks []chunk[K]
	var sizes []int
	for sector := range header.Search.Sectors {
		x := s.X(sector)
		before := offheap.Make[int](&memory.Ledger, len(x.Spans)+1)
		defer offheap.Free(&memory.Ledger, before)
		parallel.Chunks(pool, len(x.Spans), 1024, func(_, lo, hi int) {
			for block := lo; block < hi; block++ {
				before[block] = x.Computed(block).Len()
			}
		})
		rows, size := parallel.Scan(pool, before), rowBytes[K](x.Columns)
		stored := extent{Parities: space.ParitiesOf(x)}
		for first, each := 0, chunkBytes/size+1; first < rows; first += each {
			chunks, sizes = append(chunks, chunk[K]{x, before, first}), append(sizes, min(each, rows-first)*size)
			stored.Chunks++
		}
		header.Vectors = append(header.Vectors, stored)
	}
	defer memory.Staff(pool, memory.Room(), workerBytes)()
	return checkpoint.Write(pool, &memory.Ledger, path, header, sizes, func(_, i int, buffer []byte) { chunks[i].encode(buffer) })
}

// encode fills a buffer with rows: two keys, and then the values.
func (c chunk[K]) encode(buffer []byte) {
	put := func(word uint64) {
		binary.LittleEndian.PutUint64(buffer, word)
		buffer = buffer[8:]
	}
	block, _ := slices.BinarySearch(c.before, c.first+1)
	for block, skip := block-1, c.first-c.before[block-1]; len(buffer) > 0; block, skip = block+1, 0 {
		rows := c.x.Computed(block)
		for row := rows.Start + skip; row < rows.End && len(buffer) > 0; row++ {
			for _, key := range [2]K{c.x.Outer.Keys()[block], c.x.Inner.Keys()[c.x.Members[row]]} {
				for i := 0; i < len(key); i++ {
					put(key[i])
				}
			}
			for _, value := range c.x.Row(row) {
				put(math.Float64bits(value))
			}
		}
	}
}

// File is an open checkpoint.
type File struct {
	Header
	path string
	file *checkpoint.File
}

// Misfit is the error for a checkpoint of another shape.
type Misfit struct {
	Shape string
	error
}

// Open reads the header of a checkpoint whose rows must have one of some shapes.
func Open(path string, shapes ...string) (*File, error) {
	f := &File{path: path}
	var err error
	if f.file, err = checkpoint.Open(path, &f.Header); err != nil {
		return nil, err
	}
	chunks, valid := 0, true
	for _, extent := range f.Vectors {
		chunks += extent.Chunks
		valid = valid && extent.Chunks >= 0
	}
	switch {
	case !slices.Contains(shapes, f.Shape):
		err = Misfit{f.Shape, fmt.Errorf("%s: the checkpoint is for %s, but this run has %s", path, f.Shape, shapes[0])}
	case !valid || chunks != f.file.Chunks() || len(f.Vectors) != len(f.Search.Sectors):
		err = fmt.Errorf("%s: the checkpoint's header does not match its content", path)
	}
	if err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

// Close releases the file.
func (f *File) Close() { _ = f.file.Close() } // it was only read

// Resumes returns an error unless the checkpoint is of this very problem.
func (f *File) Resumes(identity Identity) error {
	const hint = "it can start this run (start-from) but not resume it"
	switch {
	case f.Hamiltonian != identity.Hamiltonian:
		return fmt.Errorf("%s: the checkpoint is of another Hamiltonian; %s", f.path, hint)
	case f.States != identity.States:
		return fmt.Errorf("%s: the checkpoint is for %d states, not %d; %s", f.path, f.States, identity.States, hint)
	}
	return nil
}

// Origin returns the search that was saved. Its vectors are streamed from the file.
func Origin[K sparsevec.Key](ctx context.Context, pool *parallel.Pool, memory *budget.Budget, f *File) search.Origin[K] {
	return search.Origin[K]{Snapshot: f.Snapshot(), Vectors: Vectors[K](ctx, pool, memory, f)}
}

// Vectors returns those of each sector.
func Vectors[K sparsevec.Key](ctx context.Context, pool *parallel.Pool, memory *budget.Budget, f *File) []space.Vectors[K] {
	all, next := make([]space.Vectors[K], len(f.Vectors)), 0
	decoders := make([]decoder[K], pool.Workers())
	for sector, extent := range f.Vectors {
		first, columns := next, len(extent.Parities)
		next += extent.Chunks
		count := f.file.Bytes(first, extent.Chunks) / rowBytes[K](columns)
		all[sector] = space.Vectors[K]{Parities: extent.Parities, Count: count, Rows: func(visit func(int, K, []K, []float64)) error {
			defer memory.Staff(pool, memory.Room()/2, workerBytes)() // visit may need memory too
			return f.file.Read(pool, &memory.Ledger, first, extent.Chunks, func(worker, chunk int, data []byte) error {
				if len(data)%rowBytes[K](columns) != 0 {
					return fmt.Errorf("chunk %d does not hold whole rows", chunk)
				}
				decoders[worker].decode(worker, data, columns, visit)
				return ctx.Err()
			})
		}}
	}
	return all
}

type decoder[K sparsevec.Key] struct {
	inners []K
	values []float64
}

// decode passes on the rows of a chunk in runs that share a block.
func (d *decoder[K]) decode(worker int, data []byte, columns int, visit func(int, K, []K, []float64)) {
	const longestRun = 1024
	get := func() uint64 {
		word := binary.LittleEndian.Uint64(data)
		data = data[8:]
		return word
	}
	var current K
	flush := func() {
		if len(d.inners) > 0 {
			visit(worker, current, d.inners, d.values)
		}
		d.inners, d.values = d.inners[:0], d.values[:0]
	}
	for len(data) > 0 {
		var keys [2]K
		for j := range keys {
			for i := 0; i < len(keys[j]); i++ {
				keys[j][i] = get()
			}
		}
		if keys[0] != current || len(d.inners) == longestRun {
			flush()
		}
		current, d.inners = keys[0], append(d.inners, keys[1])
		for range columns {
			d.values = append(d.values, math.Float64frombits(get()))
		}
	}
	flush()
}
