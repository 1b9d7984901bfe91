package fci

import (
	"context"
	"flag"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/share"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

var _, _ = flag.Set("rapid.seed", "1"), flag.Set("rapid.checks", "40")

const shift = 0.375

// fixture is a random Hamiltonian and a random sparse X, each also in dense form.
type fixture[B det.Bits] struct {
	*Operator[B]
	space        *reference.Basis
	determinants []det.Det[B]
	dense        *mat.Dense // X, by determinant
	rows         []int      // of X by determinant, or -1
}

func drawSector(t *rapid.T) (sector ham.Sector, mirrored bool) {
	r := reference.Random{Seed: rapid.Uint64().Draw(t, "seed"), Orbitals: rapid.IntRange(1, 11).Draw(t, "orbitals"), Strong: true}
	switch rapid.IntRange(0, 2).Draw(t, "group") {
	case 1:
		r.Symmetry = reference.PointGroup(r.Seed, r.Orbitals, 2)
	case 2:
		r.Symmetry, r.Fold = reference.Group(r.Seed, r.Orbitals, 3), ham.FourFold
	}
	most := min(r.Orbitals, 4)
	if r.Orbitals > 6 {
		most = 2
	}
	alpha, beta := rapid.IntRange(0, most).Draw(t, "alpha"), rapid.IntRange(0, most).Draw(t, "beta")
	if mirrored = rapid.Bool().Draw(t, "mirrored"); mirrored {
		beta = alpha
	} else {
		r.Unrestricted = rapid.Bool().Draw(t, "unrestricted")
	}
	if rapid.Bool().Draw(t, "nearly full") {
		alpha, beta = r.Orbitals-alpha, r.Orbitals-beta
	}
	sector = r.Sector(alpha, beta, 0)
	sector.Irrep = det.Irrep(rapid.IntRange(0, sector.Symmetry.Order()-1).Draw(t, "irrep"))
	if n := sector.Dimension().Int64(); n == 0 || n > 900 {
		t.Skip()
	}
	return sector, mirrored
}

func drawFixture[B det.Bits](t *rapid.T, pool *parallel.Pool) *fixture[B] {
	sector, mirrored := drawSector(t)
	random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "vectors"), 0))
	columns, fill := rapid.IntRange(1, 9).Draw(t, "columns"), rapid.Float64Range(0.05, 1).Draw(t, "fill")
	memory := new(offheap.Ledger)
	memory.OpenArenas(pool.Workers(), 1<<30)
	t.Cleanup(memory.Close)
	f := &fixture[B]{space: reference.NewBasis(sector)}
	f.determinants = reference.Packed[B](f.space)
	var chosen []det.Det[B]
	for _, d := range f.determinants {
		if (!mirrored || sparsevec.Hash(d.Alpha) <= sparsevec.Hash(d.Beta)) && (len(chosen) == 0 || random.Float64() < fill) {
			chosen = append(chosen, d)
		}
	}
	var parity []float64
	fresh := make([]int, columns)
	for l := range fresh {
		if fresh[l] = -1; mirrored {
			parity = append(parity, det.Sign(random.IntN(2)))
		}
	}
	x := sparsevec.NewMatrix[B](memory, 0, nil)
	err := x.Grow(pool, func(visit func(B, []B)) error {
		for _, d := range chosen {
			visit(d.Alpha, []B{d.Beta})
		}
		return nil
	}, fresh, parity)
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
	f.dense = mat.NewDense(len(f.determinants), columns, nil)
	for i, d := range f.determinants {
		if f.rows = append(f.rows, x.Find(d.Alpha, d.Beta)); f.rows[i] >= 0 {
			f.dense.SetRow(i, x.Row(f.rows[i]))
		}
	}
	tables, err := NewTables(pool, memory, nil, HamiltonianOf(sector, shift), len(*new(B)), func(int64) error { return nil })
	if err != nil {
		t.Fatal(err)
	}
	f.Operator = NewOperator[B](tables)
	f.Bind(x)
	t.Cleanup(func() {
		f.Unbind()
		tables.Free()
		x.Free()
		for worker := range pool.Workers() {
			if left := memory.Of(worker).Used(); left != 0 {
				t.Errorf("worker %d is left with %d bytes", worker, left)
			}
		}
	})
	return f
}

