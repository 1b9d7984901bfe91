package search

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

const (
	usualStart = 200  // rows that are diagonalised densely
	wholeStart = 500  // a sector up to this size is diagonalised whole
	usualSeed  = 1200 // rows that X starts with
	wholeSeed  = 5000 // a sector up to this size is in X whole

	seedRowsPerTask = 128
)

// start is the dense solution of one class.
type start[K sparsevec.Key] struct {
	sector  *sector[K]
	class   *Class
	rows    []Row[K]
	matrix  linalg.Matrix[float64]
	values  []float64
	vectors linalg.Matrix[float64] // as rows
	err     error
}

// Start diagonalises every class on its rows of lowest diagonal, and makes the
// lowest vectors of all, with some guards, the columns of X.
func (s *Search[K]) Start() error {
	s.env.Pool.Phase("start")
	var dimensions []int
	for _, c := range s.sectors {
		dimensions = append(dimensions, c.Dimension)
	}
	if err := s.env.Budget.Reserve(StartBytes[K](s.env, s.Goal, dimensions...)); err != nil {
		return err
	}
	seeds, sizes := make([][]Row[K], len(s.sectors)), make([]int, len(s.sectors))
	if seed := func(_, i int) { seeds[i], sizes[i] = s.sectors[i].seed() }; len(s.sectors) == 1 {
		seed(0, 0) // which leaves it the pool
	} else {
		s.env.Pool.Run(len(s.sectors), seed)
	}
	var starts []*start[K]
	s.scouted = true
	for i, c := range s.sectors {
		for _, class := range c.Classes {
			class.Capacity = len(c.basis(seeds[i], class))
			starts = append(starts, &start[K]{sector: c, class: class, rows: c.basis(seeds[i][:sizes[i]], class)})
		}
		if sizes[i] < len(seeds[i]) || c.Dimension > wholeSeed { // else the start is exact
			s.scouted = false
		}
	}
	for _, st := range starts {
		st.fill()
	}
	s.env.Pool.Run(len(starts), func(_, i int) {
		st := starts[i]
		st.values, st.vectors, st.err = linalg.Lowest(st.matrix, s.States+max(s.guards(), st.sector.closeGuards()))
		st.matrix = linalg.Matrix[float64]{}
	})
	var values []float64
	for _, st := range starts {
		if st.err != nil {
			return st.err
		}
		values = append(values, st.values...)
	}
	slices.Sort(values)
	s.measureSpread(seeds, values[0])
	highest := values[min(s.States+s.guards(), len(values))-1]
	near := values[min(s.States, len(values))-1] + s.near()
	for i, c := range s.sectors {
		own := slices.DeleteFunc(slices.Clone(starts), func(st *start[K]) bool { return st.sector != c })
		if err := c.begin(seeds[i], own, highest, near); err != nil {
			return err
		}
	}
	return nil
}

// guards returns how many states beyond the wanted ones the start takes.
func (g Goal) guards() int { return max(3, 2+g.States/2) }

// closeGuards returns how many it takes of those that follow the wanted ones closely.
func (c *sector[K]) closeGuards() int {
	if c.Dimension <= wholeSeed {
		return mostClose
	}
	return c.search.guards()
}

// seedSizes returns the rows of the dense start, and those that X starts with.
func (g Goal) seedSizes(dimension int) (size, total int) {
	size = max(g.StartSize, 2*g.States)
	if g.StartSize == 0 {
		if size = max(usualStart, 6*g.States); dimension <= wholeStart {
			size = wholeStart
		}
	}
	size = min(size, dimension)
	if dimension <= wholeSeed {
		return size, dimension
	}
	return size, min(max(usualSeed, 2*size, 200*g.States), dimension)
}

// seed returns the first rows of X, and how many of them make the dense start.
func (c *sector[K]) seed() (rows []Row[K], size int) {
	size, total := c.search.seedSizes(c.Dimension)
	lowest, chosen := c.Lowest(total)
	seen := make(map[Row[K]]bool, total/2)
	rows = c.distinct(slices.Concat(lowest[:size], chosen), seen)
	return append(rows, c.distinct(lowest[size:], seen)...), len(rows)
}

// distinct keeps, in place, the first of each row and its image that has not been seen.
func (c *sector[K]) distinct(rows []Row[K], seen map[Row[K]]bool) []Row[K] {
	return slices.DeleteFunc(rows, func(row Row[K]) bool {
		known := seen[row] || seen[c.mirror(row)]
		if !known {
			seen[row] = true
		}
		return known
	})
}

