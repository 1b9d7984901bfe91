// Command gen writes kernel_amd64.s. It is a module of its own, so that users of
// wtpm do not depend on avo.
//
// Every kernel checks each index that it loads from memory, and returns -1 at the
// first that is out of range.
package main

//go:generate go run . -out ../kernel_amd64.s -pkg kernel

import (
	"fmt"
	"regexp"

	. "github.com/mmcloughlin/avo/build"   //nolint:staticcheck // avo is a language
	. "github.com/mmcloughlin/avo/operand" //nolint:staticcheck
	. "github.com/mmcloughlin/avo/reg"     //nolint:staticcheck
)

// signs holds the masks that keep and flip the sign of a float64.
var signs Mem

func main() {
	ConstraintExpr("!noasm")
	signs = GLOBL("signs", RODATA|NOPTR)
	DATA(0, U64(0))
	DATA(8, U64(1<<63))
	probe()
	scatter("scatterAVX2", 2, YMM)
	scatter("scatterAVX512", 1, ZMM)
	axpys()
	dots()
	product()
	bands("bandsAVX2", YMM)
	bands("bandsAVX512", ZMM)
	gather("gatherAVX2", YMM)
	gather("gatherAVX512", ZMM)
	overlaps()
	spread()
	Generate()
}

// begin opens a function. To avo, which does not see the package, all slices are alike.
func begin(name, signature string) {
	TEXT(name, NOSPLIT, "func("+regexp.MustCompile(`\[\]\w+`).ReplaceAllString(signature, "[]byte")+") int")
}

// end returns a result, or -1 from the label "fail".
func end(result Register) {
	Label("done")
	VZEROUPPER()
	Store(result, ReturnIndex(0))
	RET()
	Label("fail")
	MOVQ(I32(-1), result)
	JMP(LabelRef("done"))
}

func param(name string) Register { return Load(Param(name), GP64()) }

func base(name string) Register { return Load(Param(name).Base(), GP64()) }

// inMemory returns a parameter's place on the stack, which spares a register.
func inMemory(name string) Mem {
	place, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return place.Addr
}

// span returns the start and the end of a slice of elements of 2^shift bytes.
func span(name string, shift uint8) (start, end Register) {
	start, end = base(name), Load(Param(name).Len(), GP64())
	SHLQ(U8(shift), end)
	ADDQ(start, end)
	return start, end
}

// below fails unless an index is less than the limit in a parameter.
func below(index Register, limit string) {
	CMPQ(index, inMemory(limit))
	JAE(LabelRef("fail"))
}

// until repeats body, and advances at by step bytes, while at is below end.
func until(name string, at, end Register, step uint8, body func()) {
	CMPQ(at, end)
	JAE(LabelRef(name + "End"))
	Label(name)
	body()
	ADDQ(U8(step), at)
	CMPQ(at, end)
	JB(LabelRef(name))
	Label(name + "End")
}

// specialise emits body for each value of a parameter up to most, and then for zero,
// which stands for any other.
func specialise(name string, most int, body func(value int)) {
	for value := 1; value <= most; value++ {
		CMPQ(inMemory(name), U8(value))
		JNE(LabelRef(fmt.Sprint("not", value)))
		body(value)
		JMP(LabelRef("success"))
		Label(fmt.Sprint("not", value))
	}
	body(0)
	Label("success")
	succeed()
}

// succeed ends a function that returns zero unless it fails.
func succeed() {
	zero := GP64()
	XORQ(zero, zero)
	end(zero)
}

// split turns a code into its index, and returns the mask of its sign.
func split(code GPVirtual, masks Register, mask VecVirtual) VecVirtual {
	sign := GP64()
	MOVL(code.As32(), sign.As32())
	ANDL(U8(1), sign.As32())
	SHRL(U8(1), code.As32())
	VBROADCASTSD(Mem{Base: masks, Index: sign, Scale: 8}, mask)
	return mask
}

func load32(from Mem) GPVirtual {
	value := GP64()
	MOVL(from, value.As32())
	return value
}

