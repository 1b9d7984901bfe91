package fci

import (
	"math"

	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/operator/cliques"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
)

// zeroCells returns those of kernel.Cliques for so many rows.
func (s *scratch) zeroCells(rows, width int) []float64 {
	s.cells = offheap.Resize(s.memory, s.cells[:0], 2*width*rows)
	clear(s.cells)
	return s.cells
}

// apply adds the product of some couplings with X to y.
func (o *Operator[B]) apply(s *scratch, kind cliques.Kind, c couplings, y *totals) {
	x, columns := o.x.Values, o.x.Columns
	for rows, contents := range c.all {
		s.moved += len(rows) + len(contents) + 3*len(rows)*columns // each x is read, and each sum read and written
		for first := 0; first < columns; first += kernel.Lanes {
			count := min(columns-first, kernel.Lanes)
			width := kernel.Width(count)
			cells := s.zeroCells(len(rows), width)
			gather(cells, 2*width, rows, x[first:], columns, count)
			if kind.Single() {
				coupleElements(cells, width, contents)
			} else {
				o.coupleCliques(s, cells, width, kind, contents, false)
			}
			y.add(s.bags, rows, first, count, cells[width:], 2*width)
		}
	}
}

// gather copies so many columns of x to the cells of some rows, which lie so far apart.
func gather(cells []float64, apart int, rows couplings, x []float64, columns, count int) {
	for i, row := range rows {
		if row&onlyTarget == 0 {
			cell := cells[i*apart:][:count]
			for l, value := range x[int(row&^onlySource)*columns:][:count] {
				cell[l] = value
			}
		}
	}
}

// coupleElements is kernel.Cliques for single excitations.
func coupleElements(cells []float64, width int, contents couplings) {
	for ; len(contents) > 1; contents = contents[2:] {
		i, j := place(contents[0]).rows()
		a, b := cells[2*width*i:][:2*width], cells[2*width*j:][:2*width]
		for l, element := 0, math.Float64frombits(uint64(contents[1])); l < width; l++ {
			a[width+l] += element * b[l]
			b[width+l] += element * a[l]
		}
	}
}

func (t *Tables) coupleCliques(s *scratch, cells []float64, width int, kind cliques.Kind, contents couplings, squared bool) {
	for run := range cliques.Runs(contents).All() {
		run.Exchange, run.Squared = kind.Pair(), squared
		kernel.Cliques(cells, width, t.doubles[kind].on(s.node), run)
	}
}
