package stored

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/chemistry/orbital"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

type key = [1]uint64

const orbitals, columns = 7, 4

// randomColumns returns them on about half of some determinants, and also in dense form.
func randomColumns(t *testing.T, pool *parallel.Pool, memory *offheap.Ledger, determinants []det.Det[key], parity []float64) (*sparsevec.Matrix[key], *mat.Dense) {
	random, x := rand.New(rand.NewPCG(1, 2)), sparsevec.NewMatrix[key](memory, 0, nil)
	err := x.Grow(pool, func(visit func(key, []key)) error {
		for _, d := range determinants {
			if (parity == nil || d.Alpha[0] <= d.Beta[0]) && sparsevec.Hash([2]uint64{d.Alpha[0], d.Beta[0]})>>63 == 0 {
				visit(d.Alpha, []key{d.Beta})
			}
		}
		return nil
	}, []int{-1, -1, -1, -1}, parity)
	if err != nil {
		t.Fatal(err)
	}
	for block := range x.Spans {
		for row := x.Computed(block).Start; row < x.Spans[block].End; row++ {
			for l := range columns {
				x.Row(row)[l] = random.NormFloat64()
			}
			x.Reflect(row)
		}
	}
	dense := mat.NewDense(len(determinants), columns, nil)
	for i, d := range determinants {
		if row := x.Find(d.Alpha, d.Beta); row >= 0 {
			dense.SetRow(i, x.Row(row))
		}
	}
	return x, dense
}

func TestProductsAndDensitiesMatchTheDenseMatrix(t *testing.T) {
	const penalty = 0.3
	pool := parallel.NewPool(parallel.Config{Workers: 2})
	defer pool.Close()
	for beta, parity := range map[int][]float64{2: nil, 3: {1, -1, 1, -1}} {
		memory := &offheap.Ledger{Pool: pool}
		space := reference.NewSpace(reference.Random{Seed: 3, Orbitals: orbitals, Strong: true, Symmetry: reference.PointGroup(3, orbitals, 1)}.Sector(3, beta, 0))
		determinants, layout := reference.Packed[key](space), orbital.NewLayout(orbitals, space.Symmetry)
		x, dense := randomColumns(t, pool, memory, determinants, parity)
		list := make([]float64, layout.Size())
		layout.Pack(pool, list, space.Integrals)
		if New(pool, memory, layout, x, 100) != nil {
			t.Error("the elements fit 100 bytes")
		}
		h := New(pool, memory, layout, x, 1<<30)
		h.Set(list, Offset{Constant: space.Integrals.Core, Penalty: penalty})

		var plain, want mat.Dense
		plain.Mul(space.Hamiltonian(), dense)
		want.Mul(space.SpinSquared(), dense)
		want.Scale(penalty, &want)
		want.Add(&want, &plain)
		for i, d := range determinants {
			block, row := x.Outer.Find(d.Alpha), x.Find(d.Alpha, d.Beta)
			if row < 0 || row < x.Computed(block).Start {
				continue
			}
			y := make([]float64, x.Computed(block).Len()*columns)
			h.Multiply(0, block, 0, 1, nil, y)
			if got := y[(row-x.Computed(block).Start)*columns:][:columns]; !floats.EqualApprox(got, want.RawRowView(i), 1e-10) {
				t.Fatalf("%d beta electrons, row %v: got %v, want %v", beta, d, got, want.RawRowView(i))
			}
		}

		weights, density, energy := []float64{1, 0.5, 0.25, 2}, make([]float64, len(list)), 0.0
		for task := range h.Tasks() {
			h.AddDensity(density, task, weights)
		}
		for l, weight := range weights {
			column := dense.ColView(l)
			energy += weight * (mat.Dot(column, plain.ColView(l)) - space.Integrals.Core*mat.Dot(column, column))
		}
		if got := floats.Dot(density, list); math.Abs(got/energy-1) > 1e-12 {
			t.Errorf("%d beta electrons: the density gives the energy %v, want %v", beta, got, energy)
		}
		h.Free()
		x.Free()
		if memory.Used() != 0 {
			t.Errorf("%d bytes are left", memory.Used())
		}
		memory.Close()
	}
}
