package electronic

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/big"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/given"
	"github.com/wtpm-fci/wtpm/internal/chemistry/sector"
	"github.com/wtpm-fci/wtpm/internal/operator/whole"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/parallel"
)

// Given is determinants of the user's own.
type Given struct {
	*given.Set
	// Grow has them join a search. Else they are all that the states may have.
	Grow bool
}

// confinement keeps a search to given determinants. Its sectors are then complete from the start.
type confinement struct {
	parts    []*given.Set // by target
	products []bool       // whether a part is all that its strings make
	states   int          // that are wanted
	// multiplicity, unless zero, is the wanted one. The search takes more states until enough have it.
	multiplicity int
	perturbs     bool
	corrections  map[[2]int]search.Correction // by sector and column
}

// Confine returns a plan with those of its targets that have some of the determinants, and their size.
func Confine(plan *sector.Plan, set *given.Set, states int) (*sector.Plan, error) {
	confined, rows := *plan, 0
	confined.Targets = slices.DeleteFunc(slices.Clone(plan.Targets), func(t sector.Target) bool {
		part, _ := set.Within(t.Symmetry, t.Irrep)
		rows += part.Len()
		return part.Len() == 0
	})
	if rows == 0 {
		return nil, fmt.Errorf("%s: none of the determinants lies in irrep %s: ask for theirs, or for all", set.Source, plan.Named(plan.Irrep))
	} else if rows < states {
		return nil, fmt.Errorf("%s: %d states are asked for, but only %d of the determinants lie in the sector", set.Source, states, rows)
	}
	confined.Dimension, confined.States = big.NewInt(int64(rows)), big.NewInt(int64(rows))
	return &confined, nil
}

func (s *Solver[B]) confine() {
	c := &confinement{states: s.goal.States, multiplicity: s.Multiplicity, perturbs: !s.goal.Variational}
	for _, target := range s.Plan.Targets {
		part, product := s.Given.Within(target.Symmetry, target.Irrep)
		c.parts, c.products = append(c.parts, part), append(c.products, product && max(len(part.Strings[0]), len(part.Strings[1])) <= whole.MostChosen)
	}
	s.confinement, s.goal.Variational = c, true
}

// mirrored reports whether spin flip is a symmetry of the determinants. It may be called on nil.
func (c *confinement) mirrored() bool {
	return c == nil || !slices.ContainsFunc(c.parts, func(part *given.Set) bool { return !part.Mirrored() })
}

// dimensions counts the determinants of each target.
func (s *Solver[B]) dimensions() []int {
	dimensions := make([]int, len(s.Plan.Targets))
	for i, target := range s.Plan.Targets {
		if dimensions[i] = dimensionOf(target.Sector); s.confinement != nil {
			dimensions[i] = s.confinement.parts[i].Len()
		}
	}
	return dimensions
}

func narrowed[B det.Bits](s given.String) B { return det.Load[B](s[:], 0) }

func narrowedStrings[B det.Bits](set *given.Set) (strings [2][]B) {
	for spin, list := range set.Strings {
		for _, s := range list {
			strings[spin] = append(strings[spin], narrowed[B](s))
		}
	}
	return strings
}

func lowestOf[B det.Bits](set *given.Set, in *ham.Integrals, n int) (lowest []det.Det[B]) {
	for _, d := range set.Lowest(in, n) {
		lowest = append(lowest, det.Det[B]{Alpha: narrowed[B](d.Alpha), Beta: narrowed[B](d.Beta)})
	}
	return lowest
}

// narrow keeps a sector to a part of the determinants.
func (s *Solver[B]) narrow(sub *search.Submatrix[B], sector ham.Sector, part *given.Set) {
	strings := narrowedStrings[B](part)
	sub.Dimension = part.Len()
	sub.Lowest = func(n int) []space.Row[B] { return rowsOf(lowestOf[B](part, sector.Integrals, n)) }
	sub.Given = func(visit func(int, B, []B)) error {
		const stringsPerTask = 16
		parallel.Chunks(s.env.Pool, len(strings[ham.Alpha]), stringsPerTask, func(worker, lo, hi int) {
			var betas []B
			for alpha := lo; alpha < hi; alpha++ {
				betas = betas[:0]
				for _, beta := range part.Partners(alpha) {
					if s.parities == nil || int(beta) >= alpha {
						betas = append(betas, strings[ham.Beta][beta])
					}
				}
				if len(betas) > 0 {
					visit(worker, strings[ham.Alpha][alpha], betas)
				}
			}
		})
		return nil
	}
}

