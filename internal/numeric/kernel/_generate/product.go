package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"   //nolint:staticcheck // avo is a language
	. "github.com/mmcloughlin/avo/operand" //nolint:staticcheck
	. "github.com/mmcloughlin/avo/reg"     //nolint:staticcheck
)

// product does up to eight columns, which the masks select, for four rows at a time and
// then for single ones. Strides are in bytes. Its caller has checked the bounds.
func product() {
	begin("productAsm", "c, a, b []float64, masks []int64, rows, depth, rowStride, across, along, vectors int, factor float64")
	c, a, rows := base("c"), base("a"), param("rows")
	rowStride, across := param("rowStride"), param("across")
	masks := []VecVirtual{YMM(), YMM()}
	for v, from := 0, base("masks"); v < len(masks); v++ {
		VMOVDQU(Mem{Base: from, Disp: 32 * v}, masks[v])
	}
	specialise("vectors", 1, func(vectors int) {
		masks := masks[:2-vectors] // zero stands for two
		for _, height := range []int{4, 1} {
			name := fmt.Sprint("rows", height, "by", len(masks))
			Label(name)
			CMPQ(rows, U8(height))
			JB(LabelRef(name + "End"))
			sums := sumTile(name, height, a, across, rowStride, masks)
			factor, old := YMM(), YMM()
			VBROADCASTSD(inMemory("factor"), factor)
			for _, row := range sums {
				for v, sum := range row {
					VMASKMOVPD(Mem{Base: c, Disp: 32 * v}, masks[v], old)
					VFMADD231PD(factor, sum, old)
					VMASKMOVPD(old, masks[v], Mem{Base: c, Disp: 32 * v})
				}
				ADDQ(rowStride, c)
				ADDQ(across, a)
			}
			SUBQ(U8(height), rows)
			JMP(LabelRef(name))
			Label(name + "End")
		}
	})
}

// sumTile returns the products of some rows of a with b, by row and vector.
func sumTile(name string, height int, a, across, rowStride Register, masks []VecVirtual) [][]VecVirtual {
	sums := make([][]VecVirtual, height)
	for i := range sums {
		for range masks {
			sum := YMM()
			VXORPD(sum, sum, sum)
			sums[i] = append(sums[i], sum)
		}
	}
	left, right, depth, thrice := address(Mem{Base: a}), base("b"), param("depth"), address(Mem{Base: across, Index: across, Scale: 2})
	elements := []Mem{{Base: left}, {Base: left, Index: across, Scale: 1}, {Base: left, Index: across, Scale: 2}, {Base: left, Index: thrice, Scale: 1}}
	Label(name + "Term")
	var row []VecVirtual
	for v, mask := range masks {
		row = append(row, YMM())
		VMASKMOVPD(Mem{Base: right, Disp: 32 * v}, mask, row[v])
	}
	for i := range sums {
		element := YMM()
		VBROADCASTSD(elements[i], element)
		for v, sum := range sums[i] {
			VFMADD231PD(element, row[v], sum)
		}
	}
	ADDQ(inMemory("along"), left)
	ADDQ(rowStride, right)
	DECQ(depth)
	JNE(LabelRef(name + "Term"))
	return sums
}
