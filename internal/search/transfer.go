package search

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/search/estimate"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Vectors is a set of columns from outside the search.
type Vectors[K sparsevec.Key] struct {
	// Parities has an entry for each column; all are 1 if the sector is not mirrored.
	Parities []float64
	// Count is how many rows there are. Only Restore needs it.
	Count int
	// Rows calls visit, from any goroutines, with groups of rows and their values.
	// It gives each row once, only one of a mirrored pair, and the same every time.
	Rows func(visit func(outer K, inners []K, values []float64)) error
}

// ParitiesOf returns Vectors.Parities for the columns of x.
func ParitiesOf[K sparsevec.Key](x *sparsevec.Matrix[K]) []float64 {
	if x.Parity == nil {
		return slices.Repeat([]float64{1}, x.Columns)
	}
	return slices.Clone(x.Parity)
}

// load adds the rows and the columns of vectors to X.
func (c *sector[K]) load(vectors Vectors[K]) error {
	old, p := len(c.values), len(vectors.Parities)
	missing := func(visit func(K, []K)) error {
		return vectors.Rows(func(outer K, inners []K, _ []float64) {
			if old > 0 {
				inners = slices.DeleteFunc(slices.Clone(inners), func(inner K) bool { return c.x.Find(outer, inner) >= 0 })
			}
			if len(inners) > 0 {
				visit(outer, inners)
			}
		})
	}
	if err := c.reshape(missing, upTo(old), vectors.Parities); err != nil {
		return err
	}
	return vectors.Rows(func(outer K, inners []K, values []float64) {
		for i, inner := range inners {
			c.set(Row[K]{outer, inner}, old, values[i*p:][:p])
		}
	})
}

// Absorb merges the vectors of another search, with its snapshot, into one that has
// been started. After an error the search is fit only for Free.
func (s *Search[K]) Absorb(ctx context.Context, snapshot Snapshot, vectors []Vectors[K]) error {
	if err := s.env.Budget.Reserve(3 * snapshot.Bytes); err != nil {
		return err
	}
	for i, c := range s.sectors {
		if len(c.values) > 0 && len(vectors[i].Parities) > 0 {
			if err := c.absorb(ctx, vectors[i]); err != nil {
				return err
			}
			c.borrow(snapshot.Sectors[i])
		}
	}
	return nil
}

// absorb merges vectors into a sector. Each class keeps as many columns as it has
// roots, now the lowest in the span of the old and the new.
func (c *sector[K]) absorb(ctx context.Context, vectors Vectors[K]) error {
	counts := map[*Class]int{}
	for _, class := range c.Classes {
		if counts[class] = len(c.columns(class)); c.estimated() {
			counts[class] = len(class.Roots)
		}
	}
	own := c.x.Rows()
	if err := c.load(vectors); err != nil {
		return err
	}
	if err := c.recount(ctx); err != nil {
		return err
	}
	var kept []int
	for _, class := range c.Classes {
		columns := c.columns(class)
		kept = append(kept, columns[:min(counts[class], len(columns))]...)
	}
	slices.Sort(kept)
	if err := c.reshape(noRows, kept, nil); err != nil {
		return err
	}
	c.next, c.due = nil, true
	if c.x.Rows() > 2*own {
		return nil
	}
	return c.recount(ctx) // on much the same rows the columns were nearly dependent, which costs digits
}

// borrow takes over the course of the search whose vectors were absorbed. Its histories
// are of another matrix: they lend their slopes, and record moves them into place.
func (c *sector[K]) borrow(course Course) {
	c.Threshold, c.Denominator = course.Threshold, course.Denominator
	if !c.estimated() || len(course.Levels) <= len(c.Levels) {
		return
	}
	c.Levels, c.outlook = course.Levels, 1
	c.Levels[len(c.Levels)-1].Rows = c.x.Rows()
	for i, class := range c.Classes {
		for rank, root := range course.Classes[i].Roots[:min(len(class.Roots), len(course.Classes[i].Roots))] {
			class.Roots[rank].borrowed, class.Roots[rank].Emphasis = root.History, root.Emphasis
		}
	}
}

