package cliques

import (
	"math/rand/v2"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
)

// hole is a string less some electrons: what it has lost, and a fingerprint of the rest.
//
// A fingerprint is the exclusive or of a random one for each electron, so that of a rest follows in
// one step at any width of string. Two rests share one with a chance of 2^-72. The top bits of its
// hash are its label, to which the electrons of the leading string add nothing. So the holes of
// a string have few labels, and a range of hashes can pass over most strings unread.
type hole struct {
	hash   uint64        // below hashes
	member kernel.Member // with more of the fingerprint in its checkBits
}

const (
	hashes     = 1 << 63
	labelShift = 63 - 6

	checkBits kernel.Member = 0x7fff << 48
	signBit   kernel.Member = 1 << 63
	uBits     kernel.Member = 0xff << 32
	vBits     kernel.Member = 0xff << 40
	rowBits   kernel.Member = 1<<32 - 1
)

func (h hole) less(electron hole) hole {
	return hole{h.hash ^ electron.hash, h.member ^ electron.member}
}

func (h hole) label() uint64 { return 1 << (h.hash >> labelShift & 63) }

// Strings is a numbered list of strings of one spin.
type Strings struct {
	electrons int
	orbitals  []uint8
	prints    []stringPrint
	// asV has, by orbital, what removing its electron does to a hole that names it as v.
	asV *[det.MaxOrbitals]hole
}

type stringPrint struct {
	whole  hole
	labels [2]uint64 // a bit for each that its holes have: of one electron, and of two
}

// NewStrings lists so many strings. Lists that are compared must have the same leading string.
func NewStrings[B det.Bits](pool *parallel.Pool, memory *offheap.Ledger, leading B, count int, at func(number int) B) *Strings {
	electrons, random := det.Count(leading), rand.NewPCG(1, 2)
	s := &Strings{electrons, offheap.Shared[uint8](memory, count*electrons), offheap.Shared[stringPrint](memory, count), new([det.MaxOrbitals]hole)}
	for v := range 64 * len(leading) {
		s.asV[v] = hole{random.Uint64() % hashes, kernel.Member(random.Uint64())&checkBits | kernel.NewMember(0, 0, uint8(v), 0)}
		if det.Has(leading, v) {
			s.asV[v].hash %= 1 << labelShift
		}
	}
	parallel.Chunks(pool, count, linesPerTask, func(_, lo, hi int) {
		var buffer [det.MaxOrbitals]int
		for number := lo; number < hi; number++ {
			occupied := s.Occupied(uint32(number))
			for i, p := range det.Occupied(buffer[:0], at(number)) {
				occupied[i] = uint8(p)
			}
			s.prints[number] = s.printOf(occupied)
		}
	})
	return s
}

func (s *Strings) printOf(occupied []uint8) (p stringPrint) {
	for _, v := range occupied {
		p.whole = p.whole.less(s.asV[v])
	}
	p.whole.member &= checkBits
	seen, plain := make([]hole, 0, 16), 0 // two electrons without a label stand for all
	for _, v := range occupied {
		if s.asV[v].label() == 1 {
			if plain++; plain > 2 {
				continue
			}
		}
		rest := p.whole.less(s.asV[v])
		p.labels[0] |= rest.label()
		for _, other := range seen {
			p.labels[1] |= rest.less(other).label()
		}
		seen = append(seen, s.asV[v])
	}
	return p
}

// Occupied returns the orbitals of a string, ascending.
func (s *Strings) Occupied(number uint32) []uint8 {
	return s.orbitals[int(number)*s.electrons:][:s.electrons]
}

// holes returns the number of ways to remove so many electrons from a string.
func (s *Strings) holes(removed int) int {
	if removed == 2 {
		return s.electrons * (s.electrons - 1) / 2
	}
	return removed*s.electrons + 1 - removed
}

// Free releases the list's memory. It may be called on nil, and twice.
func (s *Strings) Free(memory *offheap.Ledger) {
	if s != nil {
		offheap.Free(memory, s.orbitals)
		offheap.Free(memory, s.prints)
		s.orbitals, s.prints = nil, nil
	}
}
