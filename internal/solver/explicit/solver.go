package explicit

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/space/sparse"
	"github.com/wtpm-fci/wtpm/parallel"
)

// Up to this dimension every row is looked at; beyond it, as many are sampled.
const mostScanned = 1 << 26

// Solver is a search on one matrix.
type Solver struct {
	*search.Search[Key]
	form   *realForm
	env    search.Environment
	starts []int
	digest string
}

// New returns a solver that has not begun. Starts are rows for the start space. If
// relative is set, the goal's tolerance shrinks with a matrix of small elements, and
// grows with one so large that rounding would not allow it.
func New[T ham.Scalar](env search.Environment, goal search.Goal, matrix ham.Operator[T], starts []int, relative bool) (*Solver, error) {
	form := newRealForm(matrix, env.Pool.Workers())
	s := &Solver{form: form, env: env}
	for _, i := range starts {
		for part := range form.copies {
			s.starts = append(s.starts, i*form.copies+part)
		}
	}
	goal.States *= form.copies
	first := s.lowest(1)[0]
	m := search.Matrix[Key]{Shift: form.diagonal(first)}
	rows, values := form.column(0, first)
	for k, i := range rows {
		if i != first {
			m.Coupling = max(m.Coupling, math.Abs(values[k]))
		}
	}
	size := max(m.Coupling, math.Abs(m.Shift))
	if size > 1e100 || size < 1e-100 && size > 0 { // the objective has their squares, and its search their cubes
		return nil, fmt.Errorf("the matrix has elements of about %.0e, outside the range from 1e-100 to 1e100: scale it", size)
	}
	if relative && size > 0 {
		goal.Tolerance = max(goal.Tolerance*min(1, size), 1e-10*size)
	}
	family := sparse.NewFamily[Key](env.Environment)
	m.Memory, m.Sectors = family, []search.Submatrix[Key]{s.sector(family, goal, m.Shift)}
	if m.Sectors[0].Dense = s.offerDense(m.Shift); m.Sectors[0].Dense == nil && goal.Kind == search.Dense {
		return nil, fmt.Errorf("a dense space takes a matrix of at most %d rows", mostScanned/form.copies)
	}
	s.Search = search.New(env, goal, m)
	return s, nil
}

func (s *Solver) sector(family *sparse.Family[Key], goal search.Goal, shift float64) search.Submatrix[Key] {
	form, pool := s.form, s.env.Pool
	newOperator := func() sparse.Operator[Key] {
		return &operator{realForm: form, shift: shift, pool: pool, memory: &s.env.Budget.Ledger, team: s.env.Team}
	}
	sector := search.Submatrix[Key]{
		Open:      family.Add(newOperator),
		Dimension: form.dimension,
		Lowest:    func(n int) []space.Row[Key] { return rowsOf(s.lowest(n)) },
		Chosen:    rowsOf(s.starts),
		Column: func(worker int, a space.Row[Key]) func(space.Row[Key]) float64 {
			j := join(a.Outer, a.Inner)
			rows, values := form.column(worker, j)
			elements := make(map[int]float64, len(rows)+1)
			for k, i := range rows {
				elements[i] = values[k]
			}
			elements[j] = form.diagonal(j) - shift
			return func(b space.Row[Key]) float64 { return elements[join(b.Outer, b.Inner)] }
		},
	}
	// The states of a general matrix need not be sparse, and selection would creep
	// through them. So X takes every row if it can.
	if bytes := 48 * int64(goal.States+8); form.dimension <= mostScanned && s.env.Budget.Fits(int64(form.dimension)*bytes) {
		inners := make([]Key, blockRows)
		for i := range inners {
			inners[i] = Key{uint64(i)}
		}
		sector.All = func(visit func(int, Key, []Key)) error {
			parallel.Chunks(pool, form.dimension, 64*blockRows, func(worker, lo, hi int) {
				for ; lo < hi; lo += blockRows {
					outer, _ := split(lo)
					visit(worker, outer, inners[:min(blockRows, hi-lo)])
				}
			})
			return nil
		}
	}
	return sector
}

