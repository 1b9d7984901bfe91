package fci

import (
	"context"
	"math"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/orbital"
	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/operator/cliques"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
	"github.com/wtpm-fci/wtpm/parallel"
)

// Refill gives tables from NewInnerTables other values. The Hamiltonian must have the same
// symmetry and the same empty rows. Each operator must then be refreshed.
func (t *Tables) Refill(h Hamiltonian) {
	if t.inverted {
		h = h.inverted()
	}
	for kind, v := range h.tensors() {
		if table := t.doubles[kind]; table != nil {
			table.tensor = v
		}
	}
	t.fill(h)
}

// Refresh follows a Refill. The cliques that are kept hold no integral, and stay.
func (o *Operator[B]) Refresh() {
	k := &o.kept
	o.origin = o.newOrigin(o.reference[ham.Alpha], o.reference[ham.Beta])
	if k.diagonal != nil {
		k.room.Add(offheap.Size[float64](len(k.diagonal)))
		offheap.Free(o.memory, k.diagonal)
		k.diagonal = nil
	}
	o.pool.Run(len(k.tasks), func(worker, task int) {
		if old := k.tasks[task]; old != nil && k.plan.KindOf(task).Single() {
			if fresh := o.find(worker, k.plan, task); copy(old, fresh) != max(len(old), len(fresh)) {
				k.tasks[task] = nil
			}
		}
	})
}

// Density is the derivative of Σ Weights[l]·x_lᵀHx_l by each entry of a list of integrals. That
// is the transpose of the map from the integrals to H, and goes over the same couplings.
type Density[B det.Bits] struct {
	*Operator[B]
	*orbital.Layout
	Weights []float64 // each at most 1 over the squared norm of its column
}

// SumDensities sets a list to the total of some, whose operators share their tables. A product on
// all of X must have come first.
func SumDensities[B det.Bits](list []float64, densities []Density[B]) {
	const entriesPerTask, rowsPerTask, nanosecondsPerTask = 1 << 13, 128, 100_000
	var tasks []func(worker int, scale float64)
	columns := 0
	for _, d := range densities {
		for task := range d.kept.plan.Tasks() {
			tasks = append(tasks, func(worker int, scale float64) { d.addCouplings(worker, task, scale) })
		}
		for parts, part := min(d.x.Rows()/rowsPerTask+1, 256), 0; part < parts; part++ {
			tasks = append(tasks, func(worker int, scale float64) { d.addDiagonals(worker, part, parts, scale) })
		}
		columns += len(d.Weights)
	}
	t, sums := densities[0].Tables, offheap.AsIntegers(list)
	_, exponent := math.Frexp(float64(columns))
	scale := math.Ldexp(1, 56-exponent) // no entry of a state's reaches 64
	parallel.Chunks(t.pool, len(sums), entriesPerTask, func(_, lo, hi int) { clear(sums[lo:hi]) })
	loop := ranks.Loop{Tasks: len(tasks), Cost: func(int) int { return nanosecondsPerTask }}
	t.share(context.Background(), loop, sums, func(worker, task int) { tasks[task](worker, scale) })
	parallel.Chunks(t.pool, len(sums), entriesPerTask, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			list[i] = float64(sums[i]) / scale
		}
	})
	t.pool.Moved(3 * offheap.Size[float64](len(list)))
}

func (d Density[B]) addCouplings(worker, task int, scale float64) {
	plan, s := d.kept.plan, &d.scratch[worker]
	kind, c := plan.KindOf(task), d.kept.tasks[task]
	if kind.Single() {
		plan.Find(worker, task, func(found *cliques.Found) { d.addSingles(s, found, scale) })
		return
	}
	if c == nil {
		c = d.find(worker, plan, task)
	}
	for rows, contents := range c.all {
		d.addDoubles(s, kind, rows, cliques.Runs(contents), scale)
	}
}

func (d Density[B]) product(a, b int) (sum float64) {
	p := len(d.Weights)
	for l, weight := range d.Weights {
		sum += weight * d.x.Values[a*p+l] * d.x.Values[b*p+l]
	}
	return sum
}

