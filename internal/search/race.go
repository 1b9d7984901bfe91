package search

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/internal/search/policy"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// A state that has much to gain from correlation starts above others, and on their rows it stays
// there. So each such rival gets a heat: a small search that begins with its leading row and selects
// rows of its own. The lowest state gets one too, as the pacer that they are held against. After each
// round the policy sifts them, and the last join the search as guards.

// Entrant is a row that may lead a rival.
type Entrant[K sparsevec.Key] struct {
	Sector int
	Row    space.Row[K]
}

// heat is the search of one entrant.
type heat[K sparsevec.Key] struct {
	*part[K]
	home *part[K] // of the search that holds the race
}

// race holds it. If it is cut short, it is still due.
func (s *Search[K]) race(ctx context.Context) error {
	lowest := s.Estimates()[0]
	fall := max(s.diagonal(s.leader(lowest))-(lowest.Energy-s.record.Shift), s.matrix.Coupling) // which any state may gain
	entrants := s.entrants(fall)
	if len(entrants) == 0 {
		return s.endRace(nil)
	}
	var all []heat[K]
	defer func() {
		for _, h := range all {
			h.search.Free()
		}
	}()
	for i, entrant := range slices.Concat([]Entrant[K]{s.leader(lowest)}, entrants) {
		parities := s.parts[entrant.Sector].parities(entrant.Row)
		if i == 0 {
			parities = s.parts[lowest.Sector].record.Parities[lowest.Column:][:1]
		}
		h, err := s.newHeat(ctx, entrant, parities, fall)
		if all = append(all, h); err != nil {
			return s.endRace(err)
		}
	}
	heats, runners, err := s.runRounds(ctx, all[0], slices.Clone(all[1:]))
	if err != nil {
		return s.endRace(err)
	}
	for _, h := range heats {
		if err := h.join(ctx, runners); err != nil {
			return err
		}
	}
	return s.endRace(nil)
}

// runRounds returns the heats that are left after the last, and their runners.
func (s *Search[K]) runRounds(ctx context.Context, pacer heat[K], heats []heat[K]) (_ []heat[K], runners []policy.Runner, err error) {
	for round := 0; round < s.env.Tuning.Race.Rounds && len(heats) > 0; round++ {
		if err := pacer.run(ctx, round); err != nil {
			return nil, nil, err
		}
		runners = nil
		for _, h := range heats {
			if err := h.run(ctx, round); err != nil {
				return nil, nil, err
			}
			runners = append(runners, h.runners(heats, runners)...)
		}
		runners = s.record.Sift(runners, policy.Runner{Heat: pacer.record}, round)
		heats = slices.DeleteFunc(heats, func(h heat[K]) bool { return h.columns(runners) == nil })
	}
	return heats, runners, nil
}

// leader returns the largest row of a state.
func (s *Search[K]) leader(state State) Entrant[K] {
	rows, _ := s.Largest(state.Sector, 1, state.Column)
	return Entrant[K]{state.Sector, rows[0]}
}

// endRace gives up a race for which memory is too short, and the result then says so.
func (s *Search[K]) endRace(err error) error {
	if errors.Is(err, ErrMemory) || offheap.Refused(err) {
		err = nil
		s.record.CallOff()
	}
	s.record.Rivals.Due = err != nil
	return err
}

func (s *Search[K]) diagonal(e Entrant[K]) float64 {
	return s.parts[e.Sector].sector.Column(0, e.Row)(e.Row)
}

// entrants returns the user's rows, and the first few of each of the matrix's lists. It leaves out
// those that lead a state of the search. The lowest state lies a fall below its leading row.
func (s *Search[K]) entrants(fall float64) (entrants []Entrant[K]) {
	known := func(e Entrant[K]) bool {
		p := s.parts[e.Sector]
		return p.record.Exhausted() || slices.Contains(entrants, e) || p.leads(e.Row)
	}
	for i, p := range s.parts {
		for _, row := range p.sector.Chosen {
			if e := (Entrant[K]{i, row}); !known(e) {
				entrants = append(entrants, e)
			}
		}
	}
	if s.matrix.Entrants == nil || !slices.ContainsFunc(s.parts, func(p *part[K]) bool { return !p.record.Exhausted() }) {
		return entrants
	}
	var leaders []space.Row[K]
	for _, state := range s.Estimates()[:s.record.States] {
		leaders = append(leaders, s.leader(state).Row)
	}
	for _, list := range s.matrix.Entrants(leaders) {
		list = slices.DeleteFunc(list, func(e Entrant[K]) bool { return s.parts[e.Sector].parities(e.Row) == nil })
		diagonals, have := make([]float64, len(list)), make([]bool, len(list))
		for i, e := range list {
			diagonals[i], have[i] = s.diagonal(e), known(e)
		}
		for _, i := range s.record.Distinct(diagonals, have, fall) {
			entrants = append(entrants, list[i])
		}
	}
	return entrants
}

// leads reports whether a row and its image hold half of the weight of a column, summed over all.
func (p *part[K]) leads(row space.Row[K]) bool {
	if !p.record.Open() {
		return false
	}
	x, weight := p.space.X(), 0.0
	if at := x.Find(row.Outer, row.Inner); at >= 0 {
		for l, value := range x.Row(at) {
			value *= p.record.Scales[l] / p.sector.share(row)
			weight += value * value
		}
	}
	return weight >= 0.5*float64(len(p.parities(row)))
}

// parities returns those of the sector's classes in which a row has a share.
func (p *part[K]) parities(row space.Row[K]) (parities []float64) {
	for _, class := range p.record.Classes {
		if p.sector.Parities == nil || carries(row, class.Parity) {
			parities = append(parities, class.Parity)
		}
	}
	return parities
}

func (s *Search[K]) newHeat(ctx context.Context, e Entrant[K], parities []float64, fall float64) (heat[K], error) {
	home, env, matrix := s.parts[e.Sector], s.env, s.matrix
	env.Report, matrix.Sectors = func(bool) {}, []Submatrix[K]{home.sector}
	matrix.Sectors[0].Purity = nil
	var goal Goal
	goal, env.Tuning = s.record.ForHeat(fall)
	small := New(env, goal, matrix)
	vectors := space.Listed(env.Pool, parities, []space.Row[K]{e.Row}, slices.Repeat([]float64{1}, len(parities)))
	return heat[K]{small.parts[0], home}, env.Budget.Catch(func() error {
		defer small.Idle()
		return small.Load(ctx, small.Guess([]space.Vectors[K]{vectors}, s.record.EnergyScale))
	})
}

// run does the level of a round.
func (h heat[K]) run(ctx context.Context, round int) error {
	defer h.space.Idle()
	return h.search.env.Budget.Catch(func() error {
		if round > 0 && h.record.PlanHeat(round) {
			if err := h.change(ctx); err != nil {
				return err
			}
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
	if err := home.load(context.WithoutCancel(ctx), h.sketch(h.record.Rows).Vectors(h.search.env.Pool)); err != nil {
		return err
	}
	for _, runner := range runners {
		home.record.Join(runner)
	}
	return nil
}