func (c *sector[K]) sourceOf(rows []Row[K]) sparsevec.RowSource[K] {
	return func(visit func(K, []K)) error {
		c.eachOf(rows, func(i int, inner []K) { visit(rows[i].Outer, inner) })
		return nil
	}
}

// eachOf shares a list of rows among the workers, and gives each inner key as a list of one.
func (c *sector[K]) eachOf(rows []Row[K], visit func(i int, inner []K)) {
	parallel.Chunks(c.search.env.Pool, len(rows), seedRowsPerTask, func(_, lo, hi int) {
		inner := make([]K, 1)
		for i := lo; i < hi; i++ {
			inner[0] = rows[i].Inner
			visit(i, inner)
		}
	})
}

// mirror returns the image of a row, or the row itself if there is no such symmetry.
func (c *sector[K]) mirror(row Row[K]) Row[K] {
	if c.Parities == nil {
		return row
	}
	return Row[K]{row.Inner, row.Outer}
}

// basis returns the rows that carry a class: its own image carries no odd state.
func (c *sector[K]) basis(rows []Row[K], class *Class) []Row[K] {
	return slices.DeleteFunc(slices.Clone(rows), func(row Row[K]) bool { return class.Parity < 0 && row.Outer == row.Inner })
}

// share returns the coefficient of a row in its normalised basis vector.
func (c *sector[K]) share(row Row[K]) float64 {
	if c.mirror(row) == row {
		return 1
	}
	return math.Sqrt2 / 2
}

// fill writes the upper triangle of A in the basis (|row⟩ + parity·|image⟩)/√2.
func (st *start[K]) fill() {
	c, n := st.sector, len(st.rows)
	st.matrix = linalg.New[float64](n, n)
	c.search.env.Pool.Run(n, func(worker, i int) {
		a, column := st.rows[i], c.Column(worker, st.rows[i])
		for j, b := range st.rows[i:] {
			element := column(b)
			if image := c.mirror(b); image != b {
				element += st.class.Parity * column(image)
			}
			st.matrix.Set(i, i+j, element*c.share(b)/c.share(a))
		}
	})
}

// measureSpread sets the spread to the height of a low diagonal element above the
// lowest state, or to the coupling if that is more.
func (s *Search[K]) measureSpread(seeds [][]Row[K], lowest float64) {
	spread := math.Inf(1)
	for i, rows := range seeds {
		row := rows[min(len(rows)-1, 2*s.States+20)]
		spread = min(spread, s.sectors[i].Column(0, row)(row)-lowest)
	}
	s.spread = cmp.Or(max(spread, s.Coupling), math.Abs(s.Shift), 1)
}

// begin makes X from the seed and the start vectors up to highest. Each class also
// gets one beyond those that are near the wanted states.
func (c *sector[K]) begin(seed []Row[K], starts []*start[K], highest, near float64) error {
	var parities []float64
	counts := make([]int, len(starts))
	for i, st := range starts {
		for j, value := range st.values {
			if j == 0 || value <= highest && j < c.search.States+c.search.guards() || st.values[j-1] <= near && j < c.search.States+c.closeGuards() {
				counts[i]++
				parities = append(parities, st.class.Parity)
			}
		}
	}
	rows := c.All
	if rows == nil {
		rows = c.sourceOf(seed)
	}
	if len(parities) == 0 {
		return nil
	}
	if err := c.reshape(rows, nil, parities); err != nil {
		return err
	}
	first := 0
	for i, st := range starts {
		values := make([]float64, counts[i])
		for k, row := range st.rows {
			for j := range values {
				values[j] = st.vectors.At(j, k) * c.share(row)
			}
			c.set(row, first, values)
		}
		first += counts[i]
	}
	return c.recount(context.Background())
}

// set writes values to a row of X and to its image, from a column on. A row that is its
// own image has no share in an odd column, whatever the values say.
func (c *sector[K]) set(row Row[K], first int, values []float64) {
	image := c.mirror(row)
	own, other := c.x.Row(c.x.Find(row.Outer, row.Inner)), c.x.Row(c.x.Find(image.Outer, image.Inner))
	for j, value := range values {
		own[first+j] = value
		if c.x.Parity != nil && c.x.Parity[first+j] < 0 {
			if value = -value; image == row {
				value = 0
			}
		}
		other[first+j] = value
	}
}
