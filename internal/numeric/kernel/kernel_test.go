package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func normals(random *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = random.NormFloat64()
	}
	return values
}

// workload is random input for Cliques, of a size that stays in the L2 cache.
type workload struct {
	Integrals
	run   Run
	cells []float64
	width int
}

func newWorkload(width, cliques int, run Run) *workload {
	const n, rows = 12, 300
	random := rand.New(rand.NewPCG(uint64(width), uint64(run.Size)))
	w := &workload{Integrals{normals(random, n*n*n*n), make([]int32, IndexLength(n)), make([]int32, IndexLength(n)), n}, run, normals(random, 2*width*rows), width}
	w.Values[0] = 0
	for pq := range int32(n * n) {
		if w.Rows[pq], w.Columns[pq] = pq*n*n, pq; pq/n == pq%n {
			w.Rows[pq], w.Columns[pq] = Barred, Barred
		}
	}
	for range cliques {
		for _, row := range random.Perm(rows)[:run.Size] {
			w.run.Members = append(w.run.Members, NewMember(uint32(row), uint8(random.IntN(n)), uint8(random.IntN(n)), random.IntN(2)))
		}
	}
	return w
}

// byDefinition applies the formula of Cliques to a copy of the cells.
func (w *workload) byDefinition() []float64 {
	cells, n := slices.Clone(w.cells), w.Orbitals
	at := func(p, q, r, s int) float64 { return w.Values[((p*n+q)*n+r)*n+s] }
	for clique := range slices.Chunk(w.run.Members, w.run.Size) {
		for i, a := range clique {
			for j, b := range clique {
				element := at(a.U(), b.U(), a.V(), b.V())
				if w.run.Exchange {
					element -= at(a.U(), b.V(), a.V(), b.U())
				}
				if element *= a.Sign(b); w.run.Squared {
					element *= element
				}
				shared := a.U() == b.U() || a.V() == b.V() || w.run.Exchange && (a.U() == b.V() || a.V() == b.U())
				for l := 0; l < w.width && i < j && !shared && (w.run.Targets == 0 || i < w.run.Targets && j >= w.run.Targets); l++ {
					cells[(2*a.Row()+1)*w.width+l] += w.run.Factor * element * cells[2*b.Row()*w.width+l]
					cells[(2*b.Row()+1)*w.width+l] += w.run.Factor * element * cells[2*a.Row()*w.width+l]
				}
			}
		}
	}
	return cells
}

func TestCliquesMatchTheirFormulaAndEachOtherToTheLastBit(t *testing.T) {
	for form := range 5 * 2 * 4 {
		shape := [][2]int{{2, 0}, {7, 0}, {7, 1}, {30, 4}}[form/10]
		w := newWorkload(1<<(form%5%4), 9, Run{Size: shape[0], Targets: shape[1], Squared: form%5 == 4, Exchange: form/5%2 == 1, Factor: 0.5})
		twin := slices.Clone(w.cells)
		if portable.cliques(twin, w.width, &w.Integrals, w.run); !floats.EqualApprox(twin, w.byDefinition(), 1e-12) {
			t.Errorf("form %d: the portable kernel misses its formula", form)
		}
		for _, v := range variants() {
			got := slices.Clone(w.cells)
			if v.cliques(got, w.width, &w.Integrals, w.run); !slices.Equal(got, twin) {
				t.Errorf("form %d: %s differs from the portable kernel", form, v.name)
			}
		}
	}
}

func TestIndicesOutOfRangePanic(t *testing.T) {
	for name, spoil := range map[string]func(*workload){
		"first row": func(w *workload) { w.run.Members[0] |= 1 << 30 },
		"last row":  func(w *workload) { w.run.Members[len(w.run.Members)-1] |= 1 << 30 },
		"integral":  func(w *workload) { w.Values = w.Values[:5:5] },
		"size":      func(w *workload) { w.run.Members = w.run.Members[1:] },
	} {
		for _, v := range variants() {
			t.Run(v.name+"/"+name, func(t *testing.T) {
				w := newWorkload(4, 3, Run{Size: 5, Factor: 1})
				spoil(w)
				defer func() {
					if recover() == nil {
						t.Error("no panic")
					}
				}()
				v.cliques(w.cells, w.width, &w.Integrals, w.run)
			})
		}
	}
}

// A pair of members stands for two elements.
func BenchmarkCliques(b *testing.B) {
	for _, v := range variants() {
		for _, width := range []int{1, 4, 8} {
			for _, size := range []int{3, 40} {
				b.Run(fmt.Sprintf("impl=%s/width=%d/size=%d", v.name, width, size), func(b *testing.B) {
					w := newWorkload(width, 6000/size, Run{Size: size, Factor: 1})
					for b.Loop() {
						v.cliques(w.cells, width, &w.Integrals, w.run)
					}
					b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(w.run.Members)*(size-1)), "ns/element")
				})
			}
		}
	}
}

func TestProductsMatchPlainLoopsAndEachOther(t *testing.T) {
	const sentinel, factor = 99.5, -0.7
	x := normals(rand.New(rand.NewPCG(1, 0)), 2000)
	for shape := range 19 * 10 * 2 {
		columns, rows, depth := 1+shape%19, 1+shape/19%10, 1+shape%7
		a, b := Strided{x[:rows*depth], depth, 1}, x[1000:][:depth*columns]
		if shape/190 == 1 { // transposed
			a.Across, a.Along = 1, rows
		}
		var first []float64
		for _, v := range variants() {
			got := slices.Repeat([]float64{sentinel}, rows*columns+2*Lanes)
			v.product(got[Lanes:][:rows*columns], a, b, columns, factor)
			if first == nil {
				first = got
			}
			for k, value := range got {
				want := sentinel
				for j, at := 0, k-Lanes; at >= 0 && at < rows*columns && j < depth; j++ {
					want += factor * a.Values[at/columns*a.Across+j*a.Along] * b[j*columns+at%columns]
				}
				if value != first[k] || math.Abs(value-want) > 1e-12 {
					t.Fatalf("%s, %d×%d×%d: element %d is %v, want %v and exactly %v", v.name, rows, depth, columns, k-Lanes, value, want, first[k])
				}
			}
		}
	}
}
