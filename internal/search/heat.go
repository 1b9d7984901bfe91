package search

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/internal/search/policy"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// heat is the search of one entrant. It is too small to share, so where the matrix allows it has
// one worker and a budget of its own, and heats run side by side.
type heat[K sparsevec.Key] struct {
	*part[K]
	home  *part[K] // of the search that holds the race
	first space.Vectors[K]
}

// heatBytes returns the memory that each heat may take.
func (s *Search[K]) heatBytes() int64 {
	const ample = 256 << 20
	return s.env.Team.Least(min(s.env.Budget.Room()*3/4, ample))
}

// newHeat returns one that is not yet loaded.
func (s *Search[K]) newHeat(e Entrant[K], parities []float64, fall float64, bytes int64) heat[K] {
	home, env, matrix := s.parts[e.Sector], s.env, s.matrix
	env.Report, matrix.Sectors = func(bool) {}, []Submatrix[K]{home.sector}
	if matrix.Sectors[0].Purity = nil; matrix.Apart != nil {
		env.Environment = space.Environment{Pool: parallel.NewPool(parallel.Config{Workers: 1}), Budget: s.env.Budget.Apart(bytes), Between: func() {}}
		matrix.Sectors[0].Open, matrix.Memory = matrix.Apart(env.Environment)
	}
	var goal Goal
	goal, env.Tuning = s.record.ForHeat(fall)
	return heat[K]{New(env, goal, matrix).parts[0], home, space.Listed(env.Pool, parities, []space.Row[K]{e.Row}, slices.Repeat([]float64{1}, len(parities)))}
}

func (h heat[K]) free() {
	if h.search.Free(); h.search.matrix.Apart != nil {
		h.search.env.Budget.Close()
	}
}

// heatNeed bounds what a heat takes in the first round. It doubles with each.
const heatNeed int64 = 16 << 20

// runAll has some heats do the level of a round.
func (s *Search[K]) runAll(ctx context.Context, heats []heat[K], round int) (err error) {
	if s.matrix.Apart == nil {
		for i := 0; i < len(heats) && err == nil; i++ {
			err = heats[i].run(ctx, round)
		}
		return err
	}
	s.env.Pool.Phase("race")
	defer s.env.Budget.Staff(s.env.Pool, s.env.Budget.Room(), min(heats[0].search.env.Budget.Limit(), heatNeed<<round))()
	errs := make([]error, len(heats))
	s.env.Pool.Run(len(heats), func(_, i int) {
		errs[i] = heats[i].run(ctx, round)
		heats[i].search.env.Budget.Trim()
	})
	return cmp.Or(errs...)
}

func (h heat[K]) run(ctx context.Context, round int) error {
	defer h.search.Idle()
	return h.search.env.Budget.Catch(func() (err error) {
		if round == 0 {
			err = h.search.Load(ctx, h.search.Guess([]space.Vectors[K]{h.first}, h.home.search.record.EnergyScale))
		} else if h.record.PlanHeat(round) {
			err = h.change(ctx)
		}
		if err != nil {
			return err
		}
		return h.assess(ctx)
	})
}

// runners returns the heat's columns, but for those that the search or an earlier runner mostly spans.
func (h heat[K]) runners(heats []heat[K], earlier []policy.Runner) (runners []policy.Runner) {
	rows, values := h.search.Largest(0, h.search.env.Tuning.Race.FirstRows)
	ofHome, ofOthers := h.home.overlaps(rows, values), make([]float64, values.Cols)
	for _, other := range heats {
		if columns := other.columns(earlier); other.home == h.home && columns != nil {
			overlaps := other.overlaps(rows, values)
			for l := range ofOthers {
				for _, k := range columns {
					ofOthers[l] = max(ofOthers[l], overlaps.At(l, k)*overlaps.At(l, k))
				}
			}
		}
	}
	for l, weight := range ofOthers {
		if max(weight, floats.Dot(ofHome.Row(l), ofHome.Row(l))) < 0.5 {
			runners = append(runners, policy.Runner{Heat: h.record, Column: l})
		}
	}
	return runners
}

// columns returns the heat's own among some runners, in ascending order.
func (h heat[K]) columns(runners []policy.Runner) (columns []int) {
	for _, runner := range runners {
		if runner.Heat == h.record {
			columns = append(columns, runner.Column)
		}
	}
	slices.Sort(columns)
	return columns
}

// join gives the search the heat's runners as columns, with their rows, if memory allows.
func (h heat[K]) join(ctx context.Context, runners []policy.Runner) error {
	runners = slices.DeleteFunc(slices.Clone(runners), func(u policy.Runner) bool { return u.Heat != h.record })
	home := h.home
	if !home.record.Open() { // it has been ruled out too soon
		home.openSparse()
	}
	if !home.space.Affords(len(runners)) || home.selecting != nil && !home.selecting.AffordsRows(h.record.Rows) {
		home.search.record.CallOff()
		return nil
	}
	h.record.Next.Kept = h.columns(runners)
	if err := home.load(context.WithoutCancel(ctx), h.sketch(h.record.Rows).Vectors(home.search.env.Pool)); err != nil {
		return err
	}
	for _, runner := range runners {
		home.record.Join(runner)
	}
	return nil
}
