package perturb

import (
	"context"
	"math"

	"github.com/wtpm-fci/wtpm/internal/numeric/share"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// A block of Y takes about the share of a pass that its block has of X, which may be a tenth. So the
// largest are summed in parts, each with some of the terms. The sums of a part are sorted into as
// many slices by the hashes of their rows, and a second task adds up one slice of all parts.
const (
	// A block is heavy, and has its own tasks, from this share of X on.
	heavyShare = 1.0 / 4096
	// A part stands for this share of X, and for at least so many rows.
	partShare, fewestInPart = 1.0 / 2048, 16
)

// heavy is such a block.
type heavy[K sparsevec.Key] struct {
	block int
	key   K
	links []uint64
	parts [][]partial[K] // nil if it is summed at once
}

// partial is what the accumulator has held of a part.
type partial[K sparsevec.Key] struct {
	memory *offheap.Ledger
	keys   []K
	values []float64
	starts []int // by slice
}

// countHeavy returns how many of the first blocks of X are heavy.
func countHeavy(x *sparsevec.Blocks) (count int) {
	for count < len(x.Spans) && x.Spans[count].Len() >= max(int(heavyShare*float64(x.Rows())), fewestInPart) {
		count++
	}
	return count
}

func (p *Pass[K]) partsOf(block int) int {
	return p.X.Spans[block].Len() / max(int(partShare*float64(p.X.Rows())), fewestInPart)
}

// sumParts fills the parts of those blocks that have several. If they do not all fit, none has any.
func (p *Pass[K]) sumParts(ctx context.Context, blocks []heavy[K]) {
	type task struct {
		*heavy[K]
		part share.Share
	}
	var tasks []task
	for i := range blocks {
		if parts := p.partsOf(blocks[i].block); parts > 1 {
			blocks[i].parts = make([][]partial[K], parts)
			for part := range parts {
				tasks = append(tasks, task{&blocks[i], share.Share{Index: part, Of: parts}})
			}
		}
	}
	room := allowance{limit: p.listed.limit / 4}
	p.Pool.Run(len(tasks), func(worker, i int) {
		t, w := tasks[i], p.worker(worker)
		p.sum(ctx, worker, t.key, t.links, t.part, share.All, func(keys []K, values []float64) {
			if room.take(offheap.Size[K](len(keys)) + offheap.Size[float64](len(values))) {
				t.parts[t.part.Index] = append(t.parts[t.part.Index], slice(w.memory, keys, values, t.part.Of))
			}
		})
	})
	if room.exceeded() {
		freeParts(blocks)
	}
}

// slice returns a copy of some sums, sorted into so many slices.
func slice[K sparsevec.Key](memory *offheap.Ledger, keys []K, values []float64, slices int) partial[K] {
	out := partial[K]{memory, offheap.Make[K](memory, len(keys)), offheap.Make[float64](memory, len(values)), make([]int, slices+2)}
	sliceOf := func(key K) int { return int(sparsevec.Hash(key) >> 8 & math.MaxUint16 * uint64(slices) >> 16) }
	for _, key := range keys {
		out.starts[sliceOf(key)+2]++
	}
	for i := range slices {
		out.starts[i+2] += out.starts[i+1]
	}
	columns := len(values) / max(len(keys), 1)
	for i, key := range keys {
		next := &out.starts[sliceOf(key)+1]
		out.keys[*next] = key
		copy(out.values[*next*columns:], values[i*columns:][:columns])
		*next++
	}
	return out
}

// visitHeavy offers the rows of one slice of a block, or all if it has no parts.
func (p *Pass[K]) visitHeavy(ctx context.Context, worker int, h *heavy[K], slice int) {
	if h.parts == nil {
		p.visit(ctx, worker, h.key, h.block, h.links)
		return
	}
	w := p.worker(worker)
	w.sums.Reset(math.MaxInt32, 0, 1)
	for _, partials := range h.parts {
		for _, part := range partials {
			w.source.Values = part.values
			for i := part.starts[slice]; i < part.starts[slice+1]; i++ {
				w.sums.Add(sparsevec.Term[K]{Key: part.keys[i], Factor: 1, Row: i})
			}
			w.sums.Rows() // before the source changes
		}
	}
	keys, y, _ := w.sums.Rows()
	p.offer(worker, h.key, h.block, keys, y)
}

func freeParts[K sparsevec.Key](blocks []heavy[K]) {
	for i := range blocks {
		for _, partials := range blocks[i].parts {
			for _, part := range partials {
				offheap.Free(part.memory, part.keys)
				offheap.Free(part.memory, part.values)
			}
		}
		blocks[i].parts = nil
	}
}
