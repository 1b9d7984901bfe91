package explicit

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/solver/restart"
	"github.com/wtpm-fci/wtpm/parallel"
)

// Up to this dimension every row is looked at; beyond it, as many are sampled.
const mostScanned = 1 << 26

// Solver is a search on one matrix.
type Solver struct {
	*search.Search[key]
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
	scale := search.Scale{Shift: form.diagonal(first)}
	rows, values := form.column(0, first)
	for k, i := range rows {
		if i != first {
			scale.Coupling = max(scale.Coupling, math.Abs(values[k]))
		}
	}
	size := max(scale.Coupling, math.Abs(scale.Shift))
	if size > 1e100 || size < 1e-100 && size > 0 { // the objective has their squares, and its search their cubes
		return nil, fmt.Errorf("the matrix has elements of about %.0e, outside the range from 1e-100 to 1e100: scale it", size)
	}
	if relative && size > 0 {
		goal.Tolerance = max(goal.Tolerance*min(1, size), 1e-10*size)
	}
	s.Search = search.New(env, goal, scale, []search.Problem[key]{s.problem(goal, scale.Shift)})
	return s, nil
}

func (s *Solver) problem(goal search.Goal, shift float64) search.Problem[key] {
	form, pool := s.form, s.env.Pool
	problem := search.Problem[key]{
		Operator:  &operator{realForm: form, shift: shift, pool: pool, memory: &s.env.Budget.Ledger},
		Dimension: form.dimension,
		Lowest:    func(n int) (lowest, chosen []search.Row[key]) { return rowsOf(s.lowest(n)), rowsOf(s.starts) },
		Column: func(worker int, a search.Row[key]) func(search.Row[key]) float64 {
			j := join(a.Outer, a.Inner)
			rows, values := form.column(worker, j)
			elements := make(map[int]float64, len(rows)+1)
			for k, i := range rows {
				elements[i] = values[k]
			}
			elements[j] = form.diagonal(j) - shift
			return func(b search.Row[key]) float64 { return elements[join(b.Outer, b.Inner)] }
		},
	}
	// The states of a general matrix need not be sparse, and selection would creep
	// through them. So X takes every row if it can.
	if bytes := 48 * int64(goal.States+8); form.dimension <= mostScanned && int64(form.dimension)*bytes < s.env.Budget.Room() {
		inners := make([]key, blockRows)
		for i := range inners {
			inners[i] = key{uint64(i)}
		}
		problem.All = func(visit func(key, []key)) error {
			parallel.Chunks(pool, form.dimension, 64*blockRows, func(_, lo, hi int) {
				for ; lo < hi; lo += blockRows {
					outer, _ := split(lo)
					visit(outer, inners[:min(blockRows, hi-lo)])
				}
			})
			return nil
		}
	}
	return problem
}

func rowsOf(indices []int) []search.Row[key] {
	rows := make([]search.Row[key], len(indices))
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

// Outcomes describes the wanted states, after Conclude.
func (s *Solver) Outcomes() ([]search.Outcome, error) {
	copies, x := s.form.copies, s.X(0)
	if copies == 2 {
		s.separatePhases()
	}
	outcomes := make([]search.Outcome, s.States/copies)
	for k, state := range s.Estimates()[:len(outcomes)] {
		rows, _ := s.Largest(0, 4*search.LeadingCount, state.Column)
		var components []search.Component
		for _, row := range rows {
			i := join(row.Outer, row.Inner) / copies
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
	return outcomes, nil
}

// shape describes the rows. Checkpoints store these words, so they must stay.
func (s *Solver) shape() string {
	return fmt.Sprintf("a %s matrix of dimension %d", [...]string{1: "real", 2: "complex"}[s.form.copies], s.form.dimension/s.form.copies)
}

func (s *Solver) fingerprint() restart.Identity {
	const lists = 1024
	if s.digest == "" {
		s.digest = restart.Digest(s.env.Pool, lists, func(worker, list int, add func(int, float64)) {
			for k := list; k < min(s.form.dimension, mostScanned); k += lists {
				rows, values := s.form.column(worker, s.scanned(k))
				for e, i := range rows {
					add(i, values[e])
				}
			}
		})
	}
	return restart.Identity{Shape: s.shape(), Hamiltonian: s.digest, States: s.States / s.form.copies}
}

// Save writes a checkpoint.
func (s *Solver) Save(path string) error {
	return restart.Save(s.env.Pool, &s.env.Budget.Ledger, path, restart.Header{Identity: s.fingerprint()}, s.Search)
}

// Resume goes on from a checkpoint of the same matrix.
func (s *Solver) Resume(ctx context.Context, path string) error {
	file, err := restart.Open(path, s.shape())
	if err != nil {
		return err
	}
	defer file.Close()
	if err := file.Resumes(s.fingerprint()); err != nil {
		return err
	}
	return s.Restore(ctx, file.Search, restart.Vectors[key](ctx, s.env.Pool, file))
}

// StartFrom begins afresh, and takes in the vectors of a checkpoint of any matrix of
// the same dimension.
func (s *Solver) StartFrom(_, loading context.Context, path string) error {
	file, err := restart.Open(path, s.shape())
	if err != nil {
		return err
	}
	defer file.Close()
	if err := s.Start(); err != nil {
		return err
	}
	return s.Absorb(loading, file.Search, restart.Vectors[key](loading, s.env.Pool, file))
}