func (f *fixture[B]) times(a mat.Matrix) *mat.Dense {
	var y mat.Dense
	y.Mul(a, f.dense)
	return &y
}

// forAllWidths checks a property on the narrowest and the widest strings.
func forAllWidths(t *testing.T, narrow func(*rapid.T, *fixture[[1]uint64]), wide func(*rapid.T, *fixture[[4]uint64])) {
	pool := parallel.NewPool(parallel.Config{Workers: 2})
	defer pool.Close()
	rapid.Check(t, func(t *rapid.T) {
		if rapid.Bool().Draw(t, "wide") {
			wide(t, drawFixture[[4]uint64](t, pool))
		} else {
			narrow(t, drawFixture[[1]uint64](t, pool))
		}
	})
}

func TestMultiplyMatchesTheReference(t *testing.T) { forAllWidths(t, checkMultiply, checkMultiply) }

// product returns AX on the computed rows of some blocks.
func (f *fixture[B]) product(t *rapid.T, blocks sparsevec.Span, alone bool) map[int][]float64 {
	y, byRow := make([][]float64, len(f.x.Spans)), map[int][]float64{}
	for block := blocks.Start; block < blocks.End; block++ {
		rows := f.x.Computed(block)
		y[block] = make([]float64, rows.Len()*f.x.Columns)
		for i := range rows.Len() {
			byRow[rows.Start+i] = y[block][i*f.x.Columns:][:f.x.Columns]
		}
	}
	if err := f.MultiplyBatch(context.Background(), blocks, alone, func(block int) []float64 { return y[block] }); err != nil {
		t.Fatal(err)
	}
	return byRow
}

func (f *fixture[B]) allBlocks() sparsevec.Span { return sparsevec.Span{End: len(f.x.Spans)} }

// checkProduct compares one with a dense matrix, less the shift, times the dense X.
func (f *fixture[B]) checkProduct(t *rapid.T, got map[int][]float64, h mat.Matrix) {
	want := f.times(h)
	for i, row := range f.rows {
		for l, value := range got[row] {
			if want := want.At(i, l) - shift*f.dense.At(i, l); math.Abs(value-want) > 1e-10 {
				t.Fatalf("row %v, column %d: got %v, want %v", f.determinants[i], l, value, want)
			}
		}
	}
}

func checkMultiply[B det.Bits](t *rapid.T, f *fixture[B]) {
	first := rapid.IntRange(0, len(f.x.Spans)-1).Draw(t, "first")
	h, batch := f.space.Hamiltonian(), sparsevec.Span{Start: first, End: rapid.IntRange(first+1, len(f.x.Spans)).Draw(t, "end")}
	f.checkProduct(t, f.product(t, f.allBlocks(), false), h)
	f.checkProduct(t, f.product(t, batch, false), h)
	if used := f.memory.Of(0).Used(); used > f.ScratchBytes() {
		t.Fatalf("the worker holds %d bytes, more than the bound of %d", used, f.ScratchBytes())
	}
	for i, d := range f.determinants {
		block, diagonal := f.x.Outer.Find(d.Alpha), []float64{0}
		if row := f.rows[i]; row >= 0 {
			if f.Diagonal(0, block, sparsevec.Span{Start: row, End: row + 1}, diagonal); math.Abs(diagonal[0]+shift-h.At(i, i)) > 1e-11 {
				t.Fatalf("diagonal of %v: got %v, want %v", d, diagonal[0]+shift, h.At(i, i))
			}
			if window := f.x.Window(block, batch); row < window.Start || row >= window.End {
				clear(f.dense.RawRowView(i))
			}
		}
	}
	f.checkProduct(t, f.product(t, batch, true), h)
}

func TestKeptCouplingsChangeNoBit(t *testing.T) { forAllWidths(t, checkKept, checkKept) }

func checkKept[B det.Bits](t *rapid.T, f *fixture[B]) {
	want, room := f.product(t, f.allBlocks(), false), int64(1)<<rapid.IntRange(8, 26).Draw(t, "room")
	f.Keep(room)
	for range 2 {
		if got := f.product(t, f.allBlocks(), false); !reflect.DeepEqual(got, want) || f.Kept() > room {
			t.Fatalf("with %d of %d bytes kept: got %v, want %v", f.Kept(), room, got, want)
		}
	}
	if room > 1<<24 && slices.ContainsFunc(f.kept.tasks, func(c couplings) bool { return c == nil }) {
		t.Fatalf("some couplings are not kept, with %d of %d bytes in use", f.Kept(), room)
	}
}

