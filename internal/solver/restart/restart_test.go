package restart

import (
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/files/checkpoint"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/search/estimate"
	"github.com/wtpm-fci/wtpm/internal/search/policy"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/system/budget"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newPool(t *testing.T) *parallel.Pool {
	pool := parallel.NewPool(parallel.Config{Workers: 3})
	t.Cleanup(pool.Close)
	return pool
}

// frozen is a space that only shows an X.
type frozen[K sparsevec.Key] struct {
	space.Selecting[K]
	x *sparsevec.Matrix[K]
}

func (f frozen[K]) X() *sparsevec.Matrix[K] { return f.x }

// held is an account of so many bytes.
type held int64

func (h held) Held() int64                     { return int64(h) }
func (held) StartBytes(int, int) int64         { return 0 }
func (held) ResumeBytes(int64, int, int) int64 { return 0 }

// table has the two values of each row.
type table[K sparsevec.Key] map[space.Row[K]][2]float64

// randomSector has a row for every two of some strings, whose words all differ. A mirrored one
// has an even and an odd column.
func randomSector[K sparsevec.Key](t *testing.T, pool *parallel.Pool, outers, inners int, parities []float64) (*sparsevec.Matrix[K], table[K]) {
	random, keys := rand.New(rand.NewPCG(1, 2)), make([]K, max(outers, inners))
	for i := range keys {
		for word := 0; word < len(keys[i]); word++ {
			keys[i][word] = random.Uint64()
		}
	}
	var rows []space.Row[K]
	want := table[K]{}
	for a, outer := range keys[:outers] {
		for b, inner := range keys[:inners] {
			row, values := space.Row[K]{Outer: outer, Inner: inner}, [2]float64{random.NormFloat64(), random.NormFloat64()}
			if parities == nil {
				rows, want[row] = append(rows, row), values
			} else if a <= b {
				rows, want[row.Image()] = append(rows, row), [2]float64{values[0], -values[1]}
				want[row] = values
			}
		}
	}
	x := sparsevec.NewMatrix[K](nil, 2, parities)
	must(t, x.GrowBy(t.Context(), pool, sparsevec.Growth[K]{Shared: space.SourceOf(pool, rows)}, []int{0, 1}, parities))
	for row, values := range want {
		copy(x.Row(x.Find(row.Outer, row.Inner)), values[:])
	}
	return x, want
}

// someCourse has another number in every field.
func someCourse(n int) policy.Course {
	f := float64(n)
	history := []estimate.Point{{Rows: n, Ritz: -f / 3, Remainder: f / 5, PT2: -f / 7, Doubt: f / 13, Age: 2}, {Rows: 2 * n, Noise: f / 17, Impurity: f / 19, Correlation: f / 23, Spill: f / 29, Age: 1}}
	return policy.Course{
		Classes: []*policy.Class{
			{Parity: 1, Capacity: 3 * n, Next: new(f / 17), Roots: []*policy.Root{{History: history, Column: 4 * n, Emphasis: f / 19}}},
			{Parity: -1, Next: new(0.0)}, {Parity: 1},
		},
		Levels: []policy.Level{{Rows: 5 * n, Former: true}},
	}
}

// saved writes a search with some sectors, and opens the file.
func saved[K sparsevec.Key](t *testing.T, pool *parallel.Pool, header Header, phase policy.Phase, xs ...*sparsevec.Matrix[K]) (*File, search.Snapshot) {
	snapshot := search.Snapshot{EnergyScale: 1.0 / 3, Phase: phase, Rivals: policy.Rivals{Due: phase.Scouts(), Floor: new(0.25)}, Sweeps: 1 << 40, Bytes: 1 << 41}
	matrix := search.Matrix[K]{Shift: -1.0 / 7, Memory: held(snapshot.Bytes)}
	for i, x := range xs {
		snapshot.Courses = append(snapshot.Courses, someCourse(i+1))
		matrix.Sectors = append(matrix.Sectors, search.Submatrix[K]{Open: func(space.Layout) space.Selecting[K] { return frozen[K]{x: x} }})
	}
	memory, path := budget.New(1<<32, pool.Workers()), filepath.Join(t.TempDir(), "run.ckpt")
	s := search.New(search.Environment{Environment: space.Environment{Pool: pool, Budget: memory}, Tuning: new(policy.Default())}, search.Goal{}, matrix)
	must(t, s.Load(context.Background(), search.Origin[K]{Snapshot: snapshot, Vectors: make([]space.Vectors[K], len(xs))}))
	snapshot.Courses = nil // which the search has taken over
	for i := range xs {
		snapshot.Courses = append(snapshot.Courses, someCourse(i+1))
	}
	if must(t, Save(pool, memory, path, header, s)); memory.Used() != 0 {
		t.Errorf("saving left %d bytes", memory.Used())
	}
	file, err := Open(path, header.Shape)
	must(t, err)
	t.Cleanup(file.Close)
	return file, snapshot
}

