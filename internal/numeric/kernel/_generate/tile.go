package main

import (
	"cmp"
	"fmt"

	. "github.com/mmcloughlin/avo/build"   //nolint:staticcheck // avo is a language
	. "github.com/mmcloughlin/avo/operand" //nolint:staticcheck
	. "github.com/mmcloughlin/avo/reg"     //nolint:staticcheck
)

// The sizes of tile.go, which its tests would find changed.
const (
	tileBytes  = 24 * 8
	bandHeight = 4
	routeBits  = 12
	sliceBytes = 24 // of a slice's header, which starts with its address
)

func zeros(n int, vector func() VecVirtual) (sums []VecVirtual) {
	for range n {
		sum := vector()
		VXORPD(sum, sum, sum)
		sums = append(sums, sum)
	}
	return sums
}

// bands forms one tile of each band. Its twelve sums are three vectors of each row, so AVX2
// takes a tile in two halves. Stride and first are in bytes. Its caller has checked the bounds.
func bands(name string, vector func() VecVirtual) {
	const vectors = 3
	begin(name, "c, a []float64, depths []int, rows []slice, stride, first int")
	c, a, rows, stride, first := base("c"), base("a"), base("rows"), param("stride"), param("first")
	size, values := int(vector().Size()), GP64()

	row, lastRow := address(Mem{Base: rows}), Load(Param("rows").Len(), GP64())
	IMUL3Q(U8(sliceBytes), lastRow, lastRow)
	ADDQ(rows, lastRow)
	until("prefetch", row, lastRow, sliceBytes, func() { // the next tile: rows are too many streams for the hardware
		MOVQ(Mem{Base: row}, values)
		for line := 0; line < tileBytes; line += 64 {
			PREFETCHT0(Mem{Base: values, Index: first, Scale: 1, Disp: tileBytes + line + 56})
		}
	})

	depth, lastDepth := span("depths", 3)
	until("band", depth, lastDepth, 8, func() {
		factors, out := GP64(), GP64()
		IMUL3Q(U8(sliceBytes), Mem{Base: depth}, lastRow)
		ADDQ(rows, lastRow)
		for part := 0; part < tileBytes; part += vectors * size {
			sums := zeros(bandHeight*vectors, vector)
			MOVQ(a, factors)
			MOVQ(rows, row)
			until(fmt.Sprint("term", part), row, lastRow, sliceBytes, func() {
				MOVQ(Mem{Base: row}, values)
				var loaded [vectors]VecVirtual
				for v := range loaded {
					loaded[v] = vector()
					VMOVUPD(Mem{Base: values, Index: first, Scale: 1, Disp: part + v*size}, loaded[v])
				}
				for i := range bandHeight {
					factor := vector()
					VBROADCASTSD(Mem{Base: factors, Disp: 8 * i}, factor)
					for v := range loaded {
						VFMADD231PD(factor, loaded[v], sums[i*vectors+v])
					}
				}
				ADDQ(U8(8*bandHeight), factors)
			})
			MOVQ(c, out)
			for i := range bandHeight {
				for v := range vectors {
					VMOVUPD(sums[i*vectors+v], Mem{Base: out, Disp: part + v*size})
				}
				ADDQ(stride, out)
			}
		}
		MOVQ(factors, a)
		MOVQ(out, c)
	})
	succeed()
}

func gather(name string, vector func() VecVirtual) {
	begin(name, "c, factors []float64, offsets []uint32, b []float64, bLimit int")
	size := int(vector().Size())
	factors, b, sums := base("factors"), base("b"), zeros(tileBytes/size, vector)
	at, last := span("offsets", 2)
	until("term", at, last, 4, func() {
		offset, factor := load32(Mem{Base: at}), vector()
		below(offset, "bLimit")
		VBROADCASTSD(Mem{Base: factors}, factor)
		tile := address(Mem{Base: b, Index: offset, Scale: 8})
		for v, sum := range sums {
			VFMADD231PD(Mem{Base: tile, Disp: v * size}, factor, sum)
		}
		ADDQ(U8(8), factors)
	})
	c := base("c")
	for v, sum := range sums {
		VMOVUPD(sum, Mem{Base: c, Disp: v * size})
	}
	succeed()
}

