package search

import (
	"context"
	"errors"
	"slices"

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

// race holds it. If it is cut short, it is still due.
func (s *Search[K]) race(ctx context.Context) error {
	lowest := s.Estimates()[0]
	fall := max(s.diagonal(s.leader(lowest))-(lowest.Energy-s.record.Shift), s.matrix.Coupling) // which any state may gain
	entrants := s.entrants(fall)
	if len(entrants) == 0 {
		return s.endRace(nil)
	}
	var all []heat[K]
	bytes := s.heatBytes()
	defer func() {
		for _, h := range all {
			h.free()
		}
		s.env.Budget.Remeasure()
	}()
	for i, entrant := range slices.Concat([]Entrant[K]{s.leader(lowest)}, entrants) {
		parities := s.parts[entrant.Sector].parities(entrant.Row)
		if i == 0 {
			parities = s.parts[lowest.Sector].record.Parities[lowest.Column:][:1]
		}
		all = append(all, s.newHeat(entrant, parities, fall, bytes))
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
		if err := s.runAll(ctx, append([]heat[K]{pacer}, heats...), round); err != nil {
			return nil, nil, err
		}
		runners = nil
		for _, h := range heats {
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
