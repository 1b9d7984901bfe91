//go:build !noasm

package kernel

import (
	"math/bits"

	"github.com/klauspost/cpuid/v2"
)

// variants returns those that this CPU can run, the fastest first.
func variants() []variant {
	var all []variant
	avx2 := cpuid.CPU.Supports(cpuid.AVX2, cpuid.FMA3, cpuid.BMI1)
	if avx2 && cpuid.CPU.Supports(cpuid.AVX512F, cpuid.AVX512DQ) {
		all = append(all, variant{"avx512", cliquesVector(cliquesAVX512), productVector, tilesAVX512})
	}
	if avx2 {
		all = append(all, variant{"avx2", cliquesVector(cliquesAVX2), productVector, tilesAVX2})
	}
	return append(all, portable)
}

// The kernels of kernel_amd64.s. A limit is the number of valid values of an index.

//go:noescape
func cliquesAVX2(cells, values []float64, rows, columns []int32, members []Member, orbitals, cellLimit, size, leaders, targets, form int, factor float64) int

//go:noescape
func cliquesAVX512(cells, values []float64, rows, columns []int32, members []Member, orbitals, cellLimit, size, leaders, targets, form int, factor float64) int

//go:noescape
func productAsm(c, a, b []float64, masks []int64, rows, depth, rowStride, across, along, vectors int, factor float64) int

// limit returns the number of places in a slice at which a run of width elements fits.
func limit(length, width int) int { return max(length-width+1, 0) }

func cliquesVector(asm func(cells, values []float64, rows, columns []int32, members []Member, orbitals, cellLimit, size, leaders, targets, form int, factor float64) int) func([]float64, int, *Integrals, Run) {
	return func(cells []float64, width int, t *Integrals, r Run) {
		if len(r.Members)%r.Size != 0 || r.Targets < 0 || r.Targets >= r.Size || r.Size < 2 || r.Squared && width > 1 || min(len(t.Rows), len(t.Columns)) < IndexLength(t.Orbitals) {
			checked(-1)
		}
		form := 1 + bits.TrailingZeros(uint(width))
		if r.Squared {
			form = 5
		}
		if r.Exchange {
			form += 5
		}
		checked(asm(cells, t.Values, t.Rows, t.Columns, r.Members, t.Orbitals, len(cells)/(2*width), 8*r.Size, 8*r.Leaders(), 8*r.Targets, form, r.Factor))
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
