package davidson

import (
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
)

const (
	// A stretch of every vector stays in the cache while it is used several times.
	stretch = 16 * kernel.TileWidth
	// A task has at least so many stretches, and a loop at most so many tasks.
	fewestStretches, mostTasks = 4, 1024
)

// tall does linear algebra on long vectors, in tasks that depend on their length alone.
type tall struct {
	pool    *parallel.Pool
	memory  *offheap.Ledger
	length  int
	buffers []buffer // by worker
}

// buffer is on the Go heap: it grows while vectors are overwritten, when no refusal may come.
type buffer struct {
	values []float64
	rows   [][]float64
	_      [80]byte // no false sharing
}

// WorkerBytes bounds a worker's own memory for a basis of so many vectors.
func WorkerBytes(vectors int) int64 {
	return offheap.Size[float64]((vectors + kernel.BandHeight) * stretch * 5 / 4)
}

func newTall(pool *parallel.Pool, memory *offheap.Ledger, length int) tall {
	return tall{pool, memory, length, make([]buffer, pool.Workers())}
}

// sum calls body with every stretch of so many vectors, and sets out to the total of what it adds to its sums.
func (t *tall) sum(vectors int, out []float64, body func(worker, first, last int, sums []float64)) {
	t.pool.Moved(offheap.Size[float64](vectors * t.length))
	each := stretch * max(fewestStretches, t.length/stretch/mostTasks)
	parallel.Sum(t.pool, (t.length+each-1)/each, out, func(worker, task int, sums []float64) {
		for first := task * each; first < min((task+1)*each, t.length); first += stretch {
			body(worker, first, min(first+stretch, t.length), sums)
		}
	})
}

// combination is some linear combinations of vectors, laid out for kernel.Bands.
type combination struct {
	count   int
	factors []float64
	depths  []int
	vectors [][]float64
}

// newCombination takes the factors on the first vectors from each row of a matrix.
func newCombination(rows linalg.Matrix[float64], vectors [][]float64) combination {
	const height = kernel.BandHeight
	c := combination{count: rows.Rows, depths: make([]int, (rows.Rows+height-1)/height), vectors: vectors[:rows.Cols]}
	c.factors = make([]float64, len(c.depths)*height*rows.Cols)
	for i := range rows.Rows {
		c.depths[i/height] = rows.Cols
		for k, factor := range rows.Row(i) {
			c.factors[(i/height*rows.Cols+k)*height+i%height] = factor
		}
	}
	return c
}

// apply returns a stretch of each combination, in the worker's buffer.
func (t *tall) apply(worker int, c combination, first, last int) [][]float64 {
	b := &t.buffers[worker]
	size := len(c.depths) * kernel.BandHeight * stretch
	b.values, b.rows = slices.Grow(b.values[:0], size)[:size], b.rows[:0]
	kernel.Bands(b.values, stretch, c.factors, c.depths, c.vectors, first, last-first)
	for i := range c.count {
		b.rows = append(b.rows, b.values[i*stretch:][:last-first])
	}
	return b.rows
}

// combine writes a combination of the vectors for each row of a matrix. It may overwrite them.
func (t *tall) combine(rows linalg.Matrix[float64], vectors, out [][]float64) {
	c := newCombination(rows, vectors)
	t.sum(rows.Cols+rows.Rows, nil, func(worker, first, last int, _ []float64) {
		for i, values := range t.apply(worker, c, first, last) {
			copy(out[i][first:], values)
		}
	})
}

// norms returns that of each combination.
func (t *tall) norms(c combination) []float64 {
	norms := make([]float64, c.count)
	t.sum(len(c.vectors), norms, func(worker, first, last int, sums []float64) {
		rows := t.apply(worker, c, first, last)
		for i, values := range rows {
			kernel.Overlaps(sums[i:], values, rows[i:i+1], 0)
		}
	})
	for i, square := range norms {
		norms[i] = math.Sqrt(square)
	}
	return norms
}

// overlaps returns the dot products of some vectors, by row, with others. Before, unless nil, is
// called for each stretch before that is read.
func (t *tall) overlaps(left, right [][]float64, before func(worker, first, last int)) linalg.Matrix[float64] {
	overlaps := linalg.New[float64](len(left), len(right))
	read := len(left) + len(right)
	if before != nil {
		read += 2 * len(right) // a residual
	}
	t.sum(read, overlaps.Data, func(worker, first, last int, sums []float64) {
		if before != nil {
			before(worker, first, last)
		}
		for i, vector := range left {
			kernel.Overlaps(sums[i*len(right):], vector[first:last], right, first)
		}
	})
	return overlaps
}