// repay replaces a root's history by the borrowed one, ending in a point of its own. The
// more their PT2 differ, the less the slopes carry over.
func (r *Root) repay(own estimate.Point) {
	last := r.borrowed[len(r.borrowed)-1]
	r.History, r.borrowed = r.borrowed, nil
	for i := range r.History {
		r.History[i].Ritz += own.Total() - last.Total()
	}
	own.Doubt += 0.3 * math.Abs(own.PT2-last.PT2)
	r.History[len(r.History)-1] = own
}

// Rebase returns a search for the same states in another basis. It starts on the
// seeds of the new problems, with the values that project gives for their rows.
func (s *Search[K]) Rebase(ctx context.Context, scale Scale, problems []Problem[K], project func(sector int, rows []Row[K]) []float64) (*Search[K], error) {
	env := s.env
	env.Report = func(bool) {} // until it succeeds s
	next := New(env, s.Goal, scale, problems)
	next.spread, next.scouted, next.sweeps = s.spread, true, s.sweeps
	for i, c := range next.sectors {
		old := s.sectors[i]
		for j, class := range old.Classes {
			c.Classes[j].Capacity = class.Capacity
			if class.Next != nil {
				c.Classes[j].Next = new(*class.Next + s.Shift - scale.Shift)
			}
		}
		if len(old.values) == 0 {
			continue
		}
		rows, _ := c.seed()
		values, p, kept := project(i, rows), len(old.values), old.next.kept
		vectors := Vectors[K]{Parities: ParitiesOf(old.x), Rows: func(visit func(K, []K, []float64)) error {
			c.eachOf(rows, func(j int, inner []K) { visit(rows[j].Outer, inner, values[j*p:][:p]) })
			return nil
		}}
		err := c.load(vectors)
		if err == nil {
			err = c.reshape(noRows, kept, nil)
		}
		if err == nil {
			err = c.recount(ctx)
		}
		if err == nil && len(c.values) < len(kept) {
			err = ErrLost
		}
		if err != nil {
			next.Free()
			return nil, err
		}
	}
	return next, nil
}

// Beats reports whether s has less PT2 left than another search would have on as many
// rows, taking PT2 to fall as their square root.
func (s *Search[K]) Beats(other *Search[K]) bool {
	left := func(s *Search[K]) float64 {
		total := 0.0
		for _, r := range s.standings()[:s.States] {
			total -= r.latest().PT2
		}
		return total * math.Sqrt(float64(s.Rows()))
	}
	return left(s) < left(other)
}

// Succeed makes s, from Rebase, take the place of the search that made it, and frees that.
func (s *Search[K]) Succeed(old *Search[K]) {
	old.Free()
	s.env, s.baseline = old.env, old.baseline
	s.env.Report(true)
}

// ErrLost tells that the seeds of a new basis do not hold the states.
var ErrLost = errors.New("the states have no weight on the new seeds")

// Snapshot is the state of a search, apart from its vectors. Checkpoints store it.
type Snapshot struct {
	Spread    float64 `json:"spread"`
	Scouted   bool    `json:"scouted"`
	Rescouted bool    `json:"rescouted"`
	Sweeps    int64   `json:"sweeps"`
	// Bytes is the memory that the search holds, apart from candidates.
	Bytes   int64    `json:"bytes"`
	Sectors []Course `json:"sectors"`
}

// Snapshot returns the state of the search. It shares memory with it.
func (s *Search[K]) Snapshot() Snapshot {
	snapshot := Snapshot{Spread: s.spread, Scouted: s.scouted, Rescouted: s.rescouted, Sweeps: s.sweeps, Bytes: s.held}
	for _, c := range s.sectors {
		snapshot.Sectors = append(snapshot.Sectors, c.Course)
	}
	return snapshot
}

// Restore puts a new search into the state of a snapshot, with the vectors of each sector.
func (s *Search[K]) Restore(ctx context.Context, snapshot Snapshot, vectors []Vectors[K]) error {
	if err := s.env.Budget.Reserve(s.resumeBytes(snapshot, vectors)); err != nil {
		return err
	}
	s.spread, s.scouted, s.rescouted, s.sweeps = snapshot.Spread, snapshot.Scouted, snapshot.Rescouted, snapshot.Sweeps
	for i, c := range s.sectors {
		c.Course = snapshot.Sectors[i]
		if len(vectors[i].Parities) == 0 {
			continue
		}
		if err := c.load(vectors[i]); err != nil {
			return err
		}
		if err := c.recount(ctx); err != nil {
			return err
		}
	}
	return nil
}
