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

	. "github.com/mmcloughlin/avo/build" //nolint:staticcheck // avo is a language
	"github.com/mmcloughlin/avo/gotypes"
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
	cliques("cliquesAVX2", 4)
	cliques("cliquesAVX512", 8)
	product()
	bands("bandsAVX2", YMM)
	bands("bandsAVX512", ZMM)
	gather("gatherAVX2", YMM)
	gatherPairs("gatherPairsAVX2", YMM)
	gather("gatherAVX512", ZMM)
	gatherPairs("gatherPairsAVX512", ZMM)
	scatter()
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
func inMemory(name string) Mem { return placeOf(Param(name)) }

func placeOf(component gotypes.Component) Mem {
	place, err := component.Resolve()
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
