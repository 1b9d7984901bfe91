package whole

import (
	"cmp"
	"context"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// lane is the term of one alpha hop in the product of a block. Those that count electrons share one.
type lane struct {
	block int
	hops  []hop
}

// setLinked is setUnlike for chosen strings. Few hops stay among those, so it sums over pairs of them:
//
//	Y(I, a) = Σ(pq, J) Σ(rs, b) (pq|rs) ⟨I|E(pq)|J⟩ ⟨a|E(rs)|b⟩ X(J, b)
//
// The beta hops are the same for all blocks, so a tile of alpha hops takes them together.
func (o *product) setLinked(ctx context.Context, y, x []float64) {
	o.pool.Run(len(o.bundles), func(worker, task int) {
		s, blocks := &o.scratch[worker], o.bundles[task]
		clear(y[o.starts[blocks.Start]:o.starts[blocks.End]])
		for change := range o.links.changes {
			sources := o.partners(ham.Alpha, o.Symmetry.Mul(o.strings[ham.Alpha].irreps[blocks.Start], det.Irrep(change)))
			if sources.Len() == 0 || ctx.Err() != nil {
				continue
			}
			s.lanes = o.listLanes(s.lanes[:0], blocks, det.Irrep(change))
			for lanes := range slices.Chunk(s.lanes, kernel.TileWidth) {
				l := &o.links.changes[change]
				s.panel = offheap.Resize(o.memory.Of(worker), s.panel[:0], (1+len(l.betas)+sources.Len())*kernel.TileWidth)
				sums, integrals, values := s.panel[:kernel.TileWidth], s.panel[kernel.TileWidth:][:len(l.betas)*kernel.TileWidth], s.panel[(1+len(l.betas))*kernel.TileWidth:]
				o.packLanes(lanes, l, integrals, values, x)
				o.addLanes(lanes, l, (*[kernel.TileWidth]float64)(sums), integrals, values, y)
			}
		}
	})
}

func (o *product) listLanes(lanes []lane, blocks sparsevec.Span, change det.Irrep) []lane {
	t, electrons := o.links, o.Electrons[ham.Alpha]
	for block := blocks.Start; block < blocks.End; block++ {
		hops := t.hops[t.starts[block]:t.starts[block+1]]
		if change == 0 && electrons > 0 {
			lanes = append(lanes, lane{block, hops[:electrons]})
		}
		for k := electrons; k < len(hops); k++ {
			if o.changeOf(hops[k].move) == change {
				lanes = append(lanes, lane{block, hops[k : k+1]})
			}
		}
	}
	return lanes
}

// packLanes writes a tile of signed integrals for each beta move, and one of x for each beta string.
func (o *product) packLanes(lanes []lane, l *links, integrals, values, x []float64) {
	const width = kernel.TileWidth
	clear(integrals)
	for w, own := range lanes {
		for _, h := range own.hops {
			sign := float64(h.sign)
			for j, value := range l.table[int(o.links.rows[o.links.index(h.move)])*len(l.betas):][:len(l.betas)] {
				integrals[j*width+w] += sign * value
			}
		}
	}
	block := func(w int) []float64 {
		return x[o.starts[lanes[min(w, len(lanes)-1)].hops[0].target]:][:len(values)/width]
	}
	for w := 0; w < len(lanes); w += 4 {
		a, b, c, d := block(w), block(w+1), block(w+2), block(w+3)
		for i := range a {
			tile := (*[4]float64)(values[i*width+w:])
			tile[0], tile[1], tile[2], tile[3] = a[i], b[i], c[i], d[i]
		}
	}
}

// addLanes adds each lane's terms to its block. A mirrored product takes the upper triangle.
func (o *product) addLanes(lanes []lane, l *links, sums *[kernel.TileWidth]float64, integrals, values, y []float64) {
	members := o.partners(ham.Alpha, o.strings[ham.Alpha].irreps[lanes[0].block])
	var buffer [kernel.TileWidth]struct{ block, end int }
	runs := buffer[:0] // of lanes that have one block
	for w, own := range lanes {
		if w+1 == len(lanes) || lanes[w+1].block != own.block {
			runs = append(runs, struct{ block, end int }{own.block, w + 1})
		}
	}
	first := members.Start
	if o.Mirrored {
		first = max(first, lanes[0].block)
	}
	for member := first; member < members.End; member++ {
		bounds := l.bounds[2*member:][:3]
		kernel.GatherPairs(sums, l.pairs[bounds[0]:bounds[1]], l.pairs[bounds[1]:bounds[2]], integrals, values)
		start := 0
		for _, run := range runs {
			sum := total(sums[start:run.end])
			if start = run.end; o.Mirrored && member <= run.block {
				sum *= float64(1+cmp.Compare(member, run.block)) / 2
			}
			y[o.starts[run.block]+member-members.Start] += sum
		}
	}
}

// total adds in fours, so that few additions wait for each other.
func total(terms []float64) (sum float64) {
	for ; len(terms) >= 4; terms = terms[4:] {
		sum += (terms[0] + terms[1]) + (terms[2] + terms[3])
	}
	for _, term := range terms {
		sum += term
	}
	return sum
}
