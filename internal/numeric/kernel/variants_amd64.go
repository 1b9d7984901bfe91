//go:build !noasm

package kernel

import "github.com/klauspost/cpuid/v2"

// variants returns those that this CPU can run, the fastest first.
func variants() []variant {
	var all []variant
	avx2 := cpuid.CPU.Supports(cpuid.AVX2, cpuid.FMA3)
	if avx2 && cpuid.CPU.Supports(cpuid.AVX512F, cpuid.AVX512DQ) {
		all = append(all, variant{"avx512", probeVector, scatterVector(scatterAVX512), axpysVector, dotsVector, productVector, tilesAVX512})
	}
	if avx2 {
		all = append(all, variant{"avx2", probeVector, scatterVector(scatterAVX2), axpysVector, dotsVector, productVector, tilesAVX2})
	}
	return append(all, portable)
}

// The kernels of kernel_amd64.s. A limit is the number of valid values of an index.

//go:noescape
func probeAsm(room []Hit, holes []Hole, slots, members []uint32, holeLimit, slotLimit, perRow, columns, x int, flip, offset uint32) int

//go:noescape
func scatterAVX2(sums, table, x []float64, hits []Hit, sumLimit, tableLimit, xLimit, columns int) int

//go:noescape
func scatterAVX512(sums, table, x []float64, hits []Hit, sumLimit, tableLimit, xLimit, columns int) int

//go:noescape
func axpysAsm(sums []float64, slots, members []uint32, x []float64, sumLimit, slotLimit, columns, stride, vectors int, first uint32, factor float64) int

//go:noescape
func dotsAsm(sums, table, x []float64, dots []Dot, terms []Term, sumLimit, tableLimit, xLimit, termLimit, vectors int) int

//go:noescape
func productAsm(c, a, b []float64, masks []int64, rows, depth, rowStride, across, along, vectors int, factor float64) int

// limit returns the number of places in a slice at which a run of width elements fits.
func limit(length, width int) int { return max(length-width+1, 0) }

func probeVector(room []Hit, p *Probe, members []uint32, x int, base uint32) int {
	return checked(probeAsm(room, p.Holes, p.Slots, members, limit(len(p.Holes), p.PerRow), len(p.Slots), p.PerRow, p.Columns, x, base&1, base&^1))
}

func scatterVector(asm func(sums, table, x []float64, hits []Hit, sumLimit, tableLimit, xLimit, columns int) int) func(sums, table, x []float64, columns int, hits []Hit) {
	return func(sums, table, x []float64, columns int, hits []Hit) {
		checked(asm(sums, table, x, hits, limit(len(sums), columns*Lanes), len(table)/Lanes, limit(len(x), columns), columns))
	}
}

// The assembly takes this many columns at a time.
const group = 12

func axpysVector(sums []float64, slots, members []uint32, first uint32, x []float64, columns int, factor float64) {
	stride := Stride(columns)
	x = x[:(len(members)-1)*columns+stride]
	for l := 0; l < stride; l += group {
		width := min(stride-l, group)
		checked(axpysAsm(sums[l:], slots, members, x[l:], limit(len(sums)-l, width), len(slots), columns, stride, width/4, first, factor))
	}
}

func dotsVector(sums, table, x []float64, columns int, dots []Dot, terms []Term) {
	stride := Stride(columns)
	x = x[:len(x)+stride-columns]
	for l := 0; l < stride; l += group {
		width := min(stride-l, group)
		checked(dotsAsm(sums[l:], table, x[l:], dots, terms, limit(len(sums)-l, width), len(table), limit(len(x)-l, width), len(terms)+1, width/4))
	}
}

// laneMasks[Lanes-n:] selects the first n lanes.
var laneMasks = [2 * Lanes]int64{-1, -1, -1, -1, -1, -1, -1, -1}

func productVector(c []float64, a Strided, b []float64, columns int, factor float64) {
	rows, depth := len(c)/columns, len(b)/columns
	if rows == 0 || depth == 0 {
		return
	}
	if a.Across < 0 || a.Along < 0 || (rows-1)*a.Across+(depth-1)*a.Along >= len(a.Values) {
		checked(-1)
	}
	for l := 0; l < columns; l += Lanes {
		width := min(columns-l, Lanes)
		productAsm(c[l:], a.Values, b[l:], laneMasks[Lanes-width:], rows, depth, 8*columns, 8*a.Across, 8*a.Along, (width+3)/4, factor)
	}
}
