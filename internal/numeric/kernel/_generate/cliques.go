package main

import (
	"fmt"
	"math/bits"

	. "github.com/mmcloughlin/avo/build"   //nolint:staticcheck // avo is a language
	. "github.com/mmcloughlin/avo/operand" //nolint:staticcheck
	. "github.com/mmcloughlin/avo/reg"     //nolint:staticcheck
)

// cliques has a loop for each form: the widths 1, 2, 4 and 8, the squares, and all five again with exchange. Its
// vectors have at most so many lanes. The sizes of a clique come in bytes.
func cliques(name string, lanes int) {
	begin(name, "cells, values []float64, rows, columns []int32, members []Member, orbitals, cellLimit, size, leaders, targets, form int, factor float64")
	c := cliqueLoop{cells: base("cells"), values: base("values"), signBit: XMM()}
	VMOVQ(signs.Offset(8), c.signBit)
	clique, last := span("members", 3)
	end := AllocLocal(8)
	MOVQ(last, end)
	specialise("form", 9, func(form int) {
		form = (form + 9) % 10
		c.name, c.width, c.squared, c.exchange = fmt.Sprint("form", form), 1<<(form%5%4), form%5 == 4, form >= 5
		c.lanes = min(c.width, lanes)
		Label(c.name)
		CMPQ(clique, end)
		JAE(LabelRef("success"))
		c.clique(clique)
		ADDQ(inMemory("size"), clique)
		JMP(LabelRef(c.name))
	})
}

type cliqueLoop struct {
	name              string
	width, lanes      int
	exchange, squared bool
	cells, values     Register
	signBit           VecVirtual
}

// clique pairs each leader with the members that follow it and the targets.
func (c *cliqueLoop) clique(first Register) {
	at := GP64()
	XORQ(at, at)
	Label(c.name + "Leader")
	leader := Mem{Base: first, Index: at, Scale: 1}
	rows, columns := c.indexRow("rows", leader.Offset(4)), c.indexRow("columns", leader.Offset(5))
	scalar := XMM()
	VMOVSD(inMemory("factor"), scalar)
	factor, cell := c.spread(c.signed(scalar, leader)), c.cell(leader)
	var own, sums []Register
	for v := range c.width / c.lanes {
		own, sums = append(own, c.load(c.x(cell, v))), append(sums, c.vector(ZMM()))
		VMULPD(factor, own[v], own[v])
		VXORPD(sums[v], sums[v], sums[v])
	}
	other, stop := address(Mem{Base: at, Disp: 8}), param("size")
	CMPQ(other, inMemory("targets"))
	CMOVQLT(inMemory("targets"), other)
	ADDQ(first, other)
	ADDQ(first, stop)
	Label(c.name + "Other")
	element, cell := c.spread(c.signed(c.element(rows, columns, other), Mem{Base: other})), c.cell(Mem{Base: other})
	for v, sum := range sums {
		VFMADD231PD(c.load(c.x(cell, v)), element, sum)
		c.add(c.y(cell, v), element, own[v])
	}
	ADDQ(U8(8), other)
	CMPQ(other, stop)
	JB(LabelRef(c.name + "Other"))
	cell = c.cell(leader)
	for v, sum := range sums {
		c.add(c.y(cell, v), factor, sum)
	}
	ADDQ(U8(8), at)
	CMPQ(at, inMemory("leaders"))
	JB(LabelRef(c.name + "Leader"))
}

// indexRow returns the row of an index for an orbital.
func (c *cliqueLoop) indexRow(index string, orbital Mem) Register {
	row := GP64()
	MOVBQZX(orbital, row)
	IMULQ(inMemory("orbitals"), row)
	SHLQ(U8(2), row)
	ADDQ(placeOf(Param(index).Base()), row)
	return row
}

// element is Integrals.Between.
func (c *cliqueLoop) element(rows, columns, member Register) VecVirtual {
	position := func(row, column int) Register {
		first, second := GP64(), GP64()
		MOVBQZX(Mem{Base: member, Disp: row}, first)
		MOVBQZX(Mem{Base: member, Disp: column}, second)
		MOVLQSX(Mem{Base: rows, Index: first, Scale: 4}, first)
		MOVLQSX(Mem{Base: columns, Index: second, Scale: 4}, second)
		ADDQ(second, first)
		return first
	}
	positions, barred, element := []Register{position(4, 5)}, GP64(), XMM()
	if c.exchange {
		positions = append(positions, position(5, 4))
	}
	MOVQ(positions[0], barred)
	if c.exchange {
		ORQ(positions[1], barred)
	}
	SARQ(U8(63), barred)
	for i, at := range positions {
		ANDNQ(at, barred, at)
		CMPQ(at, placeOf(Param("values").Len()))
		JAE(LabelRef("fail"))
		if value := (Mem{Base: c.values, Index: at, Scale: 8}); i == 0 {
			VMOVSD(value, element)
		} else {
			VSUBSD(value, element, element)
		}
	}
	if c.squared {
		VMULSD(element, element, element)
	}
	return element
}

// signed gives a number the sign of a member, unless that is squared.
func (c *cliqueLoop) signed(value VecVirtual, member Mem) VecVirtual {
	if c.squared {
		return value
	}
	sign := XMM()
	VMOVSD(member, sign)
	VANDPD(c.signBit, sign, sign)
	VXORPD(sign, value, value)
	return value
}

// cell returns the offset of a member's, in bytes.
func (c *cliqueLoop) cell(member Mem) Register {
	row := load32(member)
	below(row, "cellLimit")
	SHLQ(U8(bits.Len(uint(8*c.width))), row)
	return row
}

func (c *cliqueLoop) x(cell Register, vector int) Mem {
	return Mem{Base: c.cells, Index: cell, Scale: 1, Disp: 8 * c.lanes * vector}
}

func (c *cliqueLoop) y(cell Register, vector int) Mem { return c.x(cell, vector).Offset(8 * c.width) }

// vector returns the part of a register that has the loop's lanes.
func (c *cliqueLoop) vector(v VecVirtual) Register {
	return map[int]Register{1: v.AsX(), 2: v.AsX(), 4: v.AsY(), 8: v.AsZ()}[c.lanes]
}

func (c *cliqueLoop) spread(value VecVirtual) Register {
	v := c.vector(value)
	if c.lanes == 2 {
		VMOVDDUP(value, v)
	} else if c.lanes > 2 {
		VBROADCASTSD(value, v)
	}
	return v
}

func (c *cliqueLoop) move(from, to Op) {
	if c.lanes == 1 {
		VMOVSD(from, to)
	} else {
		VMOVUPD(from, to)
	}
}

func (c *cliqueLoop) load(from Mem) Register {
	v := c.vector(ZMM())
	c.move(from, v)
	return v
}

// add adds a·b to a place.
func (c *cliqueLoop) add(place Mem, a, b Register) {
	total := c.load(place)
	VFMADD231PD(a, b, total)
	c.move(total, place)
}
