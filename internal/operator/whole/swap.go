package whole

import (
	"slices"
	"sort"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
)

// swapTable lists the hops of beta strings by move. It serves the spin penalty, which pairs a
// move with only one of the other spin, and as integrals would double the matrix products.
type swapTable struct {
	orbitals int
	starts   []int // by move
	swaps    []swap
}

// swap is a hop. Those of one move are in ascending order of source.
type swap struct {
	source, target uint32
	sign           float32
}

func (t *swapTable) number(m move) int { return int(m.from)*t.orbitals + int(m.to) }

func newSwapTable(memory *offheap.Ledger, betas *stringSet, orbitals int) *swapTable {
	t := &swapTable{orbitals, make([]int, orbitals*orbitals+1), offheap.Shared[swap](memory, len(betas.hops))}
	for _, h := range betas.hops {
		t.starts[t.number(h.move)+1]++
	}
	for i := range orbitals * orbitals {
		t.starts[i+1] += t.starts[i]
	}
	next := slices.Clone(t.starts)
	for i, h := range betas.hops {
		t.swaps[next[t.number(h.move)]] = swap{uint32(i / betas.hopsEach), h.target, float32(h.sign)}
		next[t.number(h.move)]++
	}
	return t
}

// addSwaps adds -Exchange·Σ(p ≠ q) E(α,pq) E(β,qp)·X on a block. Spin flip exchanges p and q.
func (o *product) addSwaps(block int, out, x []float64) {
	t, alphas := o.unlike.swaps, o.strings[ham.Alpha]
	first := o.partners(ham.Alpha, alphas.irreps[block]).Start
	for _, h := range alphas.hopsOf(block) {
		sources := o.partners(ham.Alpha, alphas.irreps[h.target])
		if sources.Len() == 0 || o.Mirrored && h.from < h.to {
			continue
		}
		swaps := t.swaps[t.starts[t.number(h.move)]:t.starts[t.number(h.move)+1]]
		from, factor := x[o.starts[h.target]:], -o.Exchange*float64(h.sign)
		for _, s := range swaps[sort.Search(len(swaps), func(i int) bool { return int(swaps[i].source) >= sources.Start }):] {
			if int(s.source) >= sources.End {
				break
			}
			out[int(s.target)-first] += factor * float64(s.sign) * from[int(s.source)-sources.Start]
		}
	}
}
