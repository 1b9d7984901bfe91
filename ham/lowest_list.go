package ham

import (
	"cmp"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
)

// candidate is a determinant with its diagonal element.
type candidate[B det.Bits] struct {
	det.Det[B]
	energy  int64
	arrival uint32
	visited bool
}

// compare orders by energy, then by configuration, then by arrival.
func (c *candidate[B]) compare(d *candidate[B]) int {
	if c.energy != d.energy {
		return cmp.Compare(c.energy, d.energy)
	}
	for i := len(c.Alpha) - 1; i >= 0; i-- {
		if x, y := c.Alpha[i]|c.Beta[i], d.Alpha[i]|d.Beta[i]; x != y {
			return cmp.Compare(x, y)
		}
		if x, y := c.Alpha[i]&c.Beta[i], d.Alpha[i]&d.Beta[i]; x != y {
			return cmp.Compare(x, y)
		}
	}
	return cmp.Compare(c.arrival, d.arrival)
}

// shortlist keeps the lowest distinct determinants that it is offered. They wait in pending
// until they are worth a merge, or until settle is called.
type shortlist[B det.Bits] struct {
	capacity int
	ceiling  int64          // no higher energy can enter
	kept     []candidate[B] // ascending
	pending  []candidate[B]
	seen     map[det.Det[B]]struct{}
	visited  int // so many of the first kept, at least
}

func newShortlist[B det.Bits](capacity int) *shortlist[B] {
	expected := min(capacity, 1<<12)
	return &shortlist[B]{
		capacity: capacity,
		ceiling:  math.MaxInt64,
		kept:     make([]candidate[B], 0, expected+expected/4+1),
		seen:     make(map[det.Det[B]]struct{}, 2*expected),
	}
}

func (l *shortlist[B]) full() bool { return len(l.kept) == l.capacity }

// candidate returns d as the next to arrive.
func (l *shortlist[B]) candidate(d det.Det[B], energy int64) candidate[B] {
	return candidate[B]{Det: d, energy: energy, arrival: uint32(len(l.seen))}
}

// admits reports whether c is new, and low enough. It only reads the list.
func (l *shortlist[B]) admits(c *candidate[B]) bool {
	if l.full() && c.compare(&l.kept[l.capacity-1]) > 0 {
		return false
	}
	_, seen := l.seen[c.Det]
	return !seen
}

// offer reports whether d is new, and was not too high when the list last settled.
func (l *shortlist[B]) offer(d det.Det[B], energy int64) bool {
	c := l.candidate(d, energy)
	if !l.admits(&c) {
		return false
	}
	l.seen[d] = struct{}{}
	if l.pending = append(l.pending, c); len(l.pending) > l.capacity/4 {
		l.settle()
	}
	return true
}

// settle merges the pending determinants into the kept ones, from the back.
func (l *shortlist[B]) settle() {
	slices.SortFunc(l.pending, func(a, b candidate[B]) int { return a.compare(&b) })
	end := len(l.kept)
	l.kept = append(l.kept, l.pending...)
	for i, c := range slices.Backward(l.pending) {
		for ; end > 0 && c.compare(&l.kept[end-1]) < 0; end-- {
			l.kept[end+i] = l.kept[end-1]
		}
		l.kept[end+i] = c
	}
	l.kept, l.pending, l.visited = l.kept[:min(len(l.kept), l.capacity)], l.pending[:0], min(l.visited, end)
	if l.full() {
		l.ceiling = l.kept[l.capacity-1].energy
	}
}

// nextUnvisited returns the lowest kept determinant that it has not yet returned.
func (l *shortlist[B]) nextUnvisited() (det.Det[B], bool) {
	for ; l.visited < len(l.kept); l.visited++ {
		if c := &l.kept[l.visited]; !c.visited {
			c.visited = true
			return c.Det, true
		}
	}
	return det.Det[B]{}, false
}

// sorted returns the determinants in ascending order.
func (l *shortlist[B]) sorted() []det.Det[B] {
	dets := make([]det.Det[B], len(l.kept))
	for i, c := range l.kept {
		dets[i] = c.Det
	}
	return dets
}