func rowsOf(indices []int) []space.Row[Key] {
	rows := make([]space.Row[Key], len(indices))
	for k, i := range indices {
		rows[k].Outer, rows[k].Inner = split(i)
	}
	return rows
}

// scanned returns the k-th of the rows that are looked at: the first and the last few,
// and others evenly between.
func (s *Solver) scanned(k int) int {
	const end = mostScanned / 4
	switch n := s.form.dimension; {
	case n <= mostScanned || k < end:
		return k
	case k >= mostScanned-end:
		return n - (mostScanned - k)
	default:
		return end + (k-end)*((n-2*end)/(mostScanned-2*end))
	}
}

// lowest returns the n rows of lowest diagonal, in ascending order.
func (s *Solver) lowest(n int) []int {
	type entry struct {
		diagonal float64
		index    int
	}
	var entries []entry
	ceiling := math.Inf(1)
	trim := func() {
		slices.SortStableFunc(entries, func(a, b entry) int { return cmp.Compare(a.diagonal, b.diagonal) })
		entries = entries[:min(n, len(entries))]
	}
	for k := range min(s.form.dimension, mostScanned) {
		i := s.scanned(k)
		if diagonal := s.form.diagonal(i); !(diagonal >= ceiling) {
			if entries = append(entries, entry{diagonal, i}); len(entries) == 2*n {
				trim()
				ceiling = entries[n-1].diagonal
			}
		}
	}
	trim()
	indices := make([]int, len(entries))
	for k, e := range entries {
		indices[k] = e.index
	}
	return indices
}

// Begin starts from the rows of lowest diagonal.
func (s *Solver) Begin() error { return s.Start() }

// Close frees the solver's memory.
func (s *Solver) Close() { s.Free() }

// distinct keeps one of each eigenvalue's copies.
func distinct[T any](values []T, copies int) []T {
	var kept []T
	for k := 0; k < len(values); k += copies {
		kept = append(kept, values[k])
	}
	return kept
}

// Bounds returns the Ritz values of the wanted states.
func (s *Solver) Bounds() []float64 { return distinct(s.Search.Bounds(), s.form.copies) }

// Estimates returns every state that is carried, the wanted ones first.
func (s *Solver) Estimates() []search.State { return distinct(s.Search.Estimates(), s.form.copies) }

// Rows returns the number of the matrix's rows that X holds.
func (s *Solver) Rows() int { return (s.Search.Rows() + s.form.copies - 1) / s.form.copies }

// RowOf returns the search's row for the real (0) or the imaginary (1) part of a row of the matrix.
func (s *Solver) RowOf(index, part int) (row space.Row[Key]) {
	row.Outer, row.Inner = split(index*s.form.copies + part)
	return row
}

// IndexOf leads back from RowOf.
func (s *Solver) IndexOf(row space.Row[Key]) int { return join(row.Outer, row.Inner) / s.form.copies }

// Conclude gives the states their final form.
func (s *Solver) Conclude() error {
	err := s.Search.Conclude()
	if err == nil && s.form.copies == 2 {
		s.separatePhases()
	}
	return err
}

// Outcomes describes the wanted states, after Conclude.
func (s *Solver) Outcomes() []search.Outcome {
	copies, x := s.form.copies, s.X(0)
	outcomes := make([]search.Outcome, s.Goal().States/copies)
	for k, state := range s.Estimates()[:len(outcomes)] {
		rows, _ := s.Largest(0, 4*search.LeadingCount, state.Column)
		var components []search.Component
		for _, row := range rows {
			i := s.IndexOf(row)
			var parts [2]float64
			for part := range copies {
				if row := x.Find(split(i*copies + part)); row >= 0 {
					parts[part] = state.Scale * x.Row(row)[state.Column]
				}
			}
			if c := (search.Component{Name: strconv.Itoa(i + 1), Value: complex(parts[0], parts[1])}); !slices.Contains(components, c) {
				components = append(components, c)
			}
		}
		outcomes[k] = search.Outcome{State: state, Leading: search.Leading(components)}
	}
	return outcomes
}