// runConfined converges the states, and finds their PT2 if that is wanted.
func (s *Solver[B]) runConfined(ctx context.Context) (err error) {
	for done := false; !done; {
		if err := s.Search.Run(ctx); err != nil {
			return err
		}
		if done, err = s.seekSpin(ctx); err != nil {
			return err
		}
	}
	if s.confinement.perturbs {
		s.confinement.corrections, err = s.Corrections(ctx)
	}
	return err
}

// confinedOutcomes picks those of the wanted spin, and adds PT2 to their energies or else frees them of the penalty.
func (s *Solver[B]) confinedOutcomes(all []search.Outcome) []search.Outcome {
	const deviations = 3
	c := s.confinement
	var wanted, others []search.Outcome
	for _, o := range all {
		cost := 0.0
		if o.PT2 = nil; s.penalty != 0 {
			cost = s.cost(*o.S2)
			o.Variational = o.Energy - cost
		}
		if correction, made := c.corrections[[2]int{o.Sector, o.Column}]; made {
			o.Energy, o.PT2, o.Error = o.Energy+correction.PT2, new(correction.PT2+cost), o.Error+deviations*correction.Noise
		} else {
			o.Energy, o.Error = o.Energy-cost, o.Error+2*math.Sqrt(o.Error*cost)
		}
		if o.S2 != nil && s.unwanted(*o.S2) {
			others = append(others, o)
		} else {
			wanted = append(wanted, o)
		}
	}
	if len(wanted) < c.states {
		s.Note(fmt.Sprintf("the run stopped when only %d states of multiplicity %d were found: the others have another", len(wanted), c.multiplicity))
	}
	wanted = append(wanted, others...)[:c.states]
	slices.SortStableFunc(wanted, func(a, b search.Outcome) int { return cmp.Compare(a.Energy, b.Energy) })
	for k := range wanted {
		o := &wanted[k]
		o.GapError = float64(min(k, 1)) * (o.Error + wanted[0].Error)
		if o.PT2 != nil && s.lacksBelow(o.Sector, o.Variational) {
			s.Note(fmt.Sprintf("the PT2 of state %d means little: a determinant outside the list lies below it", k))
		}
	}
	return wanted
}

// lacksBelow reports whether one of the lowest determinants of a target is not given, and lies below an energy.
func (s *Solver[B]) lacksBelow(target int, energy float64) bool {
	const lowest = 200
	sector := s.Plan.Targets[target].Sector
	return slices.ContainsFunc(ham.LowestOn[given.String](s.env.Pool, sector, lowest, nil), func(d det.Det[given.String]) bool {
		return !s.Given.Has(d) && ham.Element(sector.Integrals, d, d) < energy
	})
}

// takeInGiven adds the determinants to a search that is to grow from them, once its first levels have dropped most guards.
func (s *Solver[B]) takeInGiven(ctx context.Context) (err error) {
	rows := make([][]space.Row[B], len(s.Plan.Targets))
	counts := make([]space.Vectors[B], len(rows))
	for i, target := range s.Plan.Targets {
		part, _ := s.Given.Within(target.Symmetry, target.Irrep)
		strings := narrowedStrings[B](part)
		for number, alpha := range strings[ham.Alpha] {
			for _, beta := range part.Partners(number) {
				rows[i] = append(rows[i], space.Row[B]{Outer: alpha, Inner: strings[ham.Beta][beta]})
			}
		}
		counts[i].Count = len(rows[i]) / 2
	}
	for done := false; s.AwaitsLevel(counts) && !done && !s.HeadsForDense(); {
		if done, err = s.step(ctx); err != nil {
			return err
		}
	}
	return s.Include(ctx, rows)
}
