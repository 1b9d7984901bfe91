package search

import (
	"math/bits"

	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// What a row takes with its indexes, while rows are about as many as strings.
const startBytesPerRow = 2048

// accumulator returns how many rows of Y a worker may hold, and their memory, beside an
// X of the given shape. Only under a tight cap does that depend on the workers.
func accumulator[K sparsevec.Key](env Environment, rows, columns int) (most int, bytes int64) {
	each := (offheap.Size[K](1) + offheap.Size[float64](1+columns)) * 3 / 2
	most = 1 << bits.Len(uint(max(1<<16, rows>>11)))
	for most > 1<<12 && int64(most*env.Pool.Workers())*each > env.Budget.Limit()/8 {
		most /= 2
	}
	return most - 1, int64(most) * each
}

// workerBytes bounds the workers' own memory for an X of the given shape.
func workerBytes[K sparsevec.Key](env Environment, rows, columns int) int64 {
	_, bytes := accumulator[K](env, rows, columns)
	return int64(env.Pool.Workers()) * bytes
}

// StartBytes bounds the memory that the first level of a search over sectors of these
// dimensions takes.
func StartBytes[K sparsevec.Key](env Environment, goal Goal, dimensions ...int) int64 {
	columns := goal.States + goal.guards() + 2*scouts
	total := workerBytes[K](env, 0, columns)
	for _, dimension := range dimensions {
		size, rows := goal.seedSizes(dimension)
		total += 3*offheap.Size[float64](size*size) + offheap.Size[float64](rows*2*columns) + startBytesPerRow*int64(rows)
	}
	return total
}

// matrixBytes returns the memory of a row of X itself.
func matrixBytes(columns int) float64 { return float64(8 + 8*columns) }

// rest frees what only sweeps need, so that a pass or a growth can have its pages.
func (c *sector[K]) rest() {
	c.batch.Unbind()
	s, used := c.search, c.search.env.Budget.Used()
	c.Operator.FreeScratch()
	c.resting, s.scratch = true, max(s.scratch, used-s.env.Budget.Used())
}

// wake prepares for sweeps. X must be settled, but for rows of zeros and columns that are not kept.
func (c *sector[K]) wake(kept []int) {
	used := c.search.env.Budget.Used()
	c.batch.Bind(&c.x.Blocks, c.Operator, kept)
	c.resting, c.buffers = false, c.search.env.Budget.Used()-used
}

// lent returns the bytes that sweeps have given up, and will take again.
func (s *Search[K]) lent() int64 {
	bytes := s.scratch
	for _, c := range s.sectors {
		if c.resting {
			bytes += c.buffers
		}
	}
	return bytes
}

// room returns how many more bytes may be taken, and kept during sweeps.
func (s *Search[K]) room() int64 { return s.env.Budget.Room() - s.lent() }

// needed returns the bytes of the sectors as if none rested, and none had conjugate directions.
func (s *Search[K]) needed() int64 {
	bytes := s.env.Budget.Used() + s.lent() - s.baseline
	for _, c := range s.open() {
		if c.batch.Conjugated() {
			bytes -= c.batch.ConjugateBytes()
		}
	}
	return bytes
}

// affords reports whether memory allows a sector more columns.
func (s *Search[K]) affords(c *sector[K], columns int) bool {
	total := c.x.Columns + columns
	return offheap.Size[float64](2*c.x.Rows()*total)+workerBytes[K](s.env, c.x.Rows(), total) < s.room()
}

// affordableRows returns how many rows a sector may add, so that the next level and
// the growth itself both fit.
//
// Everything but X and the candidates is taken to grow in proportion to the rows. It
// grows more slowly, but its hash tables double in steps, hence the margin.
func (s *Search[K]) affordableRows(c *sector[K]) int {
	const margin = 1.3
	var stored, candidates float64
	for _, other := range s.sectors {
		stored += float64(other.x.Rows()) * matrixBytes(other.x.Columns)
		if other.pass != nil {
			candidates += float64(other.pass.Bytes())
		}
	}
	rows, own := float64(c.x.Rows()), float64(c.pass.Bytes())
	room := float64(s.room())
	indexes := max(float64(s.needed())-stored-candidates, 0) / float64(s.Rows())
	sorting := float64(c.x.SortingBytes(s.env.Pool.Workers())) / rows
	perRow := matrixBytes(c.x.Columns) + margin*indexes
	level := (room + own - (margin-1)*indexes*rows - max(float64(workerBytes[K](s.env, 4*c.x.Rows(), c.x.Columns)), 4*sorting*rows)) / perRow
	// While X grows the indexes and the buffers of sweeps are gone, but the candidates and a wave of X are not.
	freed := float64(s.scratch+c.buffers) + max(indexes*rows-float64(s.lent()), 0)/2
	growth := (room + freed - rows*(4+sorting+matrixBytes(c.x.Columns)/32) - 4<<20) / (matrixBytes(c.x.Columns) + sorting + indexes/2)
	return int(max(min(level, growth), 0))
}

// resumeBytes returns what a level on the rows of a checkpoint takes. That must be no more
// than affordableRows planned for, or a run could not go on under the cap that it had.
func (s *Search[K]) resumeBytes(snapshot Snapshot, vectors []Vectors[K]) int64 {
	const passBytesPerRow = 20
	rows := 0
	for i, c := range s.sectors {
		if rows += vectors[i].Count; c.Parities != nil {
			rows += vectors[i].Count
		}
	}
	return snapshot.Bytes + passBytesPerRow*int64(rows) + workerBytes[K](s.env, rows, s.States)
}