// targets returns the links to each alpha string that Reach finds.
func (f *fixture[B]) targets(cut float64) map[B][]uint64 {
	links := map[B][]uint64{}
	for block := range f.x.Spans {
		f.Reach(0, block, cut, func(target B, link uint64) { links[target] = append(links[target], link) })
	}
	return links
}

func TestTheProductOutsideMatchesTheReference(t *testing.T) {
	forAllWidths(t, checkOutside, checkOutside)
}

// checkOutside wants every row outside X once, a mirrored pair counting as one.
func checkOutside[B det.Bits](t *rapid.T, f *fixture[B]) {
	const cut = 1e-20
	x, scales := f.x, make([]float64, f.x.Columns)
	for l := range scales {
		scales[l] = 1
	}
	f.Rank(scales)
	defer f.Unrank()
	got := map[det.Det[B]][]float64{}
	for target, links := range f.targets(cut) {
		sums := sparsevec.NewAccumulator[B](nil, &x.Blocks)
		sums.Reset(1<<20, 0, 1)
		for part := range 3 {
			f.MultiplyOutside(0, target, links, cut, share.Share{Index: part, Of: 3}, sums)
		}
		keys, values, _ := sums.Rows()
		for i, beta := range keys {
			got[det.Det[B]{Alpha: target, Beta: beta}] = values[i*x.Columns:][:x.Columns]
		}
	}
	want := f.times(f.space.Hamiltonian())
	for i, d := range f.determinants {
		if image := (det.Det[B]{Alpha: d.Beta, Beta: d.Alpha}); x.Parity != nil && image != d && got[image] != nil {
			if got[d] != nil {
				t.Fatalf("both %v and its image are explored", d)
			}
			continue
		}
		for l, value := range want.RawRowView(i) {
			if got[d] != nil {
				value -= got[d][l]
			}
			if f.rows[i] < 0 && math.Abs(value) > 2e-5 { // the lists are in single precision
				t.Fatalf("row %v: got %v, want %v", d, got[d], want.RawRowView(i))
			}
		}
	}
}

func TestSpinMatchesTheReference(t *testing.T) {
	forAllWidths(t, checkProperties, checkProperties)
}

func checkProperties[B det.Bits](t *rapid.T, f *fixture[B]) {
	var want mat.Dense
	want.Mul(f.dense.T(), f.times(f.space.SpinSquared()))
	scales := f.scales()
	want.Apply(func(k, l int, value float64) float64 { return value * scales[k] * scales[l] }, &want)
	if got := SpinSquared(f.pool, f.x, scales, 0); !mat.EqualApprox(mat.NewDense(got.Rows, got.Cols, got.Data), &want, 1e-11) {
		t.Fatalf("S²: got %v, want %v", got.Data, want.RawMatrix().Data)
	}
}

// Random columns mix all spins in rows of like weight, which is the worst case for a sample.
func TestSampledSpin(t *testing.T) {
	pool := parallel.NewPool(parallel.Config{Workers: 2})
	defer pool.Close()
	rapid.Check(t, func(t *rapid.T) {
		f := drawFixture[[1]uint64](t, pool)
		scales, rows := f.scales(), float64(f.x.Rows())
		exact, sampled := SpinSquared(f.pool, f.x, scales, 0), SpinSquared(f.pool, f.x, scales, 2/rows)
		for l := range f.x.Columns {
			if got, want := sampled.At(l, l), exact.At(l, l); rows >= 100 && math.Abs(got-want) > 12/math.Sqrt(rows) {
				t.Fatalf("column %d of %v rows: sampled %v, want %v", l, rows, got, want)
			}
		}
	})
}

// scales returns the factors that normalise the columns, and zero for an empty one.
func (f *fixture[B]) scales() []float64 {
	scales := make([]float64, f.x.Columns)
	for l := range scales {
		if norm := mat.Norm(f.dense.ColView(l), 2); norm > 0 {
			scales[l] = 1 / norm
		}
	}
	return scales
}
