package sparse

import (
	"context"
	"errors"
	"flag"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/operator/fci"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/system/budget"
	"github.com/wtpm-fci/wtpm/internal/testing/countdown"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
	"github.com/wtpm-fci/wtpm/parallel"
)

var _ = flag.Set("rapid.seed", "1")

type key = [1]uint64

const accuracy, mostColumns = 1e-8, 5

type failer interface{ Fatalf(string, ...any) }

func must(t failer, err error) {
	if err != nil {
		t.Fatalf("%v", err)
	}
}

// newFamily returns one without sectors, and the tables for its operators.
func newFamily(t failer, pool *parallel.Pool, sector ham.Sector) (*Family[key], *fci.Tables) {
	env := space.Environment{Pool: pool, Budget: budget.New(1<<32, pool.Workers()), Between: func() {}}
	tables, err := fci.NewTables(pool, &env.Budget.Ledger, nil, fci.HamiltonianOf(sector, 0), 1, env.Budget.Reserve)
	must(t, err)
	return NewFamily[key](env), tables
}

func operatorsOf(tables *fci.Tables) func() Operator[key] {
	return func() Operator[key] { return fci.NewOperator[key](tables) }
}

// exactly asks for a sample of so many columns that is sure to draw every row that matters.
func exactly(emphasis []float64) space.Request {
	each := func(value float64) []float64 { return slices.Repeat([]float64{value}, len(emphasis)) }
	return space.Request{Emphasis: emphasis, Near: near, Share: each(0), Noise: each(1e-13), Expected: each(1)}
}

// model follows a space with dense algebra. Rows are numbered as in the matrix.
type model struct {
	space.Selecting[key]
	pool     *parallel.Pool
	matrix   *mat.SymDense
	rows     []space.Row[key]
	mirrored bool

	held       map[int]bool
	candidates space.Candidates // nil once X has changed
	gains      map[int]float64
}

func (m *model) image(i int) int {
	if !m.mirrored {
		return i
	}
	return slices.Index(m.rows, m.rows[i].Image())
}

// columns returns those of X, normalised as Status says.
func (m *model) columns() *mat.Dense {
	x, scales := m.X(), m.Status().Scales
	v := mat.NewDense(len(m.rows), len(scales), nil)
	for i, name := range m.rows {
		if row := x.Find(name.Outer, name.Inner); row >= 0 {
			floats.MulTo(v.RawRowView(i), x.Row(row), scales)
		}
	}
	return v
}

// check holds X to be Ritz vectors: orthonormal, with A diagonal between them.
func (m *model) check(t *rapid.T) {
	status, v := m.Status(), m.columns()
	p := len(status.Values)
	var overlap, projected mat.Dense
	overlap.Mul(v.T(), v)
	projected.Product(v.T(), m.matrix, v)
	if !mat.EqualApprox(&overlap, mat.NewDiagDense(p, slices.Repeat([]float64{1}, p)), accuracy) ||
		!mat.EqualApprox(&projected, mat.NewDiagDense(p, status.Values), accuracy) || !slices.IsSorted(status.Values) {
		t.Fatalf("the values are %v, but XᵀAX is\n%v\nand XᵀX\n%v", status.Values, mat.Formatted(&projected), mat.Formatted(&overlap))
	}
	if status.Rows != len(m.held) || m.X().Columns != p {
		t.Fatalf("%d rows and %d columns, want %d and %d", status.Rows, m.X().Columns, len(m.held), p)
	}
	for i, name := range m.rows {
		if found := m.X().Find(name.Outer, name.Inner) >= 0; found != m.held[i] {
			t.Fatalf("row %v: found is %v", name, found)
		}
		for l, parity := range status.Parities {
			if math.Abs(v.At(m.image(i), l)-parity*v.At(i, l)) > accuracy {
				t.Fatalf("row %v of column %d lacks the parity %v", name, l, parity)
			}
		}
	}
}

// drawContext returns one that ends, a third of the time, at some place within the call.
func drawContext(t *rapid.T) context.Context {
	if rapid.IntRange(0, 2).Draw(t, "context") == 2 {
		return countdown.After(rapid.Int64Range(0, 100).Draw(t, "looks"))
	}
	return context.Background()
}

// succeeded allows no error but that of the context.
func succeeded(ctx context.Context, t *rapid.T, err error) bool {
	if !errors.Is(err, ctx.Err()) {
		must(t, err)
	}
	return err == nil
}