func TestRecordsComeBackInEveryPhase(t *testing.T) {
	pool, x := newPool(t), sparsevec.NewMatrix[[1]uint64](nil, 0, nil)
	for _, phase := range []policy.Phase{policy.Scouting, policy.Growing, policy.Rescouting, policy.Finishing} {
		header := Header{
			Identity: Identity{Shape: "shape", Hamiltonian: "hash", States: 2},
			Penalty:  0.1, Rotation: []float64{0.6, 0.8, -0.8, 0.6}, Chosen: true, Leading: [][]string{{"20"}, {"ab", "ba"}},
		}
		file, want := saved(t, pool, header, phase, x, x)
		header.Shift, header.Search, header.Vectors = -1.0/7, file.Search, file.Vectors
		if got := file.Snapshot(); !reflect.DeepEqual(got, want) || !reflect.DeepEqual(file.Header, header) {
			t.Errorf("got %+v under %+v, want %+v", got, file.Header, want)
		}
	}
}

func TestVectorsComeBackBitForBit(t *testing.T) {
	t.Run("1 word", vectorsComeBack[[1]uint64])
	t.Run("2 words", vectorsComeBack[[2]uint64])
	t.Run("4 words", vectorsComeBack[[4]uint64])
}

func vectorsComeBack[K sparsevec.Key](t *testing.T) {
	const longBlock = 1500 // which chunks and runs of rows both cut
	pool, parities := newPool(t), []float64{1, -1}
	plain, ofPlain := randomSector[K](t, pool, chunkBytes/rowBytes[K](2)/longBlock+2, longBlock, nil)
	mirrored, ofMirrored := randomSector[K](t, pool, 30, 30, parities)
	file, _ := saved(t, pool, Header{}, policy.Growing, plain, sparsevec.NewMatrix[K](nil, 0, nil), mirrored)
	if file.Vectors[0].Chunks < 2 {
		t.Fatal("the rows fit in one chunk")
	}
	all := Vectors[K](context.Background(), pool, budget.New(1<<32, 1), file)
	for sector, want := range []struct {
		parities []float64
		count    int
		values   table[K]
	}{{[]float64{1, 1}, len(ofPlain), ofPlain}, {}, {parities, 30 * 31 / 2, ofMirrored}} {
		var lock sync.Mutex
		vectors, got, count := all[sector], table[K]{}, 0
		must(t, vectors.Rows(func(_ int, outer K, inners []K, values []float64) {
			lock.Lock()
			defer lock.Unlock()
			for i, inner := range inners {
				row := space.Row[K]{Outer: outer, Inner: inner}
				if count++; slices.Equal(want.parities, parities) {
					got[row.Image()] = [2]float64{values[2*i], -values[2*i+1]}
				}
				got[row] = [2]float64(values[2*i:])
			}
		}))
		if !slices.Equal(vectors.Parities, want.parities) || count != want.count || vectors.Count != count || !maps.Equal(got, want.values) {
			t.Errorf("sector %d: %d rows (%d announced) of parities %v are not the %d that were saved", sector, count, vectors.Count, vectors.Parities, want.count)
		}
	}
}

func TestRefusalsNameTheFileAndTheCause(t *testing.T) {
	pool, own := newPool(t), Identity{Shape: "a ring", Hamiltonian: "hash", States: 2}
	one := []extent{{Parities: []float64{1}, Chunks: 1}}
	for _, test := range []struct {
		identity       Identity
		vectors        []extent
		sectors, bytes int
		want           string
	}{
		{Identity{"a chain", "hash", 2}, one, 1, 24, "is for a chain, but this run has a ring"},
		{Identity{"a ring", "other", 2}, one, 1, 24, "another Hamiltonian"},
		{Identity{"a ring", "hash", 3}, one, 1, 24, "3 states, not 2"},
		{own, []extent{{Chunks: 2}}, 1, 24, "does not match"},
		{own, []extent{{Chunks: 2}, {Chunks: -1}}, 2, 24, "does not match"},
		{own, one, 2, 24, "does not match"},
		{own, one, 1, 32, "whole rows"},
	} {
		path := filepath.Join(t.TempDir(), "run.ckpt")
		header := Header{Identity: test.identity, Vectors: test.vectors, Search: searchRecord{Sectors: make([]sectorRecord, test.sectors)}}
		must(t, checkpoint.Write(pool, nil, path, header, []int{test.bytes}, func(int, int, []byte) {}))
		file, err := Open(path, own.Shape)
		if err == nil {
			err = errors.Join(file.Resumes(own), Vectors[[1]uint64](context.Background(), pool, budget.New(1<<32, 1), file)[0].Rows(ignore))
			file.Close()
		}
		if err == nil || !strings.Contains(err.Error(), test.want) || !strings.Contains(err.Error(), path) {
			t.Errorf("got %v, want %q", err, test.want)
		}
	}
}

func ignore(int, [1]uint64, [][1]uint64, []float64) {}

func TestReadingEndsWithItsContext(t *testing.T) {
	file, _ := openFixture(t, "ring.ckpt")
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	if err := Vectors[[1]uint64](ctx, newPool(t), budget.New(1<<32, 1), file)[0].Rows(ignore); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
