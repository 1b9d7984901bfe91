// Package electronic finds the lowest states of electrons in orbitals. It adds to a
// plain search what is special to them: spin-flip symmetry, a penalty that selects
// one spin, better orbitals, and S².
package electronic

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/observable"
	"github.com/wtpm-fci/wtpm/internal/chemistry/orbital"
	"github.com/wtpm-fci/wtpm/internal/chemistry/sector"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/operator/fci"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/space/sparse"
	"github.com/wtpm-fci/wtpm/parallel"
)

// Options holds what a Solver needs beyond a search's goal.
type Options struct {
	Plan         *sector.Plan
	Multiplicity int                   // zero selects any
	Starts       []string              // determinants for the start space
	Given        *Given                // may be nil
	Operators    []observable.Operator // over the plan's orbitals
	Orbitals     Kind
	// KeepSymmetry has all orbitals keep their irreps.
	KeepSymmetry bool
	Note         func(string)
	// Hurry, if not nil, ends when there is no more time for an accurate S².
	Hurry context.Context
}

// Solver is a search over the targets of a plan.
type Solver[B det.Bits] struct {
	*basis[B]
	Options
	env         search.Environment
	goal        search.Goal
	electrons   [2]int
	parities    []float64 // nil without spin-flip symmetry
	starts      []det.Det[B]
	penalty     float64
	choice      choice
	confinement *confinement        // nil unless the determinants are fixed
	tracker     *observable.Tracker // nil without operators
	shown       *draft[B]           // stands for the search in a report
	leading     [][]det.Det[B]      // by sector, in the plan's orbitals; only once rotated
	s2          []float64           // of the states, once concluded; nil where spin is not defined
	misled      bool                // no penalty gives states of the wanted spin
	hurried     bool                // S² has been taken from a small sample
	identity    string              // the hash of the integrals, once needed
}

// basis is a search in one set of orbitals.
type basis[B det.Bits] struct {
	*search.Search[B]
	tables   *fci.Tables
	family   *sparse.Family[B]
	rotation *linalg.Matrix[float64] // nil in the plan's orbitals
}

func (b *basis[B]) free() {
	if b == nil {
		return
	}
	if b.Search != nil {
		b.Free()
	}
	b.tables.Free()
}

// New returns a solver that has not begun.
func New[B det.Bits](env search.Environment, goal search.Goal, options Options) (*Solver[B], error) {
	s := &Solver[B]{Options: options, env: env, goal: goal, electrons: options.Plan.Electrons}
	rotatable := orbital.Rotatable(s.Plan.Integrals, s.Plan.Symmetry)
	if !rotatable && s.Orbitals != Auto && s.Orbitals != File {
		return nil, fmt.Errorf("%s orbitals: %w", s.Orbitals, ErrNotRotatable)
	}
	s.choice = choice{kind: File, final: s.Orbitals == File || !rotatable}
	for _, text := range options.Starts {
		d, err := sector.Parse[B](text, options.Plan.Integrals.Orbitals)
		if err != nil {
			return nil, err
		}
		s.starts = append(s.starts, d)
	}
	if s.Given != nil && !s.Given.Grow {
		s.confine()
	}
	if s.chooseSpin(); s.Given != nil {
		if err := s.checkGiven(); err != nil {
			return nil, err
		}
	}
	if s.Given != nil && s.Given.Grow {
		s.starts = append(s.starts, lowestOf[B](s.Given.Set, s.Plan.Integrals, goal.States)...)
	}
	if s.Operators != nil {
		s.tracker = observable.NewTracker(s.Operators)
	}
	return s, s.chooseSpace()
}

// Begin starts from the determinants of lowest energy.
func (s *Solver[B]) Begin() error { return s.begin(nil) }

func (s *Solver[B]) begin(rotation *linalg.Matrix[float64]) error {
	var integrals *ham.Integrals
	if err := s.aside(context.Background(), func() (err error) { integrals, err = s.integrals(rotation); return err }); err != nil {
		return err
	}
	return s.replace(func() (err error) {
		if s.basis, err = s.openWith(integrals, rotation, nil); err != nil {
			return err
		}
		return s.Start()
	})
}

// replace frees the basis, and has build make the next, which may take its memory unasked. After an
// error there are no states.
func (s *Solver[B]) replace(build func() error) error {
	old := s.basis
	if old.free(); old != nil { // two sets of tables would be the peak of a short run
		defer s.env.Budget.Waive()()
	}
	return s.env.Budget.Attempt(context.Background(), s.env.Pool, build, func() { s.basis = old })
}