// drawRows returns one of each mirrored pair, and expects X to gain them.
func (m *model) drawRows(t *rapid.T, fewest int) (rows []space.Row[key]) {
	pairs := slices.DeleteFunc(space.UpTo(len(m.rows)), func(i int) bool { return m.image(i) < i })
	for _, i := range rapid.Permutation(pairs).Draw(t, "rows")[:rapid.IntRange(fewest, fewest+6).Draw(t, "count")] {
		rows, m.held[i], m.held[m.image(i)] = append(rows, m.rows[i]), true, true
	}
	return rows
}

func (m *model) drawParities(t *rapid.T) []float64 {
	if m.X().Columns >= mostColumns {
		t.Skip("enough columns")
	}
	signs := []float64{1}
	if m.mirrored {
		signs = append(signs, -1)
	}
	m.candidates = nil
	return rapid.SliceOfN(rapid.SampledFrom(signs), 1, 2).Draw(t, "parities")
}

// spansMore fails if a Ritz value has risen, which more columns cannot bring about.
func (m *model) spansMore(t *rapid.T, before []float64) {
	after := m.Status().Values
	for l, value := range before {
		if l >= len(after) || after[l] > value+accuracy {
			t.Fatalf("the values went from %v to %v", before, after)
		}
	}
}

func (m *model) load(t *rapid.T) {
	before, parities := slices.Clone(m.Status().Values), m.drawParities(t)
	rows := m.drawRows(t, 11) // more than are their own images, so that an odd column is not zero
	random, values := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)), make([]float64, len(rows)*len(parities))
	for i := range values {
		values[i] = random.NormFloat64()
	}
	must(t, m.Load(context.Background(), space.Listed(m.pool, parities, rows, values)))
	m.spansMore(t, before)
}

func (m *model) addRandom(t *rapid.T) {
	before, parities, ctx := slices.Clone(m.Status().Values), m.drawParities(t), drawContext(t)
	if !succeeded(ctx, t, m.AddRandom(ctx, parities, rapid.Uint64().Draw(t, "seed"))) && !slices.Equal(m.Status().Values, before) {
		t.Fatalf("a failure changed the values from %v to %v", before, m.Status().Values)
	}
	m.spansMore(t, before)
}

func (m *model) change(t *rapid.T) {
	before, ctx := slices.Clone(m.Status().Values), drawContext(t)
	kept := rapid.Permutation(space.UpTo(len(before))).Draw(t, "columns")[:rapid.IntRange(1, len(before)).Draw(t, "kept")]
	slices.Sort(kept)
	held := maps.Clone(m.held)
	change := space.Growth[key]{Kept: kept}
	if m.candidates != nil {
		change.Candidates = m.candidates(0, rapid.IntRange(0, 20).Draw(t, "most"))
	}
	if change.Candidates.Rows == 0 {
		change.Candidates = space.Admission{}
		if rows := m.drawRows(t, 0); len(rows) > 0 {
			change.Rows = space.SourceOf(m.pool, rows)
		}
	}
	var taken space.Admission
	var err error
	if change.Candidates.Rows > 0 || change.Rows != nil {
		taken, err = m.Grow(ctx, change)
	} else {
		err = m.Keep(ctx, kept, rapid.Bool().Draw(t, "recount"))
	}
	m.checkTaken(t, change.Candidates, taken)
	m.candidates = nil
	if status := m.Status(); !succeeded(ctx, t, err) && status.Rows == len(held) && slices.Equal(status.Values, before) {
		m.held = held // it has done nothing; else only its recount was cut short
		return
	}
	var want []float64
	for _, l := range kept {
		want = append(want, before[l])
	}
	if got := m.Status().Values; !floats.EqualApprox(got, want, accuracy) {
		t.Fatalf("took %+v of %+v; the values are %v, want %v", taken, change.Candidates, got, want)
	}
}

// checkTaken expects X to have the candidates that it has taken. The pass screens small terms, so
// those need not be the very best.
func (m *model) checkTaken(t *rapid.T, wanted, taken space.Admission) {
	before, missed := len(m.held), 0.0
	for i, gain := range m.gains {
		if wanted.Rows > 0 && m.X().Find(m.rows[i].Outer, m.rows[i].Inner) >= 0 {
			m.held[i] = true
		} else {
			missed = max(missed, gain)
		}
	}
	if added := len(m.held) - before; added > 0 && (added > taken.Rows || 2*added < taken.Rows || missed > 30*wanted.Threshold) {
		t.Fatalf("%d rows have come in for %+v, and a gain of %v has not", added, taken, missed)
	}
}

