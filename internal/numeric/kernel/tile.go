package kernel

// The kernels of dense spaces work on tiles: TileWidth consecutive values of each of some rows.
const (
	TileWidth = 24
	// BandHeight is the number of rows that Bands forms together.
	BandHeight = 4
)

// Padded rounds a length up to whole tiles.
func Padded(length int) int { return (length + TileWidth - 1) / TileWidth * TileWidth }

// Bands sets the rows of c, which lie a stride apart, to a matrix product with some rows of
// values. Band b has BandHeight rows, and takes the next depths[b] columns of a:
//
//	c[(b·BandHeight + i)·stride + j] = Σ(k < depths[b]) a[k·BandHeight + i] · rows[k][first + j]
//
// Here j is below width, a multiple of TileWidth.
func Bands(c []float64, stride int, a []float64, depths []int, rows [][]float64, first, width int) {
	deepest, total := 0, 0
	for _, depth := range depths {
		deepest, total = max(deepest, len(rows[:depth:len(rows)])), total+depth
	}
	if len(depths) == 0 || width == 0 {
		return
	}
	checkRows(rows[:deepest], first, width, TileWidth)
	if stride < width || (len(depths)*BandHeight-1)*stride+width > len(c) || total*BandHeight > len(a) {
		checked(-1)
	}
	for j := 0; j < width; j += TileWidth {
		current.tiles.bands(c[j:], stride, a, depths, rows[:deepest], first+j)
	}
}

// Gather sets a tile to a combination of tiles of b:
//
//	c[j] = Σ factors[k] · b[offsets[k] + j]
func Gather(c *[TileWidth]float64, factors []float64, offsets []uint32, b []float64) {
	current.tiles.gather(c, factors[:len(offsets)], offsets, b)
}

// GatherPairs sets a tile to a sum of products of a tile of a and one of b, each pair given by its offsets:
//
//	c[j] = Σ ± a[pair[0] + j] · b[pair[1] + j]
func GatherPairs(c *[TileWidth]float64, added, subtracted [][2]uint32, a, b []float64) {
	current.tiles.gatherPairs(c, added, subtracted, a, b)
}

// Scatter adds multiples of v, whose length is a multiple of Ways, at some places of c:
//
//	c[offsets[k] + j] += (scale · factors[k]) · v[j]
func Scatter(c, factors []float64, offsets []uint32, v []float64, scale float64) {
	if len(v)%Ways != 0 {
		checked(-1)
	}
	for j := 0; j < len(v); j += scatterWidth {
		current.tiles.scatter(c[j:], factors[:len(offsets)], offsets, v[j:min(j+scatterWidth, len(v))], scale)
	}
}

// scatterWidth is the part of v that stays in registers.
const scatterWidth = 4 * Ways

// Overlaps adds to sums the dot product of u, whose length is a multiple of Lanes, with each row:
//
//	sums[k] += Σ u[j] · rows[k][first + j]
func Overlaps(sums, u []float64, rows [][]float64, first int) {
	checkRows(rows, first, len(u), Lanes)
	for k := 0; k < len(rows) && len(u) > 0; k += BandHeight {
		var four [BandHeight][]float64
		for i := range four {
			four[i] = rows[min(k+i, len(rows)-1)][first:]
		}
		lanes := current.tiles.overlaps(u, four)
		for i, s := range lanes[:min(BandHeight, len(rows)-k)] {
			sums[k+i] += ((s[0] + s[1]) + (s[2] + s[3])) + ((s[4] + s[5]) + (s[6] + s[7]))
		}
	}
}

// A Route leads from one of the first 2^RouteBits values of a source to a place in a target.
type Route uint32

// RouteBits is the part of a Route that names its source. The target's place has the rest.
const RouteBits = 12

// NewRoute returns the route between two places.
func NewRoute(from, to int) Route { return Route(to<<RouteBits | from) }

// Ways is the number of sources that share their routes in Spread.
const Ways = 4

// Sources is what Spread reads.
type Sources [Ways][1 << RouteBits]float64

// Spread adds along some routes, and then subtracts along others:
//
//	targets[to][w] += ±sources[w][from]
func Spread(targets [][Ways]float64, sources *Sources, added, subtracted []Route) {
	current.tiles.spread(targets, sources, added, subtracted)
}

// checkRows panics unless every row has width values from first on, in whole steps.
func checkRows(rows [][]float64, first, width, step int) {
	if first < 0 || width < 0 || width%step != 0 {
		checked(-1)
	}
	for _, row := range rows {
		if len(row)-first < width {
			checked(-1)
		}
	}
}

// tileKernels is one implementation of them. Those of bands and overlaps rely on their
// callers' checks.
type tileKernels struct {
	bands       func(c []float64, stride int, a []float64, depths []int, rows [][]float64, first int)
	gather      func(c *[TileWidth]float64, factors []float64, offsets []uint32, b []float64)
	gatherPairs func(c *[TileWidth]float64, added, subtracted [][2]uint32, a, b []float64)
	scatter     func(c, factors []float64, offsets []uint32, v []float64, scale float64)
	overlaps    func(u []float64, rows [BandHeight][]float64) [BandHeight][Lanes]float64
	spread      func(targets [][Ways]float64, sources *Sources, added, subtracted []Route)
}