// gatherPairs keeps the tile in registers.
func gatherPairs(name string, vector func() VecVirtual) {
	begin(name, "c []float64, added, subtracted [][2]uint32, a, b []float64, aLimit, bLimit int")
	size := int(vector().Size())
	a, b, sums := base("a"), base("b"), zeros(tileBytes/size, vector)
	terms := func(list string, fuse func(...Op)) {
		at, last := span(list, 3)
		until(list, at, last, 8, func() {
			first, second := load32(Mem{Base: at}), load32(Mem{Base: at, Disp: 4})
			below(first, "aLimit")
			below(second, "bLimit")
			left, right := address(Mem{Base: a, Index: first, Scale: 8}), address(Mem{Base: b, Index: second, Scale: 8})
			for v, sum := range sums {
				factors := vector()
				VMOVUPD(Mem{Base: left, Disp: v * size}, factors)
				fuse(Mem{Base: right, Disp: v * size}, factors, sum)
			}
		})
	}
	terms("added", VFMADD231PD)
	terms("subtracted", VFNMADD231PD)
	c := base("c")
	for v, sum := range sums {
		VMOVUPD(sum, Mem{Base: c, Disp: v * size})
	}
	succeed()
}

// scatter keeps up to four vectors of v in registers.
func scatter() {
	begin("scatterAsm", "c, factors []float64, offsets []uint32, v []float64, cLimit, vectors int, scale float64")
	c, factors, v, scale := base("c"), base("factors"), base("v"), YMM()
	VBROADCASTSD(inMemory("scale"), scale)
	at, last := span("offsets", 2)
	specialise("vectors", 3, func(count int) {
		values := make([]VecVirtual, cmp.Or(count, 4))
		for j := range values {
			values[j] = YMM()
			VMOVUPD(Mem{Base: v, Disp: 32 * j}, values[j])
		}
		until(fmt.Sprint("term", count), at, last, 4, func() {
			offset, factor := load32(Mem{Base: at}), YMM()
			below(offset, "cLimit")
			VBROADCASTSD(Mem{Base: factors}, factor)
			VMULPD(scale, factor, factor)
			target := address(Mem{Base: c, Index: offset, Scale: 8})
			for j, value := range values {
				sum := YMM()
				VMOVUPD(Mem{Base: target, Disp: 32 * j}, sum)
				VFMADD231PD(value, factor, sum)
				VMOVUPD(sum, Mem{Base: target, Disp: 32 * j})
			}
			ADDQ(U8(8), factors)
		})
	})
}

// overlaps keeps eight lanes for each of four rows. Its caller has checked the bounds.
func overlaps() {
	begin("overlapsAsm", "lanes, u, row0, row1, row2, row3 []float64")
	var rows [bandHeight]Register
	for i := range rows {
		rows[i] = base(fmt.Sprint("row", i))
	}
	u, last, at, sums := base("u"), Load(Param("u").Len(), GP64()), GP64(), zeros(2*bandHeight, YMM)
	XORQ(at, at)
	until("step", at, last, 8, func() {
		for half := range 2 {
			values := YMM()
			VMOVUPD(Mem{Base: u, Index: at, Scale: 8, Disp: 32 * half}, values)
			for i, row := range rows {
				VFMADD231PD(Mem{Base: row, Index: at, Scale: 8, Disp: 32 * half}, values, sums[2*i+half])
			}
		}
	})
	lanes := base("lanes")
	for v, sum := range sums {
		VMOVUPD(sum, Mem{Base: lanes, Disp: 32 * v})
	}
	succeed()
}

// spread takes a value of each of four sources into one vector.
func spread() {
	begin("spreadAsm", "targets, sources []float64, added, subtracted []uint32")
	targets, sources, length := base("targets"), base("sources"), Load(Param("targets").Len(), GP64())
	for _, list := range []struct {
		name    string
		combine func(...Op)
	}{{"added", VADDPD}, {"subtracted", VSUBPD}} {
		at, last := span(list.name, 2)
		until(list.name, at, last, 4, func() {
			from, to, sum := load32(Mem{Base: at}), GP64(), YMM()
			MOVL(from.As32(), to.As32())
			SHRL(U8(routeBits), to.As32())
			ANDL(U32(1<<routeBits-1), from.As32())
			CMPQ(to, length)
			JAE(LabelRef("fail"))
			SHLQ(U8(5), to)
			var values [4]VecVirtual
			for w := range values {
				values[w] = YMM()
				VBROADCASTSD(Mem{Base: sources, Index: from, Scale: 8, Disp: w * 8 << routeBits}, values[w])
			}
			VBLENDPD(U8(0b0010), values[1], values[0], values[0])
			VBLENDPD(U8(0b1000), values[3], values[2], values[2])
			VBLENDPD(U8(0b1100), values[2], values[0], values[0])
			place := Mem{Base: targets, Index: to, Scale: 1}
			VMOVUPD(place, sum)
			list.combine(values[0], sum, sum)
			VMOVUPD(sum, place)
		})
	}
	succeed()
}
