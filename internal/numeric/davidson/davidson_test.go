package davidson

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
)

// chain is the matrix with 2 on its diagonal and -1 beside it. It counts its products.
type chain struct{ rows, products int }

func (c *chain) eigenvalue(rank int) float64 {
	return 2 - 2*math.Cos(math.Pi*float64(rank+1)/float64(c.rows+1))
}

func (c *chain) multiply(ctx context.Context, products, vectors [][]float64) error {
	for l, x := range vectors {
		c.products++
		for i := range c.rows {
			if products[l][i] = 2*x[i] - x[i+1]; i > 0 {
				products[l][i] -= x[i-1]
			}
		}
	}
	return ctx.Err()
}

// begin returns a basis with random columns.
func (c *chain) begin(t *testing.T, workers, columns int) *Basis {
	pool, memory, random := parallel.NewPool(parallel.Config{Workers: workers}), &offheap.Ledger{}, rand.New(rand.NewPCG(1, 1))
	b := New(pool, memory, Matrix{slices.Repeat([]float64{2}, kernel.Padded(c.rows+1)), c.multiply})
	t.Cleanup(func() {
		if b.Keep(nil); memory.Used() != 0 {
			t.Errorf("%d bytes are left", memory.Used())
		}
		memory.Close()
		pool.Close()
	})
	for _, blank := range b.Blanks(columns) {
		for i := range c.rows {
			blank[i] = random.NormFloat64()
		}
	}
	if err := b.Accept(t.Context()); err != nil {
		t.Fatal(err)
	}
	return b
}

// converge steps until every column is within 1e-10 of its eigenvalue.
func (c *chain) converge(t *testing.T, b *Basis, spare int) {
	b.SetSpare(spare)
	for step := 1; ; step++ {
		var active []int
		for l, value := range b.Values {
			if value < c.eigenvalue(l)-1e-13 || step > 2000 {
				t.Fatalf("step %d: column %d has the value %v, want %v", step, l, value, c.eigenvalue(l))
			}
			if value > c.eigenvalue(l)+1e-10 {
				active = append(active, l)
			}
		}
		if active == nil {
			return
		}
		err := b.Step(t.Context(), active, 0, 1)
		if step%50 == 0 {
			err = errors.Join(err, b.Renew())
		}
		if err != nil {
			t.Fatal(err)
		}
	}
}

func TestASmallBasisNeedsHardlyMoreProductsThanOneThatNeverRestarts(t *testing.T) {
	whole := &chain{rows: 60}
	whole.converge(t, whole.begin(t, 1, 1), whole.rows)
	for spare, factor := range map[int]float64{FewestSpare: 3, 12: 1.5} {
		small := &chain{rows: whole.rows}
		if small.converge(t, small.begin(t, 1, 1), spare); float64(small.products) > factor*float64(whole.products) {
			t.Errorf("%d spare vectors take %d products, and a whole basis %d", spare, small.products, whole.products)
		}
	}
}

func TestColumnsAreOrthonormalAndHaveTheirResiduals(t *testing.T) {
	c := &chain{rows: 100}
	b := c.begin(t, 2, 5)
	c.converge(t, b, 10)
	b.Keep([]int{0, 2, 3})
	var columns [][]float64
	for l, rank := range []int{0, 2, 3} {
		x, y := make([]float64, b.length), make([]float64, b.length)
		b.Column(l, x)
		_ = c.multiply(t.Context(), [][]float64{y}, [][]float64{x})
		floats.AddScaled(y, -b.Values[l], x)
		if math.Abs(b.Values[l]-c.eigenvalue(rank)) > 1e-10 || math.Abs(floats.Norm(y, 2)-b.Residuals[l]) > 1e-13 {
			t.Errorf("column %d has the value %v and the residual %v, said to be %v", l, b.Values[l], floats.Norm(y, 2), b.Residuals[l])
		}
		columns = append(columns, x)
		for k, other := range columns {
			if overlap := floats.Dot(x, other); math.Abs(overlap-float64(1-min(l-k, 1))) > 1e-13 {
				t.Errorf("columns %d and %d overlap by %v", k, l, overlap)
			}
		}
	}
}

func TestDependentVectorsMakeNoColumns(t *testing.T) {
	c := &chain{rows: 4}
	b := c.begin(t, 1, 6)
	if len(b.Values) != 4 || math.Abs(b.Values[3]-c.eigenvalue(3)) > 1e-13 {
		t.Fatalf("six vectors of four rows give the values %v", b.Values)
	}
	b.SetSpare(FewestSpare)
	if err := b.Step(t.Context(), []int{0}, 0, 1); err != nil || b.size() != 4 {
		t.Errorf("a step in a whole basis leaves %d vectors, and %v", b.size(), err)
	}
}

func TestWorkersAndCancelledStepsChangeNoBit(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	var values [][]float64
	for _, workers := range []int{1, 5} {
		b := (&chain{rows: 10_000}).begin(t, workers, 2)
		b.SetSpare(6)
		for range 8 {
			if err := b.Step(t.Context(), []int{0, 1}, 0, 1); err != nil {
				t.Fatal(err)
			}
		}
		values = append(values, slices.Clone(b.Values))
		if err := b.Step(cancelled, []int{0, 1}, 0, 1); !errors.Is(err, context.Canceled) || !slices.Equal(b.Values, values[0]) {
			t.Errorf("%d workers: got %v and %v, want %v", workers, b.Values, err, values[0])
		}
	}
}
