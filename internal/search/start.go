package search

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/search/policy"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// StartBytes bounds the memory that the first level of a search over sectors of these
// dimensions takes.
func StartBytes(memory space.Memory, tuning *policy.Tuning, goal Goal, dimensions ...int) (bytes int64) {
	record, rows := policy.Record{Goal: goal, Tuning: tuning}, 0
	for _, dimension := range dimensions {
		diagonalised, seed := record.SeedSizes(dimension)
		bytes, rows = bytes+3*offheap.Size[float64](diagonalised*diagonalised), rows+seed
	}
	return bytes + memory.StartBytes(rows, record.FirstColumns(goal.States))
}

// seed is the first rows of a sector, one of each mirrored pair.
type seed[K sparsevec.Key] struct {
	rows         []space.Row[K]
	diagonalised int // how many of the first make the start
}

// start is the solution of one class on the diagonalised rows.
type start[K sparsevec.Key] struct {
	part    *part[K]
	parity  float64
	rows    []space.Row[K]
	matrix  linalg.Matrix[float64]
	values  []float64
	vectors linalg.Matrix[float64] // as rows
	err     error
}

// Start loads a new search with its seeds.
func (s *Search[K]) Start() error {
	origin, err := s.seeds()
	if err != nil {
		return err
	}
	return s.Load(context.Background(), origin)
}

// seeds diagonalises every class on its rows of lowest diagonal. The lowest vectors of all, with
// some guards, are the origin.
func (s *Search[K]) seeds() (origin Origin[K], err error) {
	s.env.Pool.Phase("start")
	var dimensions []int
	for _, p := range s.parts {
		dimensions = append(dimensions, p.sector.Dimension)
	}
	if err := s.env.Budget.Reserve(StartBytes(s.matrix.Memory, s.env.Tuning, s.record.Goal, dimensions...)); err != nil {
		return origin, err
	}
	seeds := make([]seed[K], len(s.parts))
	if find := func(_, i int) { seeds[i] = s.parts[i].seed() }; len(seeds) == 1 {
		find(0, 0) // which leaves it the pool
	} else {
		s.env.Pool.Run(len(seeds), find)
	}
	starts, values, err := s.diagonalise(seeds)
	if err != nil {
		return origin, err
	}
	s.record.EnergyScale = s.measureScale(seeds, values[0])
	origin.Snapshot = Snapshot{EnergyScale: s.record.EnergyScale, Phase: policy.Growing, Courses: s.Snapshot().Courses}
	for i, p := range s.parts {
		if seeds[i].diagonalised < len(seeds[i].rows) || p.sector.Dimension > s.record.Tuning.Start.SeedWhole { // else the start is exact
			origin.Phase, origin.Rivals.Due = policy.Scouting, true
		}
		own := slices.DeleteFunc(slices.Clone(starts), func(st *start[K]) bool { return st.part != p })
		origin.Vectors = append(origin.Vectors, p.startVectors(seeds[i], own, values))
	}
	return origin, nil
}

func (p *part[K]) seed() seed[K] {
	size, total := p.search.record.SeedSizes(p.sector.Dimension)
	lowest := p.sector.Lowest(total)
	seen := make(map[space.Row[K]]bool, total/2)
	rows := p.sector.distinct(slices.Concat(lowest[:size], p.sector.Chosen), seen)
	return seed[K]{append(rows, p.sector.distinct(lowest[size:], seen)...), len(rows)}
}

// diagonalise solves the start of every class, and also returns all their eigenvalues, ascending.
func (s *Search[K]) diagonalise(seeds []seed[K]) (starts []*start[K], values []float64, err error) {
	for i, p := range s.parts {
		for _, class := range p.record.Classes {
			class.Capacity = len(carriers(seeds[i].rows, class.Parity))
			st := &start[K]{part: p, parity: class.Parity, rows: carriers(seeds[i].rows[:seeds[i].diagonalised], class.Parity)}
			st.fill(s.env.Pool)
			starts = append(starts, st)
		}
	}
	s.env.Pool.Run(len(starts), func(_, i int) {
		st := starts[i]
		st.values, st.vectors, st.err = linalg.LowestPolling(st.matrix, st.part.record.MostStartVectors(), s.env.Pool.Poll)
		st.matrix = linalg.Matrix[float64]{}
	})
	for _, st := range starts {
		values, err = append(values, st.values...), cmp.Or(err, st.err)
	}
	slices.Sort(values)
	return starts, values, err
}

