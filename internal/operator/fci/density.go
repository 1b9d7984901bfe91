package fci

import (
	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/orbital"
	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/operator/cliques"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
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

// Density adds up the derivative of Σ weights[l]·x_lᵀHx_l by each entry of a list of integrals. That
// is the transpose of the map from the integrals to H, and goes over the same couplings.
type Density[B det.Bits] struct {
	*Operator[B]
	*orbital.Layout
	Weights []float64
}

// Add adds one of so many parts to a list. A product on all of X must have come first.
func (d Density[B]) Add(worker, part, parts int, list []float64) {
	plan := d.kept.plan
	for task := part; task < plan.Tasks(); task += parts {
		d.pool.Poll()
		kind, c := plan.KindOf(task), d.kept.tasks[task]
		if kind.Single() {
			plan.Find(worker, task, func(found *cliques.Found) { d.addSingles(list, found) })
			continue
		}
		if c == nil {
			c = d.find(worker, plan, task)
		}
		for rows, contents := range c.all {
			d.addDoubles(list, kind, rows, cliques.Runs(contents))
		}
	}
	for block := part; block < len(d.x.Spans); block += parts {
		for row := d.x.Computed(block).Start; row < d.x.Spans[block].End; row++ {
			d.addDiagonal(list, d.x.Outer.Keys()[block], d.x.Inner.Keys()[d.x.Members[row]], d.x.Weight(block, row)*d.product(row, row))
		}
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

func (d Density[B]) addDoubles(list []float64, kind cliques.Kind, rows couplings, runs cliques.Runs) {
	copies, flips := d.copies(), 0
	if d.inverted {
		flips = 1
	}
	runs.EachPair(func(a, b kernel.Member, factor float64) {
		p, q, r, s := a.U(), b.U(), a.V(), b.V()
		if p == q || r == s || kind.Pair() && (p == s || r == q) {
			return
		}
		value := copies * factor * a.Sign(b) * signs[(p+q+r+s)&flips] * d.product(int(rows[a.Row()]), int(rows[b.Row()]))
		if list[d.Two(p, q, r, s)] += value; kind.Pair() {
			list[d.Two(p, s, r, q)] -= value
		}
	})
}

// addSingles differentiates h[p,q] + Σ(electrons) (pq|ii) - Σ(those of like spin) (pi|iq).
func (d Density[B]) addSingles(list []float64, found *cliques.Found) {
	var buffer [det.MaxOrbitals]int
	found.Runs.EachPair(func(a, b kernel.Member, _ float64) {
		p, q, source := a.V(), b.V(), found.Rows[b.Row()]
		value := d.copies() * a.Sign(b) * d.product(found.Rows[a.Row()].Number, source.Number)
		if d.inverted {
			value *= -signs[(p+q)&1]
		}
		list[d.One(p, q)] += value
		strings := [2]B{d.x.Outer.Keys()[source.Strings[ham.Alpha]], d.x.Inner.Keys()[source.Strings[ham.Beta]]}
		for _, i := range det.Occupied(buffer[:0], det.Union(strings[0], strings[1])) {
			list[d.Two(p, q, i, i)] += value * float64(det.Bit(strings[0], i)+det.Bit(strings[1], i))
			list[d.Two(p, i, i, q)] -= value * float64(det.Bit(strings[found.Kind.Spin()], i))
		}
	})
}

// addDiagonal differentiates Σ h[i,i] + Σ(pairs of electrons) (ii|jj) - Σ(those of like spin) (ij|ji).
func (d Density[B]) addDiagonal(list []float64, alpha, beta B, value float64) {
	occupied := det.Occupied(make([]int, 0, 64), det.Union(alpha, beta))
	for k, i := range occupied {
		a, b := det.Bit(alpha, i), det.Bit(beta, i)
		list[d.One(i, i)] += value * float64(a+b)
		list[d.Two(i, i, i, i)] += value * float64(a*b)
		for _, j := range occupied[:k] {
			c, e := det.Bit(alpha, j), det.Bit(beta, j)
			list[d.Two(i, i, j, j)] += value * float64((a+b)*(c+e))
			list[d.Two(i, j, j, i)] -= value * float64(a*c+b*e)
		}
	}
}
