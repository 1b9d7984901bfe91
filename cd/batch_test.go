package cd

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// denseBlocks is a dense matrix on the rows of X, in their stored order.
type denseBlocks struct {
	x *sparsevec.Blocks
	a *mat.SymDense
}

func (denseBlocks) Cost(int) (total, repeated int) { return 1, 1 }

func (d denseBlocks) Multiply(_, block, part, parts int, source []sparsevec.Span, y []float64) {
	clear(y)
	for rows, i := d.x.Computed(block), 0; i < rows.Len(); i++ {
		for _, span := range source {
			for j := span.Part(part, parts).Start; j < span.Part(part, parts).End; j++ {
				floats.AddScaled(y[i*d.x.Columns:][:d.x.Columns], d.a.At(rows.Start+i, j), d.x.Row(j))
			}
		}
	}
}

func (d denseBlocks) Diagonal(_, _ int, rows sparsevec.Span, out []float64) {
	for i := range out {
		out[i] = d.a.At(rows.Start+i, rows.Start+i)
	}
}

// newRandomBatch returns a solver with random columns on a matrix that commutes with the
// exchange of block and member.
func newRandomBatch(t *testing.T, parity []float64) (*Batch, denseBlocks) {
	const side, columns = 9, 3
	pool := parallel.NewPool(parallel.Config{Workers: 2})
	t.Cleanup(pool.Close)
	x := sparsevec.NewMatrix[[1]uint64](nil, 0, nil)
	err := x.Grow(pool, func(visit func([1]uint64, [][1]uint64)) error {
		for ab := range uint64(side * side) {
			if parity == nil || ab/side <= ab%side {
				visit([1]uint64{ab / side}, [][1]uint64{{ab % side}})
			}
		}
		return nil
	}, slices.Repeat([]int{-1}, columns), parity)
	if err != nil {
		t.Fatal(err)
	}
	random, a := rand.New(rand.NewPCG(1, 2)), mat.NewSymDense(side*side, nil)
	for ij := range side * side * side * side {
		i, j, value := ij/(side*side), ij%(side*side), random.NormFloat64()/4
		if i == j {
			value += float64(i/side + i%side)
		}
		a.SetSym(x.At(i/side, i%side), x.At(j/side, j%side), value)
		a.SetSym(x.At(i%side, i/side), x.At(j%side, j/side), value)
	}
	for block := range side {
		for row := x.Computed(block).Start; row < x.Spans[block].End; row++ {
			for l := range columns {
				x.Row(row)[l] = random.NormFloat64()
			}
			x.Reflect(row)
		}
	}
	b, operator := NewBatch(pool, nil, 1), denseBlocks{&x.Blocks, a}
	b.Bind(&x.Blocks, operator, nil)
	if err := b.Recount(context.Background()); err != nil {
		t.Fatal(err)
	}
	return b, operator
}

// value computes the objective from X itself.
func (d denseBlocks) value(o Objective) float64 {
	x := mat.NewDense(d.x.Rows(), d.x.Columns, d.x.Values)
	var xax, xx mat.Dense
	xax.Product(x.T(), d.a, x)
	xx.Mul(x.T(), x)
	return Value(o, xax.RawMatrix().Data, xx.RawMatrix().Data)
}

