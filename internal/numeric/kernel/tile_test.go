package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// eachVariant calls run with each variant in use, and wants the same bits of all, near some values.
func eachVariant(t *testing.T, want []float64, run func() []float64) {
	t.Helper()
	defer func(old variant) { current = old }(current)
	var first []float64
	for _, current = range variants() {
		got := run()
		if first == nil {
			first = got
		}
		for i := range want {
			if got[i] != first[i] || !(math.Abs(got[i]-want[i]) < 1e-12) {
				t.Fatalf("%s: element %d is %v, want %v and exactly %v", current.name, i, got[i], want[i], first[i])
			}
		}
	}
}

const guard = 99.5

func tileInput() (values []float64, rows [][]float64) {
	values = normals(rand.New(rand.NewPCG(1, 0)), 5000)
	for k := range 7 {
		rows = append(rows, values[1000+101*k:][:3*TileWidth+5])
	}
	return values, rows
}

func TestBandsMatchPlainLoops(t *testing.T) {
	const stride, first, width = 2*TileWidth + 3, 5, 2 * TileWidth
	a, rows := tileInput()
	depths := []int{7, 0, 1, 4}
	want, factors := slices.Repeat([]float64{guard}, (len(depths)*BandHeight+1)*stride), a
	for band, depth := range depths {
		for ij := range BandHeight * width {
			i, j, sum := ij/width, ij%width, 0.0
			for k := range depth {
				sum += factors[k*BandHeight+i] * rows[k][first+j]
			}
			want[1+(band*BandHeight+i)*stride+j] = sum
		}
		factors = factors[depth*BandHeight:]
	}
	eachVariant(t, want, func() []float64 {
		got := slices.Repeat([]float64{guard}, len(want))
		Bands(got[1:], stride, a, depths, rows, first, width)
		return got
	})
}

func TestGatherAndOverlapsMatchPlainLoops(t *testing.T) {
	values, rows := tileInput()
	for _, offsets := range [][]uint32{nil, {3, 1000, 3, uint32(len(values) - TileWidth), 0}} {
		want := make([]float64, TileWidth)
		for k, offset := range offsets {
			for j := range want {
				want[j] += values[k] * values[int(offset)+j]
			}
		}
		eachVariant(t, want, func() []float64 {
			got := slices.Repeat([]float64{guard}, TileWidth)
			Gather((*[TileWidth]float64)(got), values, offsets, values)
			return got
		})
	}
	u, want := values[1:][:5*Lanes], slices.Repeat([]float64{guard}, len(rows)+1)
	for k, row := range rows {
		for j, value := range u {
			want[k] += value * row[3+j]
		}
	}
	eachVariant(t, want, func() []float64 {
		got := slices.Repeat([]float64{guard}, len(want))
		Overlaps(got, u, rows, 3)
		return got
	})
}

func TestGatherPairsMatchesPlainLoops(t *testing.T) {
	a, rows := tileInput()
	pairs := [][2]uint32{{3, 0}, {uint32(len(a) - TileWidth), 7}, {3, uint32(len(rows[0]) - TileWidth)}}
	for added := range len(pairs) + 1 {
		want := make([]float64, TileWidth)
		for k, pair := range pairs {
			for j := range want {
				want[j] += math.Copysign(1, float64(added-1-k)) * a[int(pair[0])+j] * rows[0][int(pair[1])+j]
			}
		}
		eachVariant(t, want, func() []float64 {
			got := slices.Repeat([]float64{guard}, TileWidth)
			GatherPairs((*[TileWidth]float64)(got), pairs[:added], pairs[added:], a, rows[0])
			return got
		})
	}
}

func TestScatterMatchesPlainLoops(t *testing.T) {
	values, _ := tileInput()
	for width := 0; width <= 9*Ways; width += Ways {
		offsets, want := []uint32{3, 0, 3, uint32(50 - width)}, slices.Repeat([]float64{guard}, 50)
		for k, offset := range offsets {
			for j, value := range values[7:][:width] {
				want[int(offset)+j] -= 3 * values[k] * value
			}
		}
		eachVariant(t, want, func() []float64 {
			got := slices.Repeat([]float64{guard}, 50)
			Scatter(got, values, offsets, values[7:][:width], -3)
			return got
		})
	}
}

func TestSpreadMatchesPlainLoops(t *testing.T) {
	const places = 5
	values, _ := tileInput()
	var sources Sources
	for w := range sources {
		copy(sources[w][:], values[w:])
	}
	for count := range 6 {
		var added, subtracted []Route
		want := make([]float64, places*Ways)
		for i := range count {
			added, subtracted = append(added, NewRoute(4095-i, i%3)), append(subtracted, NewRoute(7*i, 4-i%4))
			for w := range sources {
				want[i%3*Ways+w] += sources[w][4095-i]
				want[(4-i%4)*Ways+w] -= sources[w][7*i]
			}
		}
		eachVariant(t, want, func() (got []float64) {
			targets := make([][Ways]float64, places)
			Spread(targets, &sources, added, subtracted)
			for _, target := range targets {
				got = append(got, target[:]...)
			}
			return got
		})
	}
}

func TestTilesOutOfRangePanic(t *testing.T) {
	defer func(old variant) { current = old }(current)
	values, rows := tileInput()
	c := make([]float64, BandHeight*TileWidth)
	for name, misuse := range map[string]func(){
		"depth":   func() { Bands(c, TileWidth, values, []int{len(rows) + 1}, rows, 0, TileWidth) },
		"row":     func() { Bands(c, TileWidth, values, []int{1}, rows, 2*TileWidth+6, TileWidth) },
		"result":  func() { Bands(c[1:], TileWidth, values, []int{1}, rows, 0, TileWidth) },
		"factors": func() { Bands(c, TileWidth, values[:7], []int{2}, rows, 0, TileWidth) },
		"width":   func() { Bands(c, TileWidth, values, []int{1}, rows, 0, TileWidth-1) },
		"offset":  func() { Gather(new([TileWidth]float64), values, []uint32{uint32(len(c) - TileWidth + 1)}, c) },
		"overlap": func() { Overlaps(c, values[:4*TileWidth], rows, 0) },
		"route":   func() { Spread(make([][Ways]float64, 3), new(Sources), nil, []Route{NewRoute(0, 3)}) },
	} {
		for _, current = range variants() {
			t.Run(current.name+"/"+name, func(t *testing.T) {
				defer func() {
					if recover() == nil {
						t.Error("no panic")
					}
				}()
				misuse()
			})
		}
	}
}

// BenchmarkBands times the matrix product of an alpha string of 14 orbitals with an inversion centre.
func BenchmarkBands(b *testing.B) {
	const bands, depth, width = 13, 25, 8 * TileWidth
	defer func(old variant) { current = old }(current)
	values, c, depths := normals(rand.New(rand.NewPCG(1, 0)), depth*width), make([]float64, bands*BandHeight*TileWidth), slices.Repeat([]int{depth}, bands)
	rows := slices.Collect(slices.Chunk(values, width))
	for _, current = range variants() {
		b.Run("impl="+current.name, func(b *testing.B) {
			for b.Loop() {
				for first := 0; first < width; first += TileWidth {
					Bands(c, TileWidth, values, depths, rows, first, TileWidth)
				}
			}
			b.ReportMetric(2*bands*BandHeight*depth*width*float64(b.N)/float64(b.Elapsed().Nanoseconds()), "GFLOP/s")
		})
	}
}
