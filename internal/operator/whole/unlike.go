package whole

import (
	"context"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// term is one alpha move: its signed integrals with the beta moves of a group.
type term struct {
	integrals []float64
	sign      float64
	rank      int
}

// factor is the small matrix of one block and one group, with the blocks that it multiplies.
type factor struct {
	terms  []term
	blocks [][]float64
	values []float64 // by bands
	depths []int
}

// setUnlike sets y to the part of HX between unlike spins. For the block of an alpha string I,
//
//	T(rs, b) = Σ(pq, J) (pq|rs) ⟨I|E(pq)|J⟩ X(J, b)
//
// is the product of a small matrix with the blocks of the strings J that one move reaches.
// It is formed a tile at a time, and each value is added at the string E(rs)·b. Those routes
// are the same for all blocks of an irrep, so a task takes several at once.
func (o *product) setUnlike(ctx context.Context, y, x []float64) {
	o.pool.Run(len(o.bundles), func(worker, task int) {
		if ctx.Err() != nil {
			return
		}
		s, blocks := &o.scratch[worker], o.bundles[task]
		s.sums = offheap.Resize(o.memory.Of(worker), s.sums[:0], o.starts[blocks.Start+1]-o.starts[blocks.Start])
		s.tiles = offheap.Resize(o.memory.Of(worker), s.tiles, 1)
		clear(s.sums)
		for group := range o.unlike.groups {
			o.addGroup(worker, blocks, group, x)
		}
		for w := range blocks.Len() {
			out := y[o.starts[blocks.Start+w]:][:len(s.sums)]
			for i := range out {
				out[i] = s.sums[i][w%kernel.Ways]
			}
			if o.unlike.swaps != nil {
				o.addSwaps(blocks.Start+w, out, x)
			}
		}
	})
}

func (o *product) addGroup(worker int, blocks sparsevec.Span, number int, x []float64) {
	const width = kernel.TileWidth
	t, s := o.unlike, &o.scratch[worker]
	g, tiles, factors := &t.groups[number], &s.tiles[0], s.factors[:blocks.Len()]
	sources := o.partners(ham.Alpha, o.Symmetry.Mul(o.strings[ham.Alpha].irreps[blocks.Start], g.change))
	if sources.Len() == 0 {
		return
	}
	for w := range factors {
		f := &factors[w]
		o.listTerms(f, blocks.Start+w, g, x, tiles[w][:g.width])
		f.values = offheap.Resize(o.memory.Of(worker), f.values[:0], len(f.terms)*g.width)
		o.packTerms(f, g)
	}
	lists, tile := 2*len(t.groups)+1, firstTile(o.strings[ham.Beta].tiles, sources)
	for first := 0; first < sources.Len(); first, tile = first+width, tile+1 {
		for w := range factors {
			kernel.Bands(tiles[w][:], width, factors[w].values, factors[w].depths, factors[w].blocks, first, width)
		}
		bounds := t.bounds[tile*lists+2*number:][:3]
		kernel.Spread(s.sums, tiles, t.routes[bounds[0]:bounds[1]], t.routes[bounds[1]:bounds[2]])
	}
}

func firstTile(tiles []sparsevec.Span, strings sparsevec.Span) int {
	return sort.Search(len(tiles), func(i int) bool { return tiles[i].Start >= strings.Start })
}

// listTerms finds the moves of an alpha string that meet a group, in descending order of rank,
// and the blocks of x that they reach. Those that count its electrons share one term, in sum.
func (o *product) listTerms(f *factor, block int, g *group, x, sum []float64) {
	t, alphas := o.unlike, o.strings[ham.Alpha]
	f.terms, f.blocks = f.terms[:0], f.blocks[:0]
	if g.change == 0 {
		clear(sum)
		for _, p := range alphas.occupiedIn(block) {
			floats.Add(sum, g.row(t.placeOf(move{p, p}).position))
		}
		f.terms, f.blocks = append(f.terms, term{sum, 1, move{255, 255}.rank()}), append(f.blocks, x[o.starts[block]:])
	}
	for _, h := range alphas.hopsOf(block) {
		if at := t.placeOf(h.move); at.change == g.change && at.position >= 0 {
			f.terms, f.blocks = append(f.terms, term{g.row(at.position), float64(h.sign), h.rank()}), append(f.blocks, x[o.starts[h.target]:])
		}
	}
}

// packTerms writes the matrix of the terms by bands. A mirrored one is triangular.
func (o *product) packTerms(f *factor, g *group) {
	const height = kernel.BandHeight
	terms, values := f.terms, f.values
	f.depths = f.depths[:0]
	for first := 0; first < g.width; first += height {
		for least := g.moves[first].rank(); o.Mirrored && len(terms) > 0 && terms[len(terms)-1].rank < least; {
			terms = terms[:len(terms)-1]
		}
		for k := range terms {
			sign, from, to := terms[k].sign, (*[height]float64)(terms[k].integrals[first:]), (*[height]float64)(values[k*height:])
			to[0], to[1], to[2], to[3] = sign*from[0], sign*from[1], sign*from[2], sign*from[3]
		}
		f.depths, values = append(f.depths, len(terms)), values[len(terms)*height:]
	}
}