// copies returns how many elements a pair of members stands for.
func (d Density[B]) copies() float64 { return float64(2 + 2*min(len(d.x.Parity), 1)) }

func (d Density[B]) addDoubles(own *scratch, kind cliques.Kind, rows couplings, runs cliques.Runs, scale float64) {
	copies, flips := scale*d.copies(), 0
	if d.inverted {
		flips = 1
	}
	runs.EachPair(func(a, b kernel.Member, factor float64) {
		p, q, r, s := a.U(), b.U(), a.V(), b.V()
		if p == q || r == s || kind.Pair() && (p == s || r == q) {
			return
		}
		value := copies * factor * a.Sign(b) * signs[(p+q+r+s)&flips] * d.product(int(rows[a.Row()]), int(rows[b.Row()]))
		if send(own.bags, d.Two(p, q, r, s), value); kind.Pair() {
			send(own.bags, d.Two(p, s, r, q), -value)
		}
	})
}

// addSingles differentiates h[p,q] + Σ(electrons) (pq|ii) - Σ(those of like spin) (pi|iq).
func (d Density[B]) addSingles(s *scratch, found *cliques.Found, scale float64) {
	var buffer [det.MaxOrbitals]int
	found.Runs.EachPair(func(a, b kernel.Member, _ float64) {
		p, q, source := a.V(), b.V(), found.Rows[b.Row()]
		value := scale * d.copies() * a.Sign(b) * d.product(found.Rows[a.Row()].Number, source.Number)
		if d.inverted {
			value *= -signs[(p+q)&1]
		}
		send(s.bags, d.One(p, q), value)
		strings := [2]B{d.x.Outer.Keys()[source.Strings[ham.Alpha]], d.x.Inner.Keys()[source.Strings[ham.Beta]]}
		for _, i := range det.Occupied(buffer[:0], det.Union(strings[0], strings[1])) {
			send(s.bags, d.Two(p, q, i, i), value*float64(det.Bit(strings[0], i)+det.Bit(strings[1], i)))
			send(s.bags, d.Two(p, i, i, q), -value*float64(det.Bit(strings[found.Kind.Spin()], i)))
		}
	})
}

// addDiagonals differentiates Σ h[i,i] + Σ(pairs of electrons) (ii|jj) - Σ(those of like spin) (ij|ji),
// on a part of the blocks.
func (d Density[B]) addDiagonals(worker, part, parts int, scale float64) {
	s, n := &d.scratch[worker], d.Orbitals
	sums := s.zeroCells(n*(n+1)/2, 1) // for (ii|jj) and (ij|ji), or h[i,i] and (ii|ii)
	var buffer [det.MaxOrbitals]int
	for block := part; block < len(d.x.Spans); block += parts {
		for row := d.x.Computed(block).Start; row < d.x.Spans[block].End; row++ {
			alpha, beta := d.x.Outer.Keys()[block], d.x.Inner.Keys()[d.x.Members[row]]
			value, occupied := d.x.Weight(block, row)*d.product(row, row), det.Occupied(buffer[:0], det.Union(alpha, beta))
			for k, i := range occupied {
				a, b, own := det.Bit(alpha, i), det.Bit(beta, i), sums[i*(i+1):]
				own[2*i], own[2*i+1] = own[2*i]+value*float64(a+b), own[2*i+1]+value*float64(a*b)
				for _, j := range occupied[:k] {
					c, e := det.Bit(alpha, j), det.Bit(beta, j)
					own[2*j], own[2*j+1] = own[2*j]+value*float64((a+b)*(c+e)), own[2*j+1]-value*float64(a*c+b*e)
				}
			}
		}
	}
	for i := range n {
		for j := range i + 1 {
			own, places := sums[i*(i+1)+2*j:], [2]int{d.Two(i, i, j, j), d.Two(i, j, j, i)}
			if i == j {
				places[0] = d.One(i, i)
			}
			if own[0] != 0 {
				send(s.bags, places[0], scale*own[0])
				send(s.bags, places[1], scale*own[1])
			}
		}
	}
}
