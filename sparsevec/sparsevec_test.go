package sparsevec

import (
	"errors"
	"flag"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
)

var _ = flag.Set("rapid.seed", "1")

type key = [2]uint64

// Few distinct keys, so that they repeat, with zero among them.
var keys = rapid.Custom(func(t *rapid.T) key {
	return key{rapid.Uint64Range(0, 40).Draw(t, "low"), rapid.Uint64Range(0, 3).Draw(t, "high") << 62}
})

func TestTableAgreesWithAMap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var memory offheap.Ledger
		table, want := NewTable[key](&memory), map[key]int{}
		for _, k := range rapid.SliceOfN(keys, 0, 400).Draw(t, "keys") {
			number, known := want[k]
			if !known {
				number = len(want)
			}
			if found := table.Find(k); known && found != number || !known && found != -1 {
				t.Fatalf("Find(%v) = %d, want %d (known: %v)", k, found, number, known)
			}
			if got, added := table.Insert(k); got != number || added == known || table.Keys()[got] != k {
				t.Fatalf("Insert(%v) = %d, %v, want %d, %v", k, got, added, number, !known)
			}
			if want[k] = number; k == (key{7}) {
				table.Reset(0)
				clear(want)
			}
		}
		if table.Free(); memory.Used() != 0 {
			t.Fatalf("%d bytes are left", memory.Used())
		}
	})
}

func TestAccumulatorAgreesWithAMap(t *testing.T) {
	x := &Blocks{Columns: 2, Values: []float64{1, 2, -4, 8}}
	rapid.Check(t, func(t *rapid.T) {
		terms, want := make([]Term[key], rapid.IntRange(0, 3*MostTerms).Draw(t, "terms")), map[key][2]float64{}
		for i := range terms {
			terms[i] = Term[key]{keys.Draw(t, "key"), float64(i % 7), i % 2}
			row, sum := x.Row(i%2), want[terms[i].Key]
			want[terms[i].Key] = [2]float64{sum[0] + terms[i].Factor*row[0], sum[1] + terms[i].Factor*row[1]}
		}
		a, classes := NewAccumulator[key](nil, x), 1<<rapid.IntRange(0, 2).Draw(t, "log classes")
		fill := func(limit, class, classes int) ([]key, []float64, bool) {
			a.Reset(limit, class, classes)
			for _, term := range terms {
				a.Add(term)
			}
			return a.Rows()
		}
		if _, _, whole := fill(len(want)-1, 0, 1); whole && len(want) > 0 {
			t.Fatalf("%d keys fit into room for one fewer", len(want))
		}
		for class := range classes {
			keys, values, _ := fill(1<<20, class, classes)
			for i, k := range keys {
				if sum, known := want[k]; !known || !slices.Equal(sum[:], values[2*i:][:2]) {
					t.Fatalf("key %v: got %v, want %v (known: %v)", k, values[2*i:][:2], sum, known)
				}
				delete(want, k)
			}
		}
		if len(want) > 0 {
			t.Fatalf("lost %v", want)
		}
	})
}

// grid gives the rows (a, b) with a ≤ b < n that pass a filter, from all workers.
func grid(pool *parallel.Pool, n int, filter func(a, b int) bool) RowSource[key] {
	return func(visit func(key, []key)) error {
		pool.Run(n, func(_, a int) {
			var inners []key
			for b := a; b < n; b++ {
				if filter(a, b) {
					inners = append(inners, key{uint64(b)})
				}
			}
			if inners != nil {
				visit(key{uint64(a)}, inners)
			}
		})
		return nil
	}
}

// The first matrix is large enough to be moved in several waves.
func TestGrowKeepsValuesAndLaysOutByTheRowsAlone(t *testing.T) {
	const n, columns = 700, 9
	early := func(a, b int) bool { return (a+b)%3 != 0 && a < n/2 }
	late := func(a, b int) bool { return !early(a, b) && a*b%5 == 0 }
	for _, mirrored := range []bool{false, true} {
		var layouts [][]uint32
		for _, workers := range []int{1, 4} {
			pool := parallel.NewPool(parallel.Config{Workers: workers})
			var memory offheap.Ledger
			var before, after []float64
			if mirrored {
				before, after = slices.Repeat([]float64{1}, columns), []float64{-1, 1}
			}
			m := NewMatrix[key](&memory, 0, nil)
			if err := m.Grow(pool, grid(pool, n, early), slices.Repeat([]int{-1}, columns), before); err != nil {
				t.Fatal(err)
			}
			for block, span := range m.Spans {
				for row := m.Computed(block).Start; row < span.End; row++ {
					a, b := m.Outer.Keys()[block][0], m.Inner.Keys()[m.Members[row]][0]
					m.Row(row)[columns-1] = float64(1 + min(a, b)*n + max(a, b))
					m.Reflect(row)
				}
			}
			failure := errors.New("unreadable")
			if err := m.Grow(pool, func(func(key, []key)) error { return failure }, nil, nil); !errors.Is(err, failure) {
				t.Fatalf("got %v from a failing source", err)
			}
			if err := m.Grow(pool, grid(pool, n, late), []int{-1, columns - 1}, after); err != nil {
				t.Fatal(err)
			}
			checkGrid(t, m, n, early, late)
			layouts = append(layouts, slices.Clone(m.Members))
			if m.Free(); memory.Used() != 0 {
				t.Errorf("%d bytes are left", memory.Used())
			}
			pool.Close()
		}
		if !slices.Equal(layouts[0], layouts[1]) {
			t.Errorf("mirrored %v: the layout depends on the workers", mirrored)
		}
	}
}

func checkGrid(t *testing.T, m *Matrix[key], n int, early, late func(a, b int) bool) {
	t.Helper()
	for ab := range n * n {
		a, b := ab/n, ab%n
		row := m.Find(key{uint64(a)}, key{uint64(b)})
		if m.Parity != nil {
			a, b = min(a, b), max(a, b)
		}
		want := 0.0
		if early(a, b) {
			want = float64(1 + a*n + b)
		}
		if present := a <= b && (early(a, b) || late(a, b)); present != (row >= 0) || present && !slices.Equal(m.Row(row), []float64{0, want}) {
			t.Fatalf("row (%d,%d) is at %d; want present %v with %v", a, b, row, present, want)
		}
	}
	if !slices.IsSortedFunc(m.Spans, func(s, u Span) int { return u.Len() - s.Len() }) {
		t.Error("the blocks are not in descending order of size")
	}
}