func address(of Mem) Register {
	pointer := GP64()
	LEAQ(of, pointer)
	return pointer
}

// probe is scalar: a vector gather is no faster than its loads one by one.
func probe() {
	begin("probeAsm", "room []Hit, holes []Hole, slots, members []uint32, holeLimit, slotLimit, perRow, columns, x int, flip, offset uint32")
	out, slots, x := base("room"), base("slots"), param("x")
	flip, offset := Load(Param("flip"), GP32()), Load(Param("offset"), GP32())
	member, last := span("members", 2)
	holes, perRow := base("holes"), param("perRow")
	until("row", member, last, 4, func() {
		first := load32(Mem{Base: member})
		IMULQ(perRow, first)
		below(first, "holeLimit")
		LEAQ(Mem{Base: holes, Index: first, Scale: 8}, first)
		until("hole", first, address(Mem{Base: first, Index: perRow, Scale: 8}), 8, func() {
			slot, code := load32(Mem{Base: first}), load32(Mem{Base: first, Disp: 4})
			below(slot, "slotLimit")
			MOVL(Mem{Base: slots, Index: slot, Scale: 4}, slot.As32())
			XORL(flip, code.As32())
			ADDL(offset, code.As32())
			SHLQ(U8(32), code)
			ORQ(slot, code)
			MOVQ(code, Mem{Base: out})
			MOVQ(x, Mem{Base: out, Disp: 8})
			Comment("Keep the hit unless its slot is zero.")
			NEGQ(slot)
			SHRQ(U8(63), slot)
			SHLQ(U8(4), slot)
			ADDQ(slot, out)
		})
		ADDQ(inMemory("columns"), x)
	})
	SUBQ(base("room"), out)
	SHRQ(U8(4), out)
	end(out)
}

// scatter holds a row of the table in the given number of vectors.
func scatter(name string, vectors int, vector func() VecVirtual) {
	begin(name, "sums, table, x []float64, hits []Hit, sumLimit, tableLimit, xLimit, columns int")
	sums, table, x, masks := base("sums"), base("table"), base("x"), address(signs)
	hit, last := span("hits", 4)
	specialise("columns", 4, func(columns int) {
		until(fmt.Sprint("hit", columns), hit, last, 16, func() {
			sum, code, value := load32(Mem{Base: hit}), load32(Mem{Base: hit, Disp: 4}), GP64()
			MOVQ(Mem{Base: hit, Disp: 8}, value)
			mask := split(code, masks, vector())
			below(sum, "sumLimit")
			below(code, "tableLimit")
			below(value, "xLimit")
			SHLQ(U8(6), code)
			LEAQ(Mem{Base: sums, Index: sum, Scale: 8}, sum)
			LEAQ(Mem{Base: x, Index: value, Scale: 8}, value)
			row := make([]VecVirtual, vectors)
			for v := range row {
				row[v] = vector()
				VXORPD(Mem{Base: table, Index: code, Scale: 1, Disp: 32 * v}, mask, row[v])
			}
			column := func(l int) {
				factor := vector()
				VBROADCASTSD(Mem{Base: value, Disp: 8 * l}, factor)
				for v := range row {
					total, place := vector(), Mem{Base: sum, Disp: 64*l + 32*v}
					VMOVUPD(place, total)
					VFMADD231PD(row[v], factor, total)
					VMOVUPD(total, place)
				}
			}
			for l := range columns {
				column(l)
			}
			if columns == 0 {
				until("column", value, address(Mem{Base: value, Index: param("columns"), Scale: 8}), 8, func() {
					column(0)
					ADDQ(U8(64), sum)
				})
			}
		})
	})
}

// axpys and dots work on up to three vectors of four columns. A row of X is too short
// to gain from wider ones.
func width(vectors int) int {
	if vectors == 0 {
		return 3
	}
	return vectors
}