// HasStates reports whether the wanted ones are there.
func (s *Solver[B]) HasStates() bool { return s.basis != nil && s.Search.HasStates() && !s.misled }

// aside runs work that leaves the search as it is, and so can be given up at any task.
func (s *Solver[B]) aside(ctx context.Context, work func() error) error {
	return s.env.Budget.Attempt(ctx, s.env.Pool, work, nil)
}

// Close frees the solver's memory.
func (s *Solver[B]) Close() { s.free() }

// open returns an empty search in rotated orbitals. A nil shift selects the lowest
// diagonal element.
func (s *Solver[B]) open(rotation *linalg.Matrix[float64], shift *float64) (*basis[B], error) {
	integrals, err := s.integrals(rotation)
	if err != nil {
		return nil, err
	}
	return s.openWith(integrals, rotation, shift)
}

func (s *Solver[B]) openWith(integrals *ham.Integrals, rotation *linalg.Matrix[float64], shift *float64) (*basis[B], error) {
	b, matrix, err := s.prepare(integrals, rotation, shift)
	if err == nil {
		b.Search = search.New(s.env, s.goal, matrix)
	}
	return b, err
}

// bytesToStart estimates, amply, what follows the integrals: their tables, and the first level.
func (s *Solver[B]) bytesToStart() int64 {
	n, dimensions := int64(s.Plan.Integrals.Orbitals), s.dimensions()
	tables := 20*n*n*n*n/int64(s.Plan.Symmetry.Order()) + 100*n*n*n*int64(len(*new(B)))
	return tables + search.StartBytes(sparse.NewFamily[B](s.env.Environment), s.env.Tuning, s.goal, dimensions...)
}

// integrals returns those of the plan, rotated and with the spin penalty.
func (s *Solver[B]) integrals(rotation *linalg.Matrix[float64]) (*ham.Integrals, error) {
	s.env.Pool.Phase("integrals")
	if s.basis == nil {
		s.env.Budget.Expect(s.bytesToStart())
		defer s.env.Budget.Expect(0)
	}
	in, err := s.rotated(rotation)
	if err != nil || s.penalty == 0 {
		return in, err
	}
	return s.penalise(in)
}

// With more moves for a determinant, a level of a heat takes a second, and is better shared among all workers.
const mostMovesApart = 2000

// The copies of the integrals on each memory node may take one part in so many of the cap.
const copiesShare = 64

// prepare lays out the integrals, and returns the Hamiltonian with a sector for each target. It
// first reserves the memory of that and of a start.
func (s *Solver[B]) prepare(integrals *ham.Integrals, rotation *linalg.Matrix[float64], shift *float64) (*basis[B], search.Matrix[B], error) {
	sectors := s.sectors(integrals)
	if shift == nil {
		shift = new(s.lowestDiagonal(sectors[0]))
	}
	dimensions := s.dimensions()
	b := &basis[B]{rotation: rotation, family: sparse.NewFamily[B](s.env.Environment)}
	withStart := func(tables int64) error {
		return s.env.Budget.Reserve(tables + search.StartBytes(b.family, s.env.Tuning, s.goal, dimensions...))
	}
	var err error
	if b.tables, err = fci.NewTables(s.env.Pool, &s.env.Budget.Ledger, s.env.Team, fci.HamiltonianOf(sectors[0], *shift), len(*new(B)), withStart); err != nil {
		return nil, search.Matrix[B]{}, err
	}
	b.tables.Spread(s.env.Budget.Limit() / copiesShare)
	matrix := search.Matrix[B]{Shift: *shift, Coupling: b.tables.Coupling(), Memory: b.family, Entrants: entrants[B](s.env.Pool, sectors)}
	if alpha, beta := s.electrons[ham.Alpha], s.electrons[ham.Beta]; alpha*(integrals.Orbitals-alpha)+beta*(integrals.Orbitals-beta) < mostMovesApart {
		matrix.Apart = func(env space.Environment) (space.Opener[B], space.Memory) {
			tables, family := b.tables.On(env.Pool, &env.Budget.Ledger), sparse.NewFamily[B](env)
			return family.Add(func() sparse.Operator[B] { return fci.NewOperator[B](tables) }), family
		}
	}
	newOperator := func() sparse.Operator[B] { return fci.NewOperator[B](b.tables) }
	for i, sector := range sectors {
		matrix.Sectors = append(matrix.Sectors, s.sector(sector, b.family.Add(newOperator), *shift, rotation == nil))
		if matrix.Sectors[i].Dense = s.offerDense(i, dimensions[i], sector, *shift); s.confinement != nil {
			s.narrow(&matrix.Sectors[i], sector, s.confinement.parts[i])
		}
	}
	return b, matrix, nil
}

