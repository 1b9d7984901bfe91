package cliques

import (
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Found is the cliques among a few rows.
type Found struct {
	Kind Kind
	Rows []Row
	Runs Runs // whose members have places in Rows
}

// Row is a determinant of some clique.
type Row struct {
	Number  int       // on its side
	Strings [2]uint32 // by spin
	Source  bool      // and no target
}

// Scratch has each worker's buffers. They grow with the tasks that it meets.
type Scratch []finder

type finder struct {
	join
	found Found
	lists []list
	_     [64]byte // no false sharing
}

// NewScratch returns empty buffers.
func NewScratch(memory *offheap.Ledger, workers int) Scratch {
	s := make(Scratch, workers)
	for worker := range s {
		s[worker].memory = memory.Of(worker)
	}
	return s
}

// ScratchBytes bounds what a worker takes for tasks of so many holes.
func ScratchBytes(holes int) int64 {
	const bytesPerHole = 160
	return bytesPerHole * int64(holes+2*membersAtOnce)
}

// Free releases the buffers, which the workers take again as they need them.
func (s Scratch) Free() {
	for i := range s {
		f := &s[i]
		offheap.Free(f.memory, f.found.Rows)
		offheap.Free(f.memory, f.found.Runs)
		f.found = Found{}
		f.free()
	}
}

// Small groups are put together until they have so many members.
const membersAtOnce = 2048

// Find gives visit the cliques of a task. They are valid during that call.
func (p *Plan) Find(worker, task int, visit func(*Found)) {
	kind, f := p.KindOf(task), &p.scratch[worker]
	g, found := p.groups[kind], &f.found
	begin := func() {
		found.Kind, found.Rows = kind, found.Rows[:0]
		f.forget()
	}
	flush := func() {
		if found.Runs = f.writeRuns(found.Runs); len(found.Runs) > 0 {
			visit(found)
		}
		begin()
	}
	begin()
	own := sparsevec.Span{End: g.weight()}.Part(task-p.before[kind], p.before[kind+1]-p.before[kind])
	var buffer [1]kernel.Member
	for group := g.holding(own.Start); own.Len() > 0 && g.before[group] < own.End; group++ {
		if all := (sparsevec.Span{Start: g.before[group], End: g.before[group+1]}); all.Len() > 0 {
			p.search(f, g.of(group, &buffer), own.Within(all).Shift(-all.Start), all.Len())
		}
		if len(f.members) >= membersAtOnce {
			flush()
		}
	}
	flush()
}

// limit returns the end of the hashes that a group takes, and whether the last is halved. Of a
// clique and its mirror image, the one is taken whose beta rest has the lower hash.
func (p *Plan) limit(unlike bool, lines []kernel.Member) (end uint64, mirrored bool) {
	if !unlike || !p.mirrored() {
		return hashes, false
	}
	side, block := p.sideOf(lines[0])
	alphas := side.Strings[ham.Alpha]
	return alphas.prints[block].whole.less(alphas.asV[lines[0].V()]).hash + 1, true
}

// search adds the cliques of a group to those found. It takes a share of them: a part of a whole.
func (p *Plan) search(f *finder, lines []kernel.Member, part sparsevec.Span, whole int) {
	kind, colours := f.found.Kind, byString
	if kind == Unlike {
		colours = byLine
	}
	end, mirrored := p.limit(kind == Unlike, lines)
	edge := func(at int) uint64 {
		const plain = 1 << labelShift // the rests of the leading string lie below, and get half of the parts
		switch half := uint64(whole+1) / 2; {
		case at == whole:
			return end
		case end <= 2*plain:
			return end / uint64(whole) * uint64(at)
		case uint64(at) < half:
			return plain / half * uint64(at)
		default:
			return plain + (end-plain)/half*(uint64(at)-half)
		}
	}
	targets := p.listLines(f, lines)
	rest, position := f.run(f.lists[:targets], f.lists[targets:], kind.removed(), window(edge(part.Start), edge(part.End)), colours)
	for i, symmetric := rest, p.symmetric(); i < len(f.rests); i++ {
		r := &f.rests[i]
		s := shape(r.size) | shape((r.size-r.sources)*min(r.sources, 1))<<targetShift
		if mirrored && r.first.hash == end-1 {
			s |= halved
		}
		if !r.coupled(symmetric) || !kind.Single() && !r.doubles() {
			s = noClique
		}
		r.apart = s
	}
	p.listRows(f, lines, f.positions[position:])
}

// listLines makes a list of each line, and returns how many are of targets.
func (p *Plan) listLines(f *finder, lines []kernel.Member) (targets int) {
	spin := f.found.Kind.Spin()
	f.lists = f.lists[:0]
	for _, line := range lines {
		side, number := p.sideOf(line)
		l := list{strings: side.Strings[spin], lost: kernel.NewMember(0, uint8(line.V()), 0, 0) | line&signBit}
		if spin == ham.Beta {
			l.numbers = side.Members[side.Blocks[number].Start:side.Blocks[number].End]
		} else {
			column := side.column(number)
			l.numbers = side.Columns.Blocks[column.Start:column.End]
		}
		if f.lists = append(f.lists, l); side == p.Targets {
			targets++
		}
	}
	return targets
}

// listRows adds the rows at some positions among those of the lines.
func (p *Plan) listRows(f *finder, lines []kernel.Member, positions []uint32) {
	rows, first := lengthened(&f.join, &f.found.Rows, len(positions)), 0
	for i := 0; len(positions) > 0; i++ {
		side, number := p.sideOf(lines[i])
		numbers, source, n := f.lists[i].numbers, side != p.Targets, 0
		if source {
			first = max(first, sourceBit)
		}
		for n < len(positions) && int(positions[n]) < first+len(numbers) {
			n++
		}
		switch {
		case n == 0:
		case f.found.Kind.Spin() == ham.Beta:
			start := side.start(number) - first
			for k, position := range positions[:n] {
				rows[k] = Row{start + int(position), [2]uint32{number, numbers[int(position)-first]}, source}
			}
		default:
			places := side.Columns.Places[side.column(number).Start:]
			for k, position := range positions[:n] {
				block := numbers[int(position)-first]
				rows[k] = Row{side.start(block) + int(places[int(position)-first]), [2]uint32{block, number}, source}
			}
		}
		rows, positions, first = rows[n:], positions[n:], first+len(numbers)
	}
}
