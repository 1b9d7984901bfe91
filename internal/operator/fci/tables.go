package fci

import (
	"fmt"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/operator/cliques"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
	"github.com/wtpm-fci/wtpm/parallel"
)

// Tables holds the integrals in the orders in which the loops read them. All
// irreps of a Hamiltonian share one set.
type Tables struct {
	workers
	orbitals  int
	electrons [2]int
	inverted  bool // they stand for the empty orbitals

	constant  float64      // core energy less the shift
	oneBody   [2][]float64 // h[p,p]
	repulsion [2][]float64 // (pp|qq) - (pq|qp), for like spins
	coulomb   []float64    // (pp|qq), p alpha and q beta
	hops      [2][]*hop
	doubles   [cliques.AlphaSingle]*packed // by kind; nil where there are none
	distinct  []*packed
	rowNorm   float64 // bounds that of a row of H without its diagonal element

	heatBath
}

// NewTables lays out a Hamiltonian for products within X and outside. It first passes their size in
// bytes to reserve, and returns any error of that. Strings have so many words.
func NewTables(pool *parallel.Pool, memory *offheap.Ledger, team *ranks.Team, h Hamiltonian, words int, reserve func(bytes int64) error) (*Tables, error) {
	t, h := layOut(pool, memory, team, h)
	bytes := t.heatBathBytes(words)
	for _, table := range t.distinct {
		if bytes += offheap.Size[float64](table.size); table.size > math.MaxInt32 { // the kernel's indexes have 32 bits
			return nil, fmt.Errorf("a table of the integrals would have %d entries, more than the limit of 2^31", table.size)
		}
	}
	if err := reserve(bytes); err != nil {
		return nil, err
	}
	t.fill(h)
	t.fillHeatBath(words)
	return t, nil
}

// NewInnerTables is NewTables for products within X alone. They take no more than the integrals do.
func NewInnerTables(pool *parallel.Pool, memory *offheap.Ledger, team *ranks.Team, h Hamiltonian) *Tables {
	t, h := layOut(pool, memory, team, h)
	t.fill(h)
	return t
}

// On returns the same tables for other workers, who may use them at the same time. They free only
// their scratch space.
func (t *Tables) On(pool *parallel.Pool, memory *offheap.Ledger) *Tables {
	other := *t
	other.workers = newWorkers(pool, memory, nil)
	return &other
}

// Spread gives each memory node a copy of the integrals, as far as some room allows.
func (t *Tables) Spread(room int64) {
	for _, table := range t.distinct {
		if room -= offheap.Size[float64](table.size * t.pool.Nodes()); room < 0 {
			return
		}
		for _, values := range offheap.Copies(t.memory, table.Values) {
			table.copies = append(table.copies, table.Integrals)
			table.copies[len(table.copies)-1].Values = values
		}
	}
}

// layOut also returns the Hamiltonian of the strings that the tables are for.
func layOut(pool *parallel.Pool, memory *offheap.Ledger, team *ranks.Team, h Hamiltonian) (*Tables, Hamiltonian) {
	t := &Tables{workers: newWorkers(pool, memory, team), inverted: h.worthInverting()}
	if t.inverted {
		h = h.inverted()
	}
	t.orbitals, t.electrons = h.Orbitals, h.Electrons
	alpha, beta := h.Electrons[ham.Alpha], h.Electrons[ham.Beta]
	pairs := [...]int{alpha * beta, alpha * (alpha - 1), beta * (beta - 1)}
	for kind, v := range h.tensors() {
		if pairs[kind] == 0 {
			continue
		}
		if i := slices.IndexFunc(t.distinct, func(table *packed) bool { return table.tensor == v }); i >= 0 {
			t.doubles[kind] = t.distinct[i]
		} else if table := newPacked(v, h.Orbitals, h.Symmetry); len(table.rows) > 0 {
			t.doubles[kind], t.distinct = table, append(t.distinct, table)
		}
	}
	return t, h
}

func (t *Tables) fill(h Hamiltonian) {
	n, largest := t.orbitals, 0.0
	for _, table := range t.distinct {
		table.fill(t.pool, t.memory)
		largest = max(largest, 2*float64(slices.Max(table.largest)))
	}
	t.constant = h.Core
	t.coulomb = make([]float64, n*n)
	for spin := range 2 {
		t.oneBody[spin], t.repulsion[spin] = make([]float64, n), make([]float64, n*n)
		for p := range n {
			t.oneBody[spin][p] = h.One[spin][p*n+p]
			for q := range n {
				t.repulsion[spin][p*n+q] = h.Same[spin].At(p, p, q, q) - h.Same[spin].At(p, q, q, p)
				t.coulomb[p*n+q] = h.Mixed.At(p, p, q, q)
			}
		}
		if t.hops[spin] = t.hops[ham.Alpha]; spin == ham.Alpha || h.Same[spin] != h.Same[ham.Alpha] || !slices.Equal(h.One[spin], h.One[ham.Alpha]) {
			t.hops[spin] = newHops(t.pool, h, spin)
		}
		for _, hop := range t.hops[spin] {
			if hop != nil {
				largest = max(largest, hop.bound)
			}
		}
	}
	t.rowNorm = largest * float64(n*(t.electrons[ham.Alpha]+t.electrons[ham.Beta])) // the root of the most elements in a row
}

// Coupling returns the size of a typical large off-diagonal element.
func (t *Tables) Coupling() float64 {
	size := 0.0
	if table := t.doubles[cliques.Unlike]; table != nil {
		size = float64(slices.Max(table.largest))
	}
	for _, h := range t.hops[ham.Alpha] {
		if h != nil && h.like == nil && h.other == nil { // else most of it cancels
			size = max(size, math.Abs(h.one))
		}
	}
	return size
}

// Free releases the tables' memory. It may be called twice.
func (t *Tables) Free() {
	t.FreeScratch()
	t.freeHeatBath()
	for _, table := range t.distinct {
		offheap.Free(t.memory, table.Values)
		for _, own := range table.copies {
			offheap.Free(t.memory, own.Values)
		}
	}
	t.distinct = nil
}

// signs[n&1] is (-1)^n.
var signs = [2]float64{1, -1}
