package kernel

import "math"

var tilesPortable = tileKernels{bandsPortable, gatherPortable, gatherPairsPortable, scatterPortable, overlapsPortable, spreadPortable}

func bandsPortable(c []float64, stride int, a []float64, depths []int, rows [][]float64, first int) {
	for band, depth := range depths {
		for j := 0; j < TileWidth; j += 2 { // eight sums stay in registers
			var s0, s1, s2, s3, t0, t1, t2, t3 float64
			for k, row := range rows[:depth] {
				f, x, y := (*[BandHeight]float64)(a[k*BandHeight:]), row[first+j], row[first+j+1]
				s0, s1, s2, s3 = math.FMA(f[0], x, s0), math.FMA(f[1], x, s1), math.FMA(f[2], x, s2), math.FMA(f[3], x, s3)
				t0, t1, t2, t3 = math.FMA(f[0], y, t0), math.FMA(f[1], y, t1), math.FMA(f[2], y, t2), math.FMA(f[3], y, t3)
			}
			out := c[band*BandHeight*stride+j:]
			out[0], out[stride], out[2*stride], out[3*stride] = s0, s1, s2, s3
			out[1], out[stride+1], out[2*stride+1], out[3*stride+1] = t0, t1, t2, t3
		}
		a = a[depth*BandHeight:]
	}
}

func gatherPortable(c *[TileWidth]float64, factors []float64, offsets []uint32, b []float64) {
	clear(c[:])
	for k, offset := range offsets {
		for j, value := range (*[TileWidth]float64)(b[offset:]) {
			c[j] = math.FMA(factors[k], value, c[j])
		}
	}
}

func gatherPairsPortable(c *[TileWidth]float64, added, subtracted [][2]uint32, a, b []float64) {
	clear(c[:])
	for i, pairs := range [2][][2]uint32{added, subtracted} {
		for _, pair := range pairs {
			for j, value := range (*[TileWidth]float64)(a[pair[0]:]) {
				c[j] = math.FMA(float64(1-2*i)*value, (*[TileWidth]float64)(b[pair[1]:])[j], c[j])
			}
		}
	}
}

func scatterPortable(c, factors []float64, offsets []uint32, v []float64, scale float64) {
	for k, offset := range offsets {
		for j, value := range v {
			c[int(offset)+j] = math.FMA(scale*factors[k], value, c[int(offset)+j])
		}
	}
}

func overlapsPortable(u []float64, rows [BandHeight][]float64) (lanes [BandHeight][Lanes]float64) {
	for i, row := range rows {
		for j, value := range u {
			lanes[i][j%Lanes] = math.FMA(value, row[j], lanes[i][j%Lanes])
		}
	}
	return lanes
}

func spreadPortable(targets [][Ways]float64, sources *Sources, added, subtracted []Route) {
	for _, route := range added {
		for w := range sources {
			targets[route>>RouteBits][w] += sources[w][route%(1<<RouteBits)]
		}
	}
	for _, route := range subtracted {
		for w := range sources {
			targets[route>>RouteBits][w] -= sources[w][route%(1<<RouteBits)]
		}
	}
}
