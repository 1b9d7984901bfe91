package sector

import (
	"cmp"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"gonum.org/v1/gonum/floats"
)

// discover gives a plan that has no symmetry the one that its integrals show, without labels.
//
// Each orbital begins with a generator of its own. An integral whose four labels do not cancel spoils one.
func (p *planner) discover() error {
	const rounding, mostGenerators = 1e-9, 3
	in := p.Integrals
	n, labels := in.Orbitals, make([]wide, in.Orbitals)
	for orbital := 1; orbital < n; orbital++ { // the first is taken as totally symmetric
		labels[orbital] = det.Flip(wide{}, orbital)
	}
	xor := func(a, b wide) wide { return wide{a[0] ^ b[0], a[1] ^ b[1], a[2] ^ b[2], a[3] ^ b[3]} }
	noise := rounding * math.Abs(cmp.Or(in.Mixed.At(0, 0, 0, 0), floats.Norm(in.One[ham.Alpha], math.Inf(1))))
	obey := func(value float64, product wide) {
		if det.IsEmpty(product) || math.Abs(value) <= noise {
			return
		}
		for orbital, label := range labels {
			if det.Has(label, det.First(product)) {
				labels[orbital] = xor(label, product)
			}
		}
	}
	tensors := slices.Compact([]*ham.Tensor{in.Mixed, in.Same[ham.Alpha], in.Same[ham.Beta]})
	for pq := range n * n {
		i, j := pq/n, pq%n
		obey(max(math.Abs(in.One[ham.Alpha][pq]), math.Abs(in.One[ham.Beta][pq])), xor(labels[i], labels[j]))
	}
	spoilt := func() bool { return !slices.ContainsFunc(labels, func(label wide) bool { return !det.IsEmpty(label) }) }
	for pq := 0; pq < n*n && !spoilt(); pq++ {
		for _, v := range tensors {
			for rs := 0; pq%n <= pq/n && rs < n*n && !v.Empty(pq/n, pq%n); rs++ {
				if product := xor(xor(labels[pq/n], labels[pq%n]), xor(labels[rs/n], labels[rs%n])); !det.IsEmpty(product) {
					obey(v.At(pq/n, pq%n, rs/n, rs%n), product)
				}
			}
		}
	}
	var left wide
	for _, label := range labels {
		left = det.Union(left, label)
	}
	generators, irreps := det.Occupied(nil, left), make([]det.Irrep, n)
	generators = generators[:min(len(generators), mostGenerators)]
	for orbital, label := range labels {
		for bit, generator := range generators {
			irreps[orbital] |= det.Irrep(det.Bit(label, generator) << bit)
		}
	}
	symmetry, err := det.NewSymmetry(irreps, slices.Repeat([]int{2}, len(generators))...)
	if err == nil {
		p.Symmetry, p.Labels = symmetry, make([]string, symmetry.Order())
	}
	return err
}
