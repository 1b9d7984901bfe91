package cliques

import (
	"math/bits"
	"sort"

	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
)

// groups lists the sets of lines among whose rows cliques are sought.
type groups struct {
	spin int // of the string that a line's rows share
	// A line is named by a member whose row is its string, with sourceBit where that applies, and
	// whose v is the electron that it has lost. Without starts, each line is a group by itself.
	lines  []kernel.Member
	starts []int
	before []int // by group: the weight of those before, which is about their rows
}

// of returns the lines of a group, by way of a buffer.
func (g *groups) of(group int, buffer *[1]kernel.Member) []kernel.Member {
	if g.starts == nil {
		buffer[0] = kernel.Member(group)
		return buffer[:]
	}
	return g.lines[g.starts[group]:g.starts[group+1]]
}

func (g *groups) weight() int { return g.before[len(g.before)-1] }

// holding returns the group that has one unit of the weight.
func (g *groups) holding(unit int) int { return sort.SearchInts(g.before, unit+1) - 1 }

func (g *groups) free(memory *offheap.Ledger) {
	if g != nil {
		offheap.Free(memory, g.lines)
		offheap.Free(memory, g.starts)
		offheap.Free(memory, g.before)
	}
}

// sideOf returns the side and the string of a line.
func (p *Plan) sideOf(line kernel.Member) (*Side, uint32) {
	if line.Row()&sourceBit != 0 {
		return p.Sources, uint32(line.Row() &^ sourceBit)
	}
	return p.Targets, uint32(line.Row())
}

// newGroups puts together the lines of a spin whose strings leave the same rest, when no electron
// or one is removed.
func (p *Plan) newGroups(spin, removed int) *groups {
	g, count := &groups{spin: spin}, len(p.Targets.Strings[spin].prints)
	if removed > 0 || !p.symmetric() {
		p.joinLines(g, removed)
		count = len(g.starts) - 1
	}
	g.before = offheap.Shared[int](p.memory, count+1)
	parallel.Chunks(p.pool, count, linesPerTask, func(_, lo, hi int) {
		for group := lo; group < hi; group++ {
			rows, lines := 0, g.of(group, new([1]kernel.Member))
			for _, line := range lines {
				side, number := p.sideOf(line)
				rows += side.length(spin, number)
			}
			if end, _ := p.limit(removed > 0, lines); rows > 1 {
				const passedOver = 0.125 // the cost of a row whose holes lie past the end
				// The few groups that hold much of X also have the largest cliques, whose cost is quadratic.
				crowding := min(max(128*float64(rows)/float64(len(p.Sources.Members)+len(p.Targets.Members)), 1), 8)
				g.before[group] = 1 + int(float64(rows)*max(float64(end)/hashes, passedOver)*crowding)
			}
		}
	})
	parallel.Scan(p.pool, g.before)
	return g
}

// joinLines finds the cliques of the lines' strings, window by window.
func (p *Plan) joinLines(g *groups, removed int) {
	lists, holes := []list{p.filledLines(p.Targets, g.spin)}, 0
	if !p.symmetric() {
		lists = append(lists, p.filledLines(p.Sources, g.spin))
	}
	for _, l := range lists {
		defer offheap.Free(p.memory, l.numbers)
		holes += len(l.numbers) * l.strings.holes(removed)
	}
	type part struct {
		lines  []kernel.Member
		starts []int
		memory *offheap.Ledger
	}
	parts := make([]part, windowsFor(holes))
	lines, counts := make([]int, len(parts)), make([]int, len(parts))
	p.pool.Run(len(parts), func(worker, i int) {
		j, each := &p.scratch[worker].join, hashes/uint64(len(parts))
		j.forget()
		j.run(lists[:1], lists[1:], removed, window(each*uint64(i), each*uint64(i+1)), byString)
		parts[i].memory = j.memory
		parts[i].lines, parts[i].starts = p.linesOf(j, lists)
		lines[i], counts[i] = len(parts[i].lines), len(parts[i].starts)
	})
	g.lines, g.starts = offheap.Shared[kernel.Member](p.memory, parallel.Scan(p.pool, lines)), offheap.Shared[int](p.memory, parallel.Scan(p.pool, counts)+1)
	g.starts[len(g.starts)-1] = len(g.lines)
	p.pool.Run(len(parts), func(_, i int) {
		copy(g.lines[lines[i]:], parts[i].lines)
		for k, start := range parts[i].starts {
			g.starts[counts[i]+k] = lines[i] + start
		}
		offheap.Free(parts[i].memory, parts[i].lines)
		offheap.Free(parts[i].memory, parts[i].starts)
	})
}

// windowsFor returns a power of two. Each window reads all strings, so beyond one for each worker of
// a large machine they must have more holes to pay.
func windowsFor(holes int) int {
	return 1 << bits.Len(uint(max(min(holes>>11, 63), min(holes>>15, 255))))
}

// filledLines lists the strings of a spin that have rows.
func (p *Plan) filledLines(side *Side, spin int) list {
	count := len(side.Strings[spin].prints)
	before := make([]int, count/linesPerTask+1)
	each := func(visit func(next *int, number uint32)) {
		parallel.Chunks(p.pool, count, linesPerTask, func(_, lo, hi int) {
			next := before[lo/linesPerTask]
			for number := uint32(lo); number < uint32(hi); number++ {
				if side.length(spin, number) > 0 {
					visit(&next, number)
				}
			}
			before[lo/linesPerTask] = next
		})
	}
	each(func(next *int, _ uint32) { *next++ })
	l := list{strings: side.Strings[spin], numbers: offheap.Shared[uint32](p.memory, parallel.Scan(p.pool, before))}
	each(func(next *int, number uint32) { l.numbers[*next], *next = number, *next+1 })
	return l
}

// linesOf returns the cliques that a join of lines has found.
func (p *Plan) linesOf(j *join, lists []list) (lines []kernel.Member, starts []int) {
	total, count, next := 0, 0, offheap.Make[int](j.memory, len(j.rests))
	defer offheap.Free(j.memory, next)
	for i, r := range j.rests {
		if next[i] = -1; r.coupled(p.symmetric()) {
			next[i], total, count = total, total+int(r.size), count+1
		}
	}
	lines, starts = offheap.Make[kernel.Member](j.memory, total), offheap.Make[int](j.memory, count)[:0]
	for _, start := range next {
		if start >= 0 {
			starts = append(starts, start)
		}
	}
	for k, m := range j.members {
		if at, position := &next[j.owners[k]], j.positions[m.Row()]; *at >= 0 {
			lines[*at] = m&^rowBits | kernel.Member(lists[position/sourceBit].numbers[position%sourceBit]|position&sourceBit)
			*at++
		}
	}
	return lines, starts
}
