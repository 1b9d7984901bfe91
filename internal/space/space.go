// Package space says what a search needs of the vectors X of one sector, however they are
// stored. Package sparse is the space that selects its rows, and dense the one that has all.
//
// A space decides nothing: it is told when to sweep, what to look for outside X and which
// rows to take. It keeps its own memory in order, so that after a first Load its methods may
// be called in any order.
package space

import (
	"context"
	"errors"

	"github.com/wtpm-fci/wtpm/cd"
	"github.com/wtpm-fci/wtpm/internal/system/budget"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// ErrMemory tells that too few further rows fit to be of use.
var ErrMemory = errors.New("the memory cap is reached")

// Space holds the columns X of one sector. Between calls they are its Ritz vectors, also
// after a call that its context or an offheap.Refusal has cut short; columns that depend on
// others are dropped.
type Space[K sparsevec.Key] interface {
	Status() Status
	// X returns the columns, to be read until the next call that changes them.
	X() *sparsevec.Matrix[K]

	// Load adds vectors as further columns. After an error the space is fit only for Close.
	Load(ctx context.Context, vectors Vectors[K]) error
	// AddRandom adds a random column for each parity. If it fails, it has added none or some.
	AddRandom(ctx context.Context, parities []float64, seed uint64) error
	// Keep drops all other columns than some, which are in ascending order. Recount is as for a Sweep.
	Keep(ctx context.Context, columns []int, recount bool) error
	// Sweep lowers the objective on the rows that X has.
	Sweep(ctx context.Context, sweep Sweep) error

	// Affords reports whether memory allows so many more columns.
	Affords(columns int) bool
	// Idle frees all that can be made again, which leaves X.
	Idle()
	// Close frees everything, which leaves a space without rows.
	Close()
}

// Selecting is a space that may lack rows.
type Selecting[K sparsevec.Key] interface {
	Space[K]
	// Explore samples the rows that X lacks.
	Explore(ctx context.Context, request Request) (Outside, error)
	// Grow adds rows and drops columns, or does neither. It returns the candidates that it took.
	Grow(ctx context.Context, growth Growth[K]) (Admission, error)
	// AffordsRows reports whether memory allows so many more rows.
	AffordsRows(rows int) bool
}

// Opener makes the empty selecting space of one sector.
type Opener[K sparsevec.Key] func(Layout) Selecting[K]

// Dense is the offer of a space that has every row of a sector.
type Dense[K sparsevec.Key] struct {
	Open func(Layout) Space[K]
	// Work estimates what a sweep takes for one column, in about nanoseconds.
	Work float64
	// Bytes returns the least memory that so many columns need.
	Bytes func(columns int) int64
}

// MarginShare is w_p - λ_p in a space's objective, as a share of the energy scale.
const MarginShare = 0.5

// Layout is what a space must know before it has columns.
type Layout struct {
	// Mirrored tells that every column is even or odd under the exchange of a row's two keys.
	Mirrored bool
	// EnergyScale is that of the low spectrum: about 1 Eh for a molecule.
	EnergyScale float64
}

// Memory is the account of the spaces of one search together.
type Memory interface {
	// Held returns the bytes that the spaces keep from level to level.
	Held() int64
	// StartBytes bounds what a first level of this shape takes.
	StartBytes(rows, columns int) int64
	// ResumeBytes returns what a level of this shape takes, given what Held was for it.
	ResumeBytes(held int64, rows, columns int) int64
}

// Environment is what a space runs on.
type Environment struct {
	Pool   *parallel.Pool
	Budget *budget.Budget
	Team   *ranks.Team // nil for a single process
	// Between is called often, whenever X is whole and may be saved.
	Between func()
}

// Status describes a space. Its lists have an entry for each column.
type Status struct {
	Dense    bool // it is no Selecting space
	Rows     int
	Values   []float64 // the Ritz values, ascending
	Parities []float64 // all 1 unless the space is mirrored
	Scales   []float64 // the factors that normalise the columns
	// Promises has Σ r²/(A_kk - θ) over the residual r on the rows of X, which is about what further
	// sweeps would gain if none were slow. It is nil before a sweep, and in a dense space.
	Promises []float64
	// Residuals has the norms ‖Ax - θx‖ of the normalised columns. It is nil unless the space is dense.
	Residuals []float64
	// Objective is the one whose minimum the columns approach.
	Objective cd.Objective
	// Closed tells that the last sample on these rows found a column coupled to no other row.
	Closed bool
}

// Sweep says how one sweep is made.
type Sweep struct {
	// Slow tells that sweeps are known to converge slowly, so that a preconditioner pays.
	Slow bool
	// Recount has XᵀAX computed afresh afterwards, free of the rounding errors of many steps.
	Recount bool
	// Show, if not nil, may be told the Ritz values while the sweep is under way.
	Show func(values []float64)
	// A dense space improves only the Active columns, which are of one class and in ascending
	// order, or the first few of them. It divides the residual of a column of value θ by
	//
	//	max(A_ii - min(θ, Ceiling), 0) + Floor
	Active         []int
	Ceiling, Floor float64
}

// Growth is a new shape for X.
type Growth[K sparsevec.Key] struct {
	Kept []int // the columns that stay, ascending
	// Candidates is what to take of the rows that the last sample tells of. Where memory is short fewer are taken, but
	// never as few as Fewest: that gives ErrMemory, and changes nothing.
	Candidates Admission
	Fewest     int
	// Rows, in place of candidates, lists rows to add. X may have some of them already.
	Rows sparsevec.SharedSource[K]
}

// Admission is a set of candidates: those whose gain reaches a threshold.
type Admission struct {
	Threshold float64
	Rows      int // mirror images count
	// Held is their share of all gains, as a sample tells.
	Held float64
	// Limited tells that memory has allowed no more.
	Limited bool
}

// Request describes a sample of the rows outside X.
type Request struct {
	Emphasis []float64 // by column: a row's gain is the largest of emphasis times |PT2 term|
	Pairs    [][2]int  // columns whose second-order coupling is wanted
	// Near is the denominator below which a row has no part in Spills. However weakly it is
	// coupled, its first-order coefficient may be 1.
	Near float64
	// The standard error of a column's PT2 may be a Share of it, or its Noise if that is more.
	Share, Noise []float64
	// Expected is a guess at each column's |PT2|.
	Expected []float64
	// Again adds to the last sample, whose request this one changes only in the noise.
	Again bool
}

// Outside is what a sample has found.
type Outside struct {
	PT2       []float64 // by column
	Spills    []float64 // by column: the squared norm of the first-order correction
	Noise     []float64 // by column: the standard error of PT2
	Couplings []float64 // by pair
	// Correlations has, by column, (Σ x²A_kk - λ)/2: to first order, what its rows gain over the leading one.
	Correlations []float64
	Candidates   Candidates
}

// Candidates returns the smallest threshold, of about least or more, that is expected to admit at
// most so many rows. It is valid until X changes.
type Candidates func(least float64, most int) Admission