func axpys() {
	begin("axpysAsm", "sums []float64, slots, members []uint32, x []float64, sumLimit, slotLimit, columns, stride, vectors int, first uint32, factor float64")
	sums, slots, members, stride := base("sums"), base("slots"), base("members"), param("stride")
	i, first, step := Load(Param("members").Len(), GP64()), Load(Param("first"), GP32()), param("columns")
	SHLQ(U8(3), step)
	x := GP64()
	MOVQ(i, x)
	IMULQ(step, x)
	ADDQ(base("x"), x)
	factor := YMM()
	VBROADCASTSD(inMemory("factor"), factor)
	specialise("vectors", 2, func(vectors int) {
		loop := fmt.Sprint("row", vectors)
		Label(loop)
		DECQ(i)
		JS(LabelRef("success"))
		slot, spare := load32(Mem{Base: members, Index: i, Scale: 4}), GP64()
		CMPL(slot.As32(), first)
		JB(LabelRef("success"))
		below(slot, "slotLimit")
		MOVL(Mem{Base: slots, Index: slot, Scale: 4}, slot.As32())
		Comment("Misses take the spare rows in turn, so that none waits for another.")
		MOVL(i.(GPVirtual).As32(), spare.As32())
		ANDL(U8(7), spare.As32())
		IMULQ(stride, spare)
		TESTQ(slot, slot)
		CMOVQEQ(spare, slot)
		below(slot, "sumLimit")
		SUBQ(step, x)
		for v := range width(vectors) {
			total, place := YMM(), Mem{Base: sums, Index: slot, Scale: 8, Disp: 32 * v}
			VMOVUPD(place, total)
			VFMADD231PD(Mem{Base: x, Disp: 32 * v}, factor, total)
			VMOVUPD(total, place)
		}
		JMP(LabelRef(loop))
	})
}

func dots() {
	begin("dotsAsm", "sums, table, x []float64, dots []Dot, terms []Term, sumLimit, tableLimit, xLimit, termLimit, vectors int")
	table, x, masks := base("table"), base("x"), address(signs)
	dot, last := span("dots", 4)
	specialise("vectors", 2, func(vectors int) {
		until(fmt.Sprint("dot", vectors), dot, last, 16, func() {
			row, term, stop := load32(Mem{Base: dot, Disp: 4}), load32(Mem{Base: dot, Disp: 8}), load32(Mem{Base: dot, Disp: 12})
			flip := split(row, masks, YMM())
			below(stop, "termLimit")
			terms := base("terms")
			LEAQ(Mem{Base: terms, Index: term, Scale: 8}, term)
			LEAQ(Mem{Base: terms, Index: stop, Scale: 8}, stop)
			totals := make([][2]VecVirtual, width(vectors))
			for v := range totals {
				for j := range totals[v] {
					totals[v][j] = YMM()
					VXORPD(totals[v][j], totals[v][j], totals[v][j])
				}
			}
			until(fmt.Sprint("term", vectors), term, stop, 8, func() {
				code, value, element := load32(Mem{Base: term}), load32(Mem{Base: term, Disp: 4}), YMM()
				mask := split(code, masks, YMM())
				ADDQ(row, code)
				below(code, "tableLimit")
				below(value, "xLimit")
				VBROADCASTSD(Mem{Base: table, Index: code, Scale: 8}, element)
				VXORPD(mask, element, element)
				for v, total := range totals { // the two totals take turns
					next := YMM()
					VMOVAPD(total[0], next)
					VFMADD231PD(Mem{Base: x, Index: value, Scale: 8, Disp: 32 * v}, element, next)
					VMOVAPD(total[1], total[0])
					VMOVAPD(next, total[1])
				}
			})
			sum, sums := load32(Mem{Base: dot}), base("sums")
			below(sum, "sumLimit")
			for v, total := range totals {
				place := Mem{Base: sums, Index: sum, Scale: 8, Disp: 32 * v}
				VADDPD(total[1], total[0], total[0])
				VXORPD(flip, total[0], total[0])
				VADDPD(place, total[0], total[0])
				VMOVUPD(total[0], place)
			}
		})
	})
}
