package cliques

import (
	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
)

// list is some strings whose holes a join takes.
type list struct {
	strings *Strings
	numbers []uint32
	lost    kernel.Member // the electron u of the other spin, if any, and its sign
}

// filter picks the holes that are listed. Whether one passes is as good as random, so each is
// written and then kept or not.
type filter struct {
	first, count uint64 // the hashes of a window
	labels       uint64 // a bit for each that may pass
	// marks, if not nil, takes the window's place: a hole passes if its low bits have a 1 there.
	marks []uint8
}

// window returns the filter for the hashes from first up to end.
func window(first, end uint64) filter {
	if first == end {
		return filter{}
	}
	return filter{first: first, count: end - first, labels: hole{hash: end - 1}.label()<<1 - hole{hash: first}.label()}
}

// add lists the holes that come of removing so many electrons from some strings. The row of a
// hole is the position of its string, counted from a first.
func (j *join) add(l list, first, removed int, f *filter) {
	const stringsAtOnce = 64
	each, lister := l.strings.holes(removed), [...]lister{listWhole, listSingles, listPairs}[removed]
	for start := 0; start < len(l.numbers); start += stringsAtOnce {
		numbers, used := l.numbers[start:min(start+stringsAtOnce, len(l.numbers))], len(j.holes)
		j.holes = offheap.Resize(j.memory, j.holes, used+len(numbers)*each)
		out := j.holes[used:]
		j.holes = j.holes[:used+f.keep(out[:lister(out, l.strings, numbers, l.lost|kernel.Member(first+start), f.labels)])]
	}
}

// keep moves the holes that pass to the front, and returns how many they are.
func (f *filter) keep(holes []hole) (n int) {
	if marks := f.marks; marks != nil {
		mask := uint64(len(marks) - 1)
		for _, h := range holes {
			holes[n] = h
			n += int(marks[h.hash&mask])
		}
		return n
	}
	first, count := f.first, f.count
	if count == hashes {
		return len(holes)
	}
	for _, h := range holes {
		if holes[n] = h; h.hash-first < count { // a conditional move
			n++
		}
	}
	return n
}

// A lister writes all holes of those strings that have one of some labels, and returns how many.
// The first string's start from a member, and each further one's from the next row.
type lister func(out []hole, s *Strings, numbers []uint32, first kernel.Member, labels uint64) int

func listWhole(out []hole, s *Strings, numbers []uint32, first kernel.Member, _ uint64) int {
	for i, number := range numbers {
		out[i] = s.prints[number].whole.less(hole{member: first + kernel.Member(i)})
	}
	return len(numbers)
}

// listSingles gives a hole the sign of a(v)|s⟩.
func listSingles(out []hole, s *Strings, numbers []uint32, first kernel.Member, labels uint64) (n int) {
	for i, number := range numbers {
		if p := &s.prints[number]; p.labels[0]&labels != 0 {
			n += s.remove(out[n:], p.whole.less(hole{member: first + kernel.Member(i)}), s.Occupied(number))
		}
	}
	return n
}

// listPairs gives a hole the sign of a(u) a(v)|s⟩, with u < v.
func listPairs(out []hole, s *Strings, numbers []uint32, first kernel.Member, labels uint64) (n int) {
	for i, number := range numbers {
		if p := &s.prints[number]; p.labels[1]&labels != 0 {
			whole, occupied := p.whole.less(hole{member: first + kernel.Member(i) | signBit}), s.Occupied(number)
			for k, u := range occupied[:len(occupied)-1] {
				asU := hole{s.asV[u].hash, s.asV[u].member&checkBits | kernel.NewMember(0, u, 0, 0)}
				n += s.remove(out[n:], whole.less(asU), occupied[k+1:])
			}
		}
	}
	return n
}

// remove writes a hole less each of some electrons, with signs in turn.
func (s *Strings) remove(out []hole, whole hole, electrons []uint8) int {
	asV, out := s.asV, out[:len(electrons)]
	for k, v := range electrons {
		out[k] = whole.less(asV[v])
		whole.member ^= signBit
	}
	return len(electrons)
}