func TestBatchDescendsToTheMinimiser(t *testing.T) {
	for name, c := range map[string]struct {
		parity    []float64
		conjugate bool
	}{"plain": {nil, false}, "mirrored": {[]float64{1, -1, 1}, false}, "conjugate": {[]float64{1, -1, 1}, true}} {
		t.Run(name, func(t *testing.T) {
			b, operator := newRandomBatch(t, c.parity)
			if c.conjugate {
				b.Conjugate()
			}
			var values []float64
			var weights Objective
			last := math.Inf(1)
			check := func() {
				if !slices.Equal(b.Objective().Weights, weights.Weights) {
					weights, last = b.Objective(), math.Inf(1)
				}
				value := operator.value(weights)
				if tracked := Value(weights, b.xax, b.xx); value > last+1e-12 || math.Abs(value-tracked) > 1e-10 {
					t.Fatalf("the objective went from %v to %v, and is tracked as %v", last, value, tracked)
				}
				last = value
			}
			for range 150 {
				var err error
				if values, err = b.Settle(); err != nil {
					t.Fatal(err)
				}
				check()
				if err := b.Sweep(context.Background(), check); err != nil {
					t.Fatal(err)
				}
			}
			var eigen mat.EigenSym
			eigen.Factorize(operator.a, false)
			for l, value := range values {
				// With parities fixed, the states need not be the very lowest.
				rank := slices.IndexFunc(eigen.Values(nil), func(exact float64) bool { return math.Abs(exact-value) < 1e-9 })
				if rank < 0 || c.parity == nil && rank != l || math.Abs(b.SquaredNorm(l)-(weights.Weights[l]-value)) > 1e-7 {
					t.Errorf("column %d has the value %v, of rank %d, and the squared norm %v", l, value, rank, b.SquaredNorm(l))
				}
			}
		})
	}
}

// nothing multiplies by zero, and so allocates nothing of its own.
type nothing struct{ BatchOperator }

func (nothing) MultiplyBatch(context.Context, sparsevec.Span, bool, func(int) []float64) error {
	return nil
}

func TestBatchSweepAllocatesNothing(t *testing.T) {
	b, _ := newRandomBatch(t, []float64{1, -1, 1})
	b.a = nothing{b.a}
	if _, err := b.Settle(); err != nil {
		t.Fatal(err)
	}
	if allocations := testing.AllocsPerRun(3, func() { _ = b.Sweep(context.Background(), func() {}) }); allocations > 0 {
		t.Errorf("a sweep allocates %v times", allocations)
	}
}

// cancelling ends a context in its n-th product.
type cancelling struct {
	denseBlocks
	left   *int
	cancel func()
}

func (c cancelling) Multiply(worker, block, part, parts int, source []sparsevec.Span, y []float64) {
	if part == 0 && block == 4 {
		if *c.left--; *c.left == 0 {
			c.cancel()
		}
	}
	c.denseBlocks.Multiply(worker, block, part, parts, source, y)
}

func TestBatchCutShortLeavesXWhole(t *testing.T) {
	for product := 1; product <= 2; product++ { // of AX, then of AΔ
		b, operator := newRandomBatch(t, []float64{1, -1, 1})
		if _, err := b.Settle(); err != nil {
			t.Fatal(err)
		}
		ctx, cancel := context.WithCancel(context.Background())
		b.a = blockwise{cancelling{operator, new(product), cancel}, b.pool, b.x}
		err := b.Sweep(ctx, func() {})
		if got, tracked := operator.value(b.objective), Value(b.objective, b.xax, b.xx); err == nil || math.Abs(got-tracked) > 1e-10 {
			t.Errorf("cut in product %d: error %v, objective %v, tracked as %v", product, err, got, tracked)
		}
	}
}

func TestInterimValuesAreThoseOfXBetweenBatches(t *testing.T) {
	b, operator := newRandomBatch(t, nil)
	if _, err := b.Settle(); err != nil {
		t.Fatal(err)
	}
	shown := 0
	err := b.Sweep(t.Context(), func() {
		values := b.Interim()
		if values == nil {
			return
		}
		shown++
		var basis, projected mat.Dense
		var qr mat.QR
		qr.Factorize(mat.NewDense(b.x.Rows(), b.x.Columns, slices.Clone(b.x.Values)))
		qr.QTo(&basis)
		q := basis.Slice(0, b.x.Rows(), 0, b.x.Columns)
		projected.Product(q.T(), operator.a, q)
		var want mat.EigenSym
		if want.Factorize(mat.NewSymDense(b.x.Columns, projected.RawMatrix().Data), false); !floats.EqualApprox(values, want.Values(nil), 1e-9) {
			t.Errorf("got %v, want %v", values, want.Values(nil))
		}
	})
	if err != nil || shown == 0 || shown != len(b.batches)-1 {
		t.Errorf("%d of %d batches had values: %v", shown, len(b.batches), err)
	}
}
