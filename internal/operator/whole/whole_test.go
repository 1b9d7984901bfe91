package whole

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/operator/fci"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
	"github.com/wtpm-fci/wtpm/parallel"
)

type bits = [1]uint64

func newPool(t testing.TB, workers int) *parallel.Pool {
	pool := parallel.NewPool(parallel.Config{Workers: workers})
	t.Cleanup(pool.Close)
	return pool
}

// determinants returns those of a vector, in its order.
func determinants(o *Operator[bits]) (all []det.Det[bits]) {
	grid := o.Grid()
	for block, members := range grid.Members {
		for _, inner := range grid.Inner[members.Start:members.End] {
			all = append(all, det.Det[bits]{Alpha: grid.Outer[block], Beta: inner})
		}
	}
	return all
}

func randomVector(rows int) []float64 {
	random, x := rand.New(rand.NewPCG(1, 2)), make([]float64, rows+kernel.TileWidth)
	for i := range x {
		x[i] = random.NormFloat64()
	}
	return x
}

func multiply(t testing.TB, o *Operator[bits], x []float64) []float64 {
	y := slices.Repeat([]float64{math.NaN()}, len(x)-kernel.TileWidth)
	if err := o.Multiply(context.Background(), [][]float64{y}, [][]float64{x}); err != nil {
		t.Fatal(err)
	}
	return y
}

func hamiltonians(t *testing.T) map[string]Hamiltonian {
	plain := func(r reference.Random, alpha, beta int, irrep det.Irrep) Hamiltonian {
		return Hamiltonian{Sector: r.Sector(alpha, beta, irrep), Shift: 0.3}
	}
	mirrored := func(h Hamiltonian) Hamiltonian { h.Mirrored = true; return h }
	penalised := func(h Hamiltonian) Hamiltonian { h.Exchange = 0.7; return h }
	d2, momenta := reference.PointGroup(3, 7, 2), reference.Group(5, 6, 3)
	lattice, err := ham.Hubbard{Width: 6, Height: 1, T: 1, U: 4}.SiteBasis()
	if err != nil {
		t.Fatal(err)
	}
	return map[string]Hamiltonian{
		"two tiles":             plain(reference.Random{Orbitals: 7}, 1, 3, 0),
		"mirrored":              mirrored(plain(reference.Random{Orbitals: 6}, 2, 2, 0)),
		"point group":           plain(reference.Random{Orbitals: 7, Symmetry: d2}, 3, 2, 1),
		"mirrored point group":  penalised(mirrored(plain(reference.Random{Orbitals: 7, Symmetry: d2}, 3, 3, 0))),
		"mirrored other irrep":  mirrored(plain(reference.Random{Orbitals: 7, Symmetry: d2}, 2, 2, 3)),
		"irreps without blocks": mirrored(plain(reference.Random{Orbitals: 5, Symmetry: reference.PointGroup(1, 5, 3)}, 2, 2, 0)),
		"unrestricted":          plain(reference.Random{Orbitals: 5, Unrestricted: true}, 2, 2, 0),
		"unrestricted fourfold": plain(reference.Random{Orbitals: 5, Unrestricted: true, Fold: ham.FourFold}, 3, 2, 0),
		"momentum":              penalised(plain(reference.Random{Orbitals: 6, Symmetry: momenta, Fold: ham.FourFold}, 3, 2, 1)),
		"mirrored momentum":     penalised(mirrored(plain(reference.Random{Orbitals: 6, Symmetry: momenta, Fold: ham.FourFold}, 3, 3, 2))),
		"two groups":            mirrored(plain(reference.Random{Orbitals: 14, Fold: ham.FourFold}, 1, 1, 0)),
		"lattice":               penalised(mirrored(Hamiltonian{Sector: ham.Sector{Integrals: lattice, Symmetry: det.NoSymmetry(6), Electrons: [2]int{2, 2}}})),
		"no beta electrons":     plain(reference.Random{Orbitals: 6}, 3, 0, 0),
		"no alpha electrons":    plain(reference.Random{Orbitals: 6}, 0, 2, 0),
		"full":                  mirrored(plain(reference.Random{Orbitals: 3}, 3, 3, 0)),
	}
}

// referenceMatrix returns the matrix of a Hamiltonian, and the row of each determinant.
func referenceMatrix(h Hamiltonian) (*mat.SymDense, map[det.Det[bits]]int) {
	space, rows := reference.NewBasis(h.Sector), map[det.Det[bits]]int{}
	matrix := space.Hamiltonian()
	if h.Exchange != 0 {
		spin := space.SpinSquared()
		spin.ScaleSym(h.Exchange, spin)
		matrix.AddSym(matrix, spin)
	}
	for i, d := range reference.Packed[bits](space) {
		rows[d] = i
		matrix.SetSym(i, i, matrix.At(i, i)-h.Shift-h.Exchange*fci.SpinConstant(h.Electrons))
	}
	return matrix, rows
}