// lowestDiagonal returns that of the first target.
func (s *Solver[B]) lowestDiagonal(first ham.Sector) float64 {
	if s.confinement != nil {
		d := s.confinement.parts[0].Lowest(first.Integrals, 1)[0]
		return ham.Element(first.Integrals, d, d)
	}
	_, lowest := s.lowestIn(first)
	return lowest
}

// StartsIn returns the user's start determinants that lie in a sector.
func (s *Solver[B]) StartsIn(sector ham.Sector) []det.Det[B] {
	return slices.DeleteFunc(slices.Clone(s.starts), func(d det.Det[B]) bool {
		return sector.Symmetry.Of(det.Occupied(det.Occupied(nil, d.Alpha), d.Beta)) != sector.Irrep
	})
}

func (s *Solver[B]) sector(sector ham.Sector, open space.Opener[B], shift float64, withStarts bool) search.Submatrix[B] {
	var own []det.Det[B]
	if withStarts {
		own = s.StartsIn(sector)
	}
	return search.Submatrix[B]{
		Open: open, Parities: s.parities, Dimension: dimensionOf(sector), Purity: s.purity(),
		Lowest: func(n int) []space.Row[B] { return rowsOf(ham.LowestOn(s.env.Pool, sector, n, own)) }, Chosen: rowsOf(own),
		Column: func(_ int, a space.Row[B]) func(space.Row[B]) float64 {
			return func(b space.Row[B]) float64 {
				element := ham.Element(sector.Integrals, determinantOf(a), determinantOf(b))
				if a == b {
					element -= shift
				}
				return element
			}
		},
	}
}

// entrants returns the lists of the race: low occupations of the sectors, by seniority.
func entrants[B det.Bits](pool *parallel.Pool, sectors []ham.Sector) func([]space.Row[B]) [][]search.Entrant[B] {
	return func(leaders []space.Row[B]) (lists [][]search.Entrant[B]) {
		for _, rivals := range sector.Rivals(pool, sectors[0], determinantsOf(leaders)) {
			var list []search.Entrant[B]
			for _, rival := range rivals {
				if i := slices.IndexFunc(sectors, func(s ham.Sector) bool { return s.Irrep == rival.Irrep }); i >= 0 {
					list = append(list, search.Entrant[B]{Sector: i, Row: space.Row[B]{Outer: rival.Alpha, Inner: rival.Beta}})
				}
			}
			lists = append(lists, list)
		}
		return lists
	}
}

func dimensionOf(sector ham.Sector) int {
	if n := sector.Dimension(); n.IsInt64() {
		return int(n.Int64())
	}
	return math.MaxInt
}

func determinantOf[B det.Bits](row space.Row[B]) det.Det[B] {
	return det.Det[B]{Alpha: row.Outer, Beta: row.Inner}
}

func determinantsOf[B det.Bits](rows []space.Row[B]) []det.Det[B] {
	determinants := make([]det.Det[B], len(rows))
	for i, row := range rows {
		determinants[i] = determinantOf(row)
	}
	return determinants
}

func rowsOf[B det.Bits](determinants []det.Det[B]) []space.Row[B] {
	rows := make([]space.Row[B], len(determinants))
	for i, d := range determinants {
		rows[i] = space.Row[B]{Outer: d.Alpha, Inner: d.Beta}
	}
	return rows
}

// Run searches until the goal is met or a limit is reached.
func (s *Solver[B]) Run(ctx context.Context) error {
	if s.confinement != nil {
		return s.runConfined(ctx)
	}
	if err := s.firstOrbitals(ctx); err != nil {
		return err
	}
	if s.Given != nil {
		if err := s.takeInGiven(ctx); err != nil {
			return err
		}
	}
	for {
		done, err := s.step(ctx)
		if err == nil && !done {
			err = s.measureLevel(ctx)
		}
		if err != nil {
			return err
		}
		if changed, err := s.nextOrbitals(ctx, done); err != nil || done && !changed {
			return err
		}
	}
}

// step does one level. If a state of the wrong spin has come in among the wanted ones,
// it starts again with a stronger penalty.
func (s *Solver[B]) step(ctx context.Context) (done bool, err error) {
	for {
		if done, err = s.Step(ctx); err != nil || !s.intruded() {
			return done, err
		}
		var hopeful bool
		if s.penalty, hopeful = s.StrongerPenalty(s.penalty); !hopeful {
			s.misled = true
			return false, fmt.Errorf("found fewer than %d states of multiplicity %d", s.goal.States, s.Multiplicity)
		}
		if err := s.begin(s.rotation); err != nil {
			return false, err
		}
	}
}
