//go:build !noasm

package kernel

var (
	tilesAVX512 = tilesVector(bandsAVX512, gatherAVX512, gatherPairsAVX512)
	tilesAVX2   = tilesVector(bandsAVX2, gatherAVX2, gatherPairsAVX2)
)

//go:noescape
func bandsAVX2(c, a []float64, depths []int, rows [][]float64, stride, first int) int

//go:noescape
func bandsAVX512(c, a []float64, depths []int, rows [][]float64, stride, first int) int

//go:noescape
func gatherAVX2(c, factors []float64, offsets []uint32, b []float64, bLimit int) int

//go:noescape
func gatherAVX512(c, factors []float64, offsets []uint32, b []float64, bLimit int) int

//go:noescape
func gatherPairsAVX2(c []float64, added, subtracted [][2]uint32, a, b []float64, aLimit, bLimit int) int

//go:noescape
func gatherPairsAVX512(c []float64, added, subtracted [][2]uint32, a, b []float64, aLimit, bLimit int) int

//go:noescape
func scatterAsm(c, factors []float64, offsets []uint32, v []float64, cLimit, vectors int, scale float64) int

//go:noescape
func overlapsAsm(lanes [][Lanes]float64, u, row0, row1, row2, row3 []float64) int

//go:noescape
func spreadAsm(targets [][Ways]float64, sources [][1 << RouteBits]float64, added, subtracted []Route) int

func tilesVector(
	bands func(c, a []float64, depths []int, rows [][]float64, stride, first int) int,
	gather func(c, factors []float64, offsets []uint32, b []float64, bLimit int) int,
	gatherPairs func(c []float64, added, subtracted [][2]uint32, a, b []float64, aLimit, bLimit int) int,
) tileKernels {
	return tileKernels{
		bands: func(c []float64, stride int, a []float64, depths []int, rows [][]float64, first int) {
			bands(c, a, depths, rows, 8*stride, 8*first)
		},
		gather: func(c *[TileWidth]float64, factors []float64, offsets []uint32, b []float64) {
			checked(gather(c[:], factors, offsets, b, limit(len(b), TileWidth)))
		},
		gatherPairs: func(c *[TileWidth]float64, added, subtracted [][2]uint32, a, b []float64) {
			checked(gatherPairs(c[:], added, subtracted, a, b, limit(len(a), TileWidth), limit(len(b), TileWidth)))
		},
		scatter: func(c, factors []float64, offsets []uint32, v []float64, scale float64) {
			checked(scatterAsm(c, factors, offsets, v, limit(len(c), len(v)), len(v)/Ways, scale))
		},
		overlaps: func(u []float64, rows [BandHeight][]float64) (lanes [BandHeight][Lanes]float64) {
			overlapsAsm(lanes[:], u, rows[0], rows[1], rows[2], rows[3])
			return lanes
		},
		spread: func(targets [][Ways]float64, sources *Sources, added, subtracted []Route) {
			checked(spreadAsm(targets, sources[:], added, subtracted))
		},
	}
}