func TestProductsAndDiagonalsMatchTheReference(t *testing.T) {
	for name, h := range hamiltonians(t) {
		t.Run(name, func(t *testing.T) {
			var memory offheap.Ledger
			defer memory.Close()
			o := New[bits](newPool(t, 2), &memory, h)
			defer o.Free()
			matrix, rowOf := referenceMatrix(h)
			all := determinants(o)
			if len(all) != len(rowOf) {
				t.Fatalf("%d determinants, want %d", len(all), len(rowOf))
			}
			image := func(i int) int { return slices.Index(all, det.Det[bits]{Alpha: all[i].Beta, Beta: all[i].Alpha}) }
			for _, parity := range []float64{1, -1} {
				x := randomVector(len(all))
				for i, plain := 0, slices.Clone(x); i < len(all) && h.Mirrored; i++ {
					x[i] += parity * plain[image(i)]
				}
				y := multiply(t, o, x)
				for i, d := range all {
					got, want := y[i], 0.0
					if h.Mirrored {
						got += parity * y[image(i)]
					}
					for j, other := range all {
						want += matrix.At(rowOf[d], rowOf[other]) * x[j]
					}
					if !(math.Abs(got-want) < 1e-11) {
						t.Fatalf("parity %v, row %d: got %v, want %v", parity, i, got, want)
					}
				}
			}
			diagonal := make([]float64, len(all))
			for block := range o.Grid().Members {
				o.Diagonal(0, block, diagonal[o.starts[block]:o.starts[block+1]])
			}
			for i, d := range all {
				if want := matrix.At(rowOf[d], rowOf[d]); math.Abs(diagonal[i]-want) > 1e-12 {
					t.Fatalf("diagonal element %d is %v, want %v", i, diagonal[i], want)
				}
			}
			if bound := h.Estimate(2).Bytes; memory.Used() > bound {
				t.Errorf("%d bytes are in use, but at most %d were foreseen", memory.Used(), bound)
			}
		})
	}
}

func TestProductsDoNotDependOnTheWorkers(t *testing.T) {
	h := Hamiltonian{Sector: reference.Random{Orbitals: 9, Symmetry: reference.PointGroup(1, 9, 1)}.Sector(4, 3, 1), Exchange: 0.1}
	x := randomVector(int(h.Dimension().Int64()))
	if one, many := multiply(t, New[bits](newPool(t, 1), nil, h), x), multiply(t, New[bits](newPool(t, 7), nil, h), x); !slices.Equal(one, many) {
		t.Error("one worker and seven give different bits")
	}
}

// multiplyAdds counts those of a product's matrix products and sparse ones, without padding.
func multiplyAdds(o *Operator[bits]) (count int) {
	f, sum, x := &factor{}, make([]float64, groupMoves), make([]float64, o.starts[len(o.starts)-1])
	for block := range o.grid.Members {
		count += o.like[ham.Alpha].rows[block].Len() * o.grid.Members[block].Len()
		for i := range o.unlike.groups {
			g := &o.unlike.groups[i]
			o.listTerms(f, block, g, x, sum[:g.width])
			for _, term := range f.terms {
				for _, m := range g.moves {
					if m.rank() <= term.rank {
						count += o.partners(ham.Alpha, o.Symmetry.Mul(o.strings[ham.Alpha].irreps[block], g.change)).Len()
					}
				}
			}
		}
	}
	return count
}

// BenchmarkProduct times half-filled spaces with spin flip and an inversion centre, on one core.
func BenchmarkProduct(b *testing.B) {
	for _, n := range []int{10, 12, 14} {
		b.Run(fmt.Sprint("orbitals=", n), func(b *testing.B) {
			labels := make([]det.Irrep, n)
			for p := range labels {
				labels[p] = det.Irrep(p % 2)
			}
			symmetry, err := det.NewSymmetry(labels, 2)
			if err != nil {
				b.Fatal(err)
			}
			h := Hamiltonian{Sector: reference.Random{Orbitals: n, Symmetry: symmetry}.Sector(n/2, n/2, 0), Mirrored: true}
			var memory offheap.Ledger
			defer memory.Close()
			o, rows := New[bits](newPool(b, 1), &memory, h), int(h.Dimension().Int64())
			defer o.Free()
			x, y := [][]float64{randomVector(rows)}, [][]float64{randomVector(rows)}
			for b.Loop() {
				if err := o.Multiply(b.Context(), y, x); err != nil {
					b.Fatal(err)
				}
			}
			each := float64(b.Elapsed().Nanoseconds()) / float64(b.N)
			b.ReportMetric(each/float64(rows), "ns/determinant")
			b.ReportMetric(2*float64(multiplyAdds(o))/each, "GFLOP/s")
		})
	}
}

func TestProductsOnChosenStringsAreThoseOnAll(t *testing.T) {
	for name, h := range hamiltonians(t) {
		t.Run(name, func(t *testing.T) {
			var strings [2][]bits
			for spin, electrons := range h.Electrons {
				for i, s := range allStrings[bits](h.Integrals.Orbitals, electrons) {
					if i%4 != 1 && (h.Mirrored || spin == ham.Alpha || i != 2) {
						strings[spin] = append(strings[spin], s)
					}
				}
			}
			all, chosen := New[bits](newPool(t, 1), nil, h), NewOn(newPool(t, 3), nil, h, strings)
			everyone, inside := determinants(all), determinants(chosen)
			x, spread := randomVector(len(inside)), make([]float64, len(everyone)+kernel.TileWidth)
			image := func(list []det.Det[bits], i int) int {
				return slices.Index(list, det.Det[bits]{Alpha: list[i].Beta, Beta: list[i].Alpha})
			}
			for i, d := range inside {
				if h.Mirrored {
					x[image(inside, i)] = x[i]
				}
				spread[slices.Index(everyone, d)] = x[i]
			}
			got, want := multiply(t, chosen, x), multiply(t, all, spread)
			for i, d := range inside {
				j := slices.Index(everyone, d)
				miss := got[i] - want[j]
				if h.Mirrored {
					miss += got[image(inside, i)] - want[image(everyone, j)]
				}
				if !(math.Abs(miss) < 1e-11) {
					t.Fatalf("%v misses by %v", d, miss)
				}
			}
		})
	}
}