func (m *model) sweep(t *rapid.T) {
	ctx := drawContext(t)
	succeeded(ctx, t, m.Sweep(ctx, space.Sweep{Slow: rapid.Bool().Draw(t, "slow"), Recount: rapid.Bool().Draw(t, "recount")}))
	m.candidates = nil
}

const near = 0.03

// secondOrder returns PT2 and its spill by their formulas, and the gain of each row outside X.
func (m *model) secondOrder(emphasis []float64) (pt2, spills []float64, gains map[int]float64) {
	var y mat.Dense
	y.Mul(m.matrix, m.columns())
	pt2, spills, gains = make([]float64, len(emphasis)), make([]float64, len(emphasis)), map[int]float64{}
	for l, value := range m.Status().Values {
		for i := range m.rows {
			if size := math.Abs(y.At(i, l)); !m.held[i] && size > 0 {
				term := size * size / max(m.matrix.At(i, i)-value, size)
				pt2[l], gains[i] = pt2[l]-term, max(gains[i], emphasis[l]*term)
				if m.matrix.At(i, i)-value > near {
					spills[l] += term * term / (size * size)
				}
			}
		}
	}
	return pt2, spills, gains
}

func (m *model) explore(t *rapid.T) {
	before, ctx, p := m.columns(), drawContext(t), m.X().Columns
	request := exactly(rapid.SliceOfN(rapid.Float64Range(0.1, 1), p, p).Draw(t, "emphasis"))
	outside, err := m.Explore(ctx, request)
	if m.candidates = nil; !mat.Equal(m.columns(), before) {
		t.Fatalf("a sample changed X")
	}
	if !succeeded(ctx, t, err) {
		return
	}
	var want, spills []float64
	want, spills, m.gains = m.secondOrder(request.Emphasis)
	if !floats.EqualApprox(outside.PT2, want, accuracy) || !floats.EqualApprox(outside.Spills, spills, accuracy/near) { // one more denominator
		t.Fatalf("PT2 is %v with the spills %v, want %v and %v", outside.PT2, outside.Spills, want, spills)
	}
	m.candidates = outside.Candidates
}

func (m *model) idle(t *rapid.T) {
	before := m.columns()
	if m.Idle(); !mat.Equal(m.columns(), before) {
		t.Fatalf("idling changed X")
	}
}

func TestMethodsInAnyOrderKeepRitzVectorsAndLeakNothing(t *testing.T) {
	pool := parallel.NewPool(parallel.Config{Workers: 2})
	defer pool.Close()
	dense := reference.NewBasis(reference.Random{Seed: 1, Orbitals: 5}.Sector(2, 2, 0))
	base := model{pool: pool, matrix: dense.Hamiltonian()}
	for _, d := range reference.Packed[key](dense) {
		base.rows = append(base.rows, space.Row[key]{Outer: d.Alpha, Inner: d.Beta})
	}
	rapid.Check(t, func(t *rapid.T) {
		family, tables := newFamily(t, pool, dense.Sector)
		ledger := &family.env.Budget.Ledger
		defer ledger.Close()
		m, ofTables := base, ledger.Used()
		open := family.Add(operatorsOf(tables))
		begin := func(t *rapid.T) {
			m.mirrored, m.held = rapid.Bool().Draw(t, "mirrored"), map[int]bool{}
			m.Selecting = open(space.Layout{Mirrored: m.mirrored, EnergyScale: 1})
			m.load(t)
		}
		end := func(t *rapid.T) {
			m.Close()
			m.Close() // as a search does to a sector that it has ruled out
			if status := m.Status(); ledger.Used() != ofTables || status.Rows != 0 || len(status.Values) != 0 {
				t.Fatalf("closing left %d bytes and %+v", ledger.Used()-ofTables, status)
			}
		}
		begin(t)
		t.Repeat(map[string]func(*rapid.T){
			"": m.check, "load": m.load, "add random": m.addRandom, "change": m.change, "sweep": m.sweep, "explore": m.explore, "idle": m.idle,
			"grow":  func(t *rapid.T) { m.explore(t); m.change(t) },
			"close": func(t *rapid.T) { end(t); begin(t) },
			"fail to load": func(t *rapid.T) {
				ctx, cancel := context.WithCancel(context.Background())
				cancel()
				succeeded(ctx, t, m.Load(ctx, space.Listed(pool, []float64{1}, m.rows[:1], []float64{1})))
				end(t)
				begin(t)
			},
		})
		end(t)
		if tables.Free(); ledger.Used() != 0 {
			t.Fatalf("%d bytes are left", ledger.Used())
		}
	})
}
