package cd

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/operator/columns"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/system/prefetch"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Single is the paper's Algorithm 1. Step j works on column l = j mod p. Among the
// rows connected to the one that this column last changed, it picks the row k of
// the largest gradient, minimises f exactly over X[k,l], and updates a compressed
// Y ≈ AX. A step generates one column of A and makes one table look-up for each
// of its elements.
//
// Beyond the paper it keeps all of XᴴAX exact, not its diagonal alone, which
// gives Ritz values at any time.
type Single[K sparsevec.Key, T ham.Scalar] struct {
	source    columns.Source[K, T]
	shift     float64   // taken off the diagonal of A, to keep the sums small
	objective Objective // for the shifted A
	epsilon   float64
	memory    *offheap.Ledger

	x         columns.Rows[K, T]
	y         []*yColumn[K, T]
	xx, xax   hermitianSum[T]
	domains   []domain[K, T]
	accounted int // rows of X that Y accounts for: all, unless Y is being rebuilt

	steps, nonZerosX, nonZerosY int64
	history                     history

	// Scratch.
	values      []T
	hashes      []uint64
	penalty, ax []T
	homes       []prefetch.Address
}

// SingleSettings holds the parameters of Algorithm 1.
type SingleSettings[K sparsevec.Key, T ham.Scalar] struct {
	Objective Objective
	// Epsilon is the compression threshold: a change of at most this size creates
	// no new element of Y. Zero keeps Y exact.
	Epsilon float64
	// Start is the first X. Its Rayleigh quotients must lie below μw_p. The zero
	// value selects the unit vectors of the p lowest diagonal elements. To give
	// another, assign its fields, which the package comment lists.
	Start columns.Rows[K, T]
	// Memory is charged for X and Y. Nil selects a ledger of the solver's own.
	Memory *offheap.Ledger
}

// NewSingle returns the descent before its first step. The caller must Free it.
// The source is any Hermitian matrix with these methods:
//
//	// Diagonal returns the element (key, key).
//	Diagonal(key K) float64
//	// OffDiagonal appends the other non-zero elements of a column, in a fixed order.
//	OffDiagonal(key K, rows []K, values []T) ([]K, []T)
//	// Lowest returns the rows of the n lowest diagonal elements, lowest first.
//	Lowest(n int) []K
func NewSingle[K sparsevec.Key, T ham.Scalar](source columns.Source[K, T], settings SingleSettings[K, T]) (*Single[K, T], error) {
	if err := cmp.Or(settings.Objective.Check(math.Inf(-1)), checkEpsilon(settings.Epsilon)); err != nil {
		return nil, err
	}
	p, start := len(settings.Objective.Weights), settings.Start
	if len(start.Keys) == 0 {
		start, _ = columns.Units(source, p)
	}
	if err := start.Check(p); err != nil {
		return nil, err
	}
	s := &Single[K, T]{
		source: source, shift: source.Diagonal(start.Keys[0]), memory: settings.Memory,
		x:  columns.Rows[K, T]{Values: linalg.Matrix[T]{Cols: p}},
		xx: newHermitianSum[T](p), xax: newHermitianSum[T](p),
		domains: make([]domain[K, T], p), penalty: make([]T, p), ax: make([]T, p),
	}
	s.objective = settings.Objective.Shifted(s.shift)
	if s.memory == nil {
		s.memory = new(offheap.Ledger)
	}
	for range p {
		s.y = append(s.y, newYColumn[K, T](s.memory))
	}
	s.load(start, settings.Epsilon)
	_, _, dependent := s.Ritz()
	if err := cmp.Or(dependent, settings.Objective.Check(slices.Max(s.Quotients()))); err != nil {
		s.Free()
		return nil, err
	}
	return s, nil
}

func checkEpsilon(epsilon float64) error {
	if !(epsilon >= 0) || math.IsInf(epsilon, 0) {
		return fmt.Errorf("cd: the compression threshold is %g, but must be finite and not negative", epsilon)
	}
	return nil
}

// load sets X to start, one element at a time. For p rows, as in the paper, the
// first Y is exact. A larger start may be too large for that.
func (s *Single[K, T]) load(start columns.Rows[K, T], epsilon float64) {
	if len(start.Keys) > len(s.y) {
		s.epsilon = epsilon
	}
	for i, key := range start.Keys {
		for l, value := range start.Values.Row(i) {
			if value != 0 {
				s.move(key, s.enter(key), l, s.source.Diagonal(key)-s.shift, value)
			}
		}
	}
	s.epsilon = epsilon
	s.restart()
}

// restart forgets the recent steps, and lets each column pick from all of Y once.
func (s *Single[K, T]) restart() {
	s.history = history{}
	for l := range s.domains {
		s.domains[l].reset()
	}
}

// Run makes steps until a limit is met, and may be called again. Its stopping rule
// is the paper's, on the step lengths α:
//
//	Σ 0.99^i·|α(j-i)| < limits.Tolerance,  i = 0 … 100
//
// The picking rule is local, so the rule can be met while the gradient is large
// elsewhere. A call after StopSettled therefore begins at the largest gradient of
// each column. Other stops do not change the sequence of steps.
func (s *Single[K, T]) Run(ctx context.Context, limits Limits) Stop {
	for {
		if stop := limits.Reached(ctx, s.steps); stop != "" {
			return stop
		}
		if !s.makeRoom(limits.Memory) {
			return StopMemory
		}
		if s.accounted < len(s.x.Keys) {
			s.accountForRow()
			continue
		}
		s.step(int(s.steps % int64(len(s.y))))
		if s.history.below(limits.Tolerance) {
			s.restart()
			return StopSettled
		}
	}
}

// SetEpsilon changes the compression threshold. What the old one dropped is
// missing from Y, so the next Run first rebuilds Y from X, at about the cost of one
// step for each element of X.
func (s *Single[K, T]) SetEpsilon(epsilon float64) error {
	if err := checkEpsilon(epsilon); err != nil {
		return err
	}
	s.epsilon, s.accounted = epsilon, 0
	for _, column := range s.y {
		for e := range column.all() {
			e.y = 0
		}
	}
	s.restart()
	return nil
}

// Steps returns the number of steps so far.
func (s *Single[K, T]) Steps() int64 { return s.steps }

// NonZeros returns the number of elements stored in X and in Y.
func (s *Single[K, T]) NonZeros() (x, y int64) { return s.nonZerosX, s.nonZerosY }

// X returns the iterate. It is valid until the next Run, and must not be changed.
func (s *Single[K, T]) X() columns.Rows[K, T] { return s.x }

// Quotients returns the Rayleigh quotient of each column, the paper's estimate of
// the eigenvalues. Only the first is an upper bound.
func (s *Single[K, T]) Quotients() []float64 {
	return linalg.Quotients(s.xax.matrix(), s.xx.matrix(), s.shift)
}

// Ritz returns the ascending Ritz values on the span of X, which are upper bounds
// whatever the compression, and the matrix C for which XC holds the Ritz vectors.
func (s *Single[K, T]) Ritz() ([]float64, linalg.Matrix[T], error) {
	return linalg.ShiftedRitz(s.xax.matrix(), s.xx.matrix(), s.shift)
}

// Free releases X and Y. The descent must not be used again.
func (s *Single[K, T]) Free() {
	for _, column := range s.y {
		column.free()
	}
	offheap.Free(s.memory, s.x.Keys)
	offheap.Free(s.memory, s.x.Values.Data)
	s.x = columns.Rows[K, T]{}
}