// carries reports whether a row has a share in states of a parity: one that is its own
// image has none in odd ones.
func carries[K sparsevec.Key](row space.Row[K], parity float64) bool {
	return parity > 0 || row != row.Image()
}

func carriers[K sparsevec.Key](rows []space.Row[K], parity float64) []space.Row[K] {
	return slices.DeleteFunc(slices.Clone(rows), func(row space.Row[K]) bool { return !carries(row, parity) })
}

// distinct keeps, in place, the first of each row and its image that has not been seen.
func (c Submatrix[K]) distinct(rows []space.Row[K], seen map[space.Row[K]]bool) []space.Row[K] {
	return slices.DeleteFunc(rows, func(row space.Row[K]) bool {
		known := seen[row] || seen[c.mirror(row)]
		if !known {
			seen[row] = true
		}
		return known
	})
}

// mirror returns the image of a row, or the row itself if there is no such symmetry.
func (c Submatrix[K]) mirror(row space.Row[K]) space.Row[K] {
	if c.Parities == nil {
		return row
	}
	return row.Image()
}

// share returns the coefficient of a row in its normalised basis vector.
func (c Submatrix[K]) share(row space.Row[K]) float64 {
	if c.mirror(row) == row {
		return 1
	}
	return math.Sqrt2 / 2
}

// fill writes the upper triangle of A in the basis (|row⟩ + parity·|image⟩)/√2.
func (st *start[K]) fill(pool *parallel.Pool) {
	c, n := st.part.sector, len(st.rows)
	st.matrix = linalg.New[float64](n, n)
	pool.Run(n, func(worker, i int) {
		a, column := st.rows[i], c.Column(worker, st.rows[i])
		for j, b := range st.rows[i:] {
			element := column(b)
			if image := c.mirror(b); image != b {
				element += st.parity * column(image)
			}
			st.matrix.Set(i, i+j, element*c.share(b)/c.share(a))
		}
	})
}

// measureScale returns the height of a low diagonal element above the lowest state, or the
// coupling if that is more.
func (s *Search[K]) measureScale(seeds []seed[K], lowest float64) float64 {
	height := math.Inf(1)
	for i, seed := range seeds {
		row := seed.rows[min(len(seed.rows)-1, s.record.ScaleRow())]
		height = min(height, s.parts[i].sector.Column(0, row)(row)-lowest)
	}
	return cmp.Or(max(height, s.matrix.Coupling), math.Abs(s.matrix.Shift), 1)
}

// startVectors returns the first columns of a sector, given the eigenvalues of all starts.
func (p *part[K]) startVectors(seed seed[K], starts []*start[K], all []float64) space.Vectors[K] {
	for _, st := range starts {
		st.values = st.values[:p.record.StartVectors(st.values, all)]
	}
	vectors := p.listStarts(seed.rows[:seed.diagonalised], starts)
	if vectors.Count, vectors.Support = len(seed.rows), p.sector.All; vectors.Support == nil {
		vectors.Support = space.SourceOf(p.search.env.Pool, seed.rows)
	}
	return vectors
}

// listStarts returns the vectors of some starts, each of which has those of the rows that carry its parity.
func (p *part[K]) listStarts(rows []space.Row[K], starts []*start[K]) space.Vectors[K] {
	var parities []float64
	for _, st := range starts {
		parities = append(parities, slices.Repeat([]float64{st.parity}, len(st.values))...)
	}
	values, first := linalg.New[float64](len(rows), len(parities)), 0
	for _, st := range starts {
		k := 0
		for i, row := range rows {
			if carries(row, st.parity) {
				for j := range st.values {
					values.Set(i, first+j, st.vectors.At(j, k)*p.sector.share(row))
				}
				k++
			}
		}
		first += len(st.values)
	}
	return space.Listed(p.search.env.Pool, parities, rows, values.Data)
}
