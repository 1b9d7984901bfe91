package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// workload is random input for every kernel, of a size that stays in the L2 cache.
type workload struct {
	columns        int
	x, table       []float64
	probe          Probe
	members, slots []uint32
	hits           []Hit
	dots           []Dot
	terms          []Term
	products       int // in the dots
	sums           int // the length that they need
}

func newWorkload(seed uint64, columns, rows int) *workload {
	const rests, tableRows, perRow, targets = 700, 64, 5, 200
	random := rand.New(rand.NewPCG(seed, 0))
	normals := func(n int) []float64 {
		values := make([]float64, n+Lanes)
		for i := range values {
			values[i] = random.NormFloat64()
		}
		return values[:n]
	}
	below := func(n int) uint32 { return uint32(random.IntN(n)) }
	sometimes := func(value uint32) uint32 { return value * below(2) }
	stride := uint32(Stride(columns))
	w := &workload{columns: columns, x: normals(rows * columns), table: normals(tableRows * Lanes), sums: (targets + Spare) * columns * Lanes}
	w.probe = Probe{PerRow: perRow, Columns: columns}
	for range rests {
		w.probe.Slots = append(w.probe.Slots, sometimes((1+below(targets))*uint32(columns*Lanes)))
	}
	for member := range uint32(2 * rows) {
		for range perRow {
			w.probe.Holes = append(w.probe.Holes, Hole{below(rests), below(tableRows)})
		}
		w.slots = append(w.slots, sometimes((Spare+below(targets))*stride))
		if member%2 == 0 {
			w.members = append(w.members, member+below(2))
		}
	}
	w.hits = make([]Hit, rows*perRow)
	w.hits = w.hits[:probePortable(w.hits, &w.probe, w.members, 0, 7)]
	for range rows {
		w.terms = append(w.terms, Term{below(tableRows * Lanes), below(rows) * uint32(columns)})
		start := below(rows + 1)
		w.dots = append(w.dots, Dot{(Spare + below(targets)) * stride, below(tableRows * Lanes), start, min(start+below(32), uint32(rows))})
		w.products += int(w.dots[len(w.dots)-1].End - start)
	}
	return w
}

// run applies one variant's kernel, and returns the number of matrix elements used.
func (w *workload) run(v variant, kernel string, sums []float64) (elements int) {
	switch kernel {
	case "scatter":
		v.scatter(sums, w.table, w.x, w.columns, w.hits)
		return len(w.hits) * Lanes
	case "axpys":
		v.axpys(sums, w.slots, w.members, w.members[len(w.members)/8], w.x, w.columns, -0.7)
		return len(w.members) - len(w.members)/8
	}
	v.dots(sums, w.table, w.x, w.columns, w.dots, w.terms)
	return w.products
}

var kernels = []string{"scatter", "axpys", "dots"}

func TestVariantsMatchThePortableKernelsToTheLastBit(t *testing.T) {
	const sentinel = 99.5
	for _, v := range variants() {
		for _, columns := range []int{1, 2, 3, 4, 5, 8, 9, 12, 13, 27} {
			for _, rows := range []int{1, 2, 37} {
				w := newWorkload(uint64(rows), columns, rows)
				hits := make([]Hit, rows*w.probe.PerRow)
				if hits = hits[:v.probe(hits, &w.probe, w.members, 0, 7)]; !slices.Equal(hits, w.hits) {
					t.Errorf("%s probe, %d rows: got %v, want %v", v.name, rows, hits, w.hits)
				}
				for _, kernel := range kernels {
					offset := 1 + rows%Lanes // varies the alignment
					got, want := slices.Repeat([]float64{sentinel}, w.sums+2*offset), slices.Repeat([]float64{sentinel}, w.sums+2*offset)
					w.run(v, kernel, got[offset:][:w.sums:w.sums])
					w.run(portable, kernel, want[offset:][:w.sums])
					for i := range got {
						at, stride := i-offset, Stride(columns)
						undefined := kernel != "scatter" && at >= 0 && at < w.sums && (at < Spare*stride || at%stride >= columns)
						if got[i] != want[i] && !undefined {
							t.Fatalf("%s %s, %d columns, %d rows: sums[%d] is %v, want %v", v.name, kernel, columns, rows, at, got[i], want[i])
						}
					}
				}
			}
		}
	}
}

func TestIndicesOutOfRangePanic(t *testing.T) {
	const far = 1 << 30
	for name, c := range map[string]struct {
		kernel string
		spoil  func(*workload)
	}{
		"member":       {"probe", func(w *workload) { w.members[3] = far }},
		"rest":         {"probe", func(w *workload) { w.probe.Holes[int(w.members[3])*w.probe.PerRow].Rest = far }},
		"hit slot":     {"scatter", func(w *workload) { w.hits[3].Slot = uint32(w.sums - 1) }},
		"hit code":     {"scatter", func(w *workload) { w.hits[3].Code = far }},
		"hit row":      {"scatter", func(w *workload) { w.hits[3].X = far }},
		"axpys member": {"axpys", func(w *workload) { w.members[len(w.members)-1] = far }},
		"axpys slot":   {"axpys", func(w *workload) { w.slots[w.members[len(w.members)-1]] = far }},
		"dot sum":      {"dots", func(w *workload) { w.dots[0].Sum = far }},
		"dot end":      {"dots", func(w *workload) { w.dots[0].End = far }},
		"term code":    {"dots", func(w *workload) { w.dots[0].Start, w.dots[0].End, w.terms[0].Code = 0, 1, far }},
		"term row":     {"dots", func(w *workload) { w.dots[0].Start, w.dots[0].End, w.terms[0].X = 0, 1, far }},
	} {
		for _, v := range variants() {
			t.Run(v.name+"/"+name, func(t *testing.T) {
				w := newWorkload(1, 3, 20)
				c.spoil(w)
				defer func() {
					if recover() == nil {
						t.Error("no panic")
					}
				}()
				if c.kernel == "probe" {
					v.probe(make([]Hit, 100), &w.probe, w.members, 0, 0)
				} else {
					w.run(v, c.kernel, make([]float64, w.sums))
				}
			})
		}
	}
}

func BenchmarkKernel(b *testing.B) {
	perElement := func(b *testing.B, elements int) {
		b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*elements), "ns/element")
	}
	for _, v := range variants() {
		b.Run("kernel=probe/impl="+v.name, func(b *testing.B) {
			w := newWorkload(1, 3, 2000)
			hits := make([]Hit, len(w.members)*w.probe.PerRow)
			for b.Loop() {
				v.probe(hits, &w.probe, w.members, 0, 0)
			}
			perElement(b, len(hits))
		})
		for _, kernel := range kernels {
			for _, columns := range []int{1, 3, 10} {
				b.Run(fmt.Sprintf("kernel=%s/impl=%s/states=%d", kernel, v.name, columns), func(b *testing.B) {
					w := newWorkload(1, columns, 2000)
					sums := make([]float64, w.sums)
					elements := w.run(v, kernel, sums)
					for b.Loop() {
						w.run(v, kernel, sums)
					}
					perElement(b, elements)
				})
			}
		}
	}
}

func TestProductsMatchPlainLoopsAndEachOther(t *testing.T) {
	const sentinel, factor = 99.5, -0.7
	x := newWorkload(1, 1, 2000).x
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
