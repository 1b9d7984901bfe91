package fci

import (
	"math"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// The kinds of term in a product. Each has a set-up that is as long as the block, so the
// parts of a block take the kinds one after another, and few parts set up any one.
const (
	betaPairs = iota
	mixedSpins
	alphaAlone
	kinds
)

// share is the fraction from/whole up to to/whole of the terms of one kind.
type share struct{ from, to uint32 }

const whole = 1 << 16

func (s share) empty() bool { return s.from == s.to }

// has reports whether an item is in the share. Items are dealt out by a hash of their
// number; one below from wraps round, and so fails the one comparison too.
func (s share) has(number uint32) bool { return (number*0x9e3779b9)>>16-s.from < s.to-s.from }

// of returns the share's range of n items.
func (s share) of(n int) sparsevec.Span {
	return sparsevec.Span{Start: n * int(s.from) / whole, End: n * int(s.to) / whole}
}

// shares returns what one of a block's parts, of about equal cost, takes of each kind. Where
// the beta pairs fill a part, no part pays for their set-up and for the next.
func (o *Operator[B]) shares(block, part, parts int) (shares [kinds]share) {
	if parts == 1 {
		return [kinds]share{{0, whole}, {0, whole}, {0, whole}}
	}
	costs, _ := o.costs(block)
	total := costs[betaPairs] + costs[mixedSpins] + costs[alphaAlone]
	var own sparsevec.Span
	switch forPairs := min((costs[betaPairs]*parts+total*2/3)/total, parts-1); {
	case forPairs == 0:
		own = sparsevec.Span{End: total}.Part(part, parts)
	case part < forPairs:
		own = sparsevec.Span{End: costs[betaPairs]}.Part(part, forPairs)
	default:
		own = sparsevec.Span{Start: costs[betaPairs], End: total}.Part(part-forPairs, parts-forPairs)
	}
	for kind, cost := range costs {
		done := own.Within(sparsevec.Span{End: cost})
		shares[kind], own = share{uint32(done.Start * whole / cost), uint32(done.End * whole / cost)}, own.Shift(-cost)
	}
	return shares
}

// Cost estimates the work of Multiply for a block, in about nanoseconds: all of
// it, and what each further part adds.
func (o *Operator[B]) Cost(block int) (total, repeated int) {
	rows := o.x.Computed(block).Len()
	if rows == 0 {
		return 0, 0
	}
	costs, neighbours := o.costs(block)
	return costs[betaPairs] + costs[mixedSpins] + costs[alphaAlone], 1000 + 5*neighbours + o.forColumns(o.setUp(rows))
}

// setUp is the cost of the mixed terms without any source, and the dearest of the set-ups.
func (o *Operator[B]) setUp(rows int) int {
	return rows * o.electrons[ham.Beta] * (10 + 6*o.mixed.chunks)
}

// costs is a fit to the times of each kind, for three columns. None is zero. Every part
// lists the neighbouring blocks, whose number it also returns.
func (o *Operator[B]) costs(block int) (costs [kinds]int, neighbours int) {
	rows, own := o.x.Computed(block).Len(), o.x.Spans[block].Len()
	probed, blocks, sources := own, 1, own
	for _, hole := range o.singles[ham.Alpha].of(block) {
		for _, m := range o.singles[ham.Alpha].sharing(hole.Rest) {
			pq, size := int(hole.Code/2)*o.orbitals+int(m.code/2), o.x.Spans[m.number].Len()
			if o.mixed.pageOf[pq] >= 0 && int(m.number) != block {
				probed += o.scanned(m.number, rows)
			}
			if o.hops[ham.Alpha].between[pq] != nil {
				blocks, sources = blocks+1, sources+size
			}
		}
	}
	if c := o.doubles[ham.Alpha]; c != nil {
		for _, hole := range c.of(block) {
			for _, m := range inIrrep(c.sharing(hole.Rest), o.pairs[ham.Alpha].pairs[hole.Code/2].irrep) {
				if int(m.number) != block {
					blocks, sources = blocks+1, sources+o.x.Spans[m.number].Len()
				}
			}
		}
	}
	density := math.Sqrt(float64(rows) / float64(o.x.Spans[0].Len())) // more probes hit as blocks grow
	costs[mixedSpins] = o.setUp(rows) + int(float64(probed*o.electrons[ham.Beta]*o.mixed.chunks)*(1.4+3.2*density))
	costs[alphaAlone] = 20*blocks + min(int(float64(sources)*(0.7+1.3*density)), 60*rows*blocks)
	if c := o.doubles[ham.Beta]; c != nil {
		partners := o.pairs[ham.Beta].size / len(o.pairs[ham.Beta].pairs) // the most in a clique, which fills as blocks grow
		costs[betaPairs] = rows * c.perString * int(16+math.Sqrt(float64(rows*partners))/16)
	}
	for kind, cost := range costs {
		costs[kind] = 1 + o.forColumns(cost)
	}
	return costs, blocks
}

func (o *Operator[B]) forColumns(cost int) int { return cost * (5 + o.x.Columns) / 8 }
