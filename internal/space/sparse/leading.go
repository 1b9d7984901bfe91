package sparse

import (
	"context"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// leading is the largest rows of X with an operator of their own, which precondition slow sweeps.
type leading[K sparsevec.Key] struct {
	x        *sparsevec.Matrix[K]
	operator Operator[K]
	bytes    int64 // beside those that the operator keeps
}

// One row in leadingShare leads, so that a dozen products with those cost less than one with all.
// Too few would miss much of a slow mode, and more than mostLeading hold nearly all of it.
const leadingShare, fewestLeading, mostLeading = 20, 400, 1 << 20

// leadIfItPays gives conjugate sweeps leading rows, if X is large enough and memory allows.
func (s *selected[K]) leadIfItPays(ctx context.Context) error {
	count, env := min(s.x.Rows()/leadingShare, mostLeading), s.env
	bytes := s.StartBytes(count, 3*s.x.Columns) - s.workerBytes(0, 3*s.x.Columns)
	if s.leading != nil || count < fewestLeading || !s.batch.Conjugated() || !env.Team.All(bytes < env.Budget.Room()/2) {
		return nil
	}
	l, used := &leading[K]{operator: s.newOperator()}, env.Budget.Used()
	return env.Budget.Attempt(ctx, env.Pool, func() (err error) {
		rows, _ := space.Largest(env.Pool, s, count, slices.Repeat([]float64{1}, s.x.Columns))
		if s.Mirrored { // an image lies as high, unless it has just missed the list
			rows = slices.DeleteFunc(rows, func(row space.Row[K]) bool { return !row.Leads() })
		}
		l.x = sparsevec.NewMatrix[K](&env.Budget.Ledger, 0, nil)
		if err := l.x.GrowBy(ctx, env.Pool, sparsevec.Growth[K]{Shared: space.SourceOf(env.Pool, rows), Count: count}, slices.Repeat([]int{-1}, s.x.Columns), s.x.Parity); err != nil {
			return err
		}
		l.operator.Bind(l.x)
		l.operator.Keep(bytes)
		s.batch.Lead(&l.x.Blocks, l.operator, func(block, row int) (int, int) {
			outer := l.x.Outer.Keys()[block]
			return s.x.Outer.Find(outer), s.x.Find(outer, l.x.Inner.Keys()[l.x.Members[row]])
		})
		s.leading, l.bytes = l, env.Budget.Used()-used
		return nil
	}, nil)
}

// freeLeading must follow the batch's Unbind or Follow.
func (s *selected[K]) freeLeading() {
	if l := s.leading; l != nil {
		l.operator.Unbind()
		l.x.Free()
		s.leading = nil
	}
}
