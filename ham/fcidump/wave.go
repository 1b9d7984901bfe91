package fcidump

import (
	"bytes"
	"io"

	"github.com/wtpm-fci/wtpm/internal/files/textio"
)

// The body is read in waves. Workers parse the pieces of one while the next is fetched. Nearly all
// lines are plain: two-electron integrals that leave the layout as it is. Those are added by stripes,
// each in the order of the file, and the few others by one worker.
const (
	firstWave, largestWave = 32 << 10, 1 << 20 // bytes
	pieceBytes             = 8 << 10
)

// piece is some lines of a wave. It numbers them from 1.
type piece struct {
	text          []byte
	before, lines int
	plain         []entry // by stripe
	starts        [stripes + 1]int32
	others        []other
	last          record // the last that is plain
	lastLine      int
}

// entry is a plain record.
type entry struct {
	value         float64
	written       [4]uint16
	orbitals      [4]uint8
	line          int32
	block, stripe uint8
}

// other is any other line.
type other struct {
	text    []byte
	line    int
	end     int  // within the piece's text
	follows bool // a plain record of the piece
}

// read takes the given text, then all the remaining lines.
func (b *body) read(text []byte) error {
	if err := b.addLine(text); err != nil {
		return b.lines.Fail(err)
	}
	var spare []byte
	wave, ended := b.source(nil, firstWave)
	for size := firstWave; ; size = min(size+size/8, largestWave) { // so the buffers stay small beside the file
		next, failure := spare[:0], ended
		fetch := func() {
			if ended == nil {
				next, failure = b.source(spare, size)
			}
		}
		for rest := wave; len(rest) > 0 || fetch != nil; fetch = nil {
			var err error
			if rest, err = b.addWave(rest, fetch); err != nil {
				return err
			}
		}
		if ended == io.EOF {
			return nil
		} else if ended != nil {
			return b.lines.ErrorAt(b.lines.Line()+1, ended)
		}
		wave, spare, ended = next, wave, failure
	}
}

// addWave adds some lines up to one that changes the layout, and returns those after it. It also calls
// fetch, unless that is nil.
func (b *body) addWave(text []byte, fetch func()) (rest []byte, err error) {
	pieces := b.cut(text)
	b.pool.Run(1+len(pieces), func(worker, task int) {
		if task > 0 {
			b.parse(&pieces[task-1], &b.unsorted[worker].entries)
		} else if fetch != nil {
			fetch()
		}
	})
	fault, used := b.addOthers(pieces)
	faults, end := make([]located, stripes), b.lines.Line()
	b.pool.Run(stripes, func(_, stripe int) { faults[stripe] = b.addStripe(pieces, stripe, end) })
	b.pool.Moved(4 * int64(used))
	for _, own := range faults {
		fault = fault.first(own)
	}
	if fault.err != nil {
		return nil, b.lines.ErrorAt(fault.line, fault.err)
	}
	return text[used:], nil
}

// cut keeps the buffers of the last wave's pieces.
func (b *body) cut(text []byte) []piece {
	n := 0
	for ; len(text) > 0; n++ {
		end := len(text)
		if i := bytes.IndexByte(text[min(pieceBytes, end):], '\n'); i >= 0 {
			end = pieceBytes + i + 1
		}
		if n == len(b.pieces) {
			b.pieces = append(b.pieces, piece{})
		}
		p := &b.pieces[n]
		*p, text = piece{text: text[:end], before: -1, plain: p.plain, others: p.others[:0]}, text[end:]
	}
	return b.pieces[:n]
}

func (b *body) parse(p *piece, buffer *[]entry) {
	entries, end := (*buffer)[:0], 0
	var fields [][]byte
	var r record
	for line := range bytes.Lines(p.text) {
		p.lines, end = p.lines+1, end+len(line)
		if fields = textio.Fields(fields[:0], bytes.TrimSuffix(line, []byte("\n"))); len(fields) == 0 && len(line) <= textio.MaxLine {
			continue
		}
		if e, plain := b.plainEntry(&r, fields); plain && len(line) <= textio.MaxLine {
			e.line, p.last, p.lastLine = int32(p.lines), r, p.lines
			entries, p.starts[e.stripe] = append(entries, e), p.starts[e.stripe]+1
		} else {
			p.others = append(p.others, other{line, p.lines, end, p.lastLine != 0})
		}
	}
	for stripe := range stripes {
		p.starts[stripe+1] += p.starts[stripe]
	}
	p.plain, *buffer = append(p.plain[:0], entries...), entries
	for i := len(entries) - 1; i >= 0; i-- {
		p.starts[entries[i].stripe]--
		p.plain[p.starts[entries[i].stripe]] = entries[i]
	}
}

// plainEntry parses a line into r, and reports whether it is plain.
func (b *body) plainEntry(r *record, fields [][]byte) (e entry, plain bool) {
	if len(fields) < 5 {
		return e, false
	}
	if kind, err := r.parse(fields); err != nil || kind != twoElectron || b.misfit(r, kind) != nil {
		return e, false
	}
	which, o := b.place(r)
	if which < 0 {
		return e, false
	}
	e.value, e.block, e.stripe = r.value, uint8(which), uint8(b.two[which].stripeOf(o[0], o[1], o[2], o[3]))
	for i := range o {
		e.written[i], e.orbitals[i] = uint16(r.index[i]), uint8(o[i])
	}
	return e, true
}

// addOthers numbers the pieces and adds their other lines, until one fails or changes the layout.
// It leaves the scanner on the last line that it has come to, and returns the bytes up to there.
func (b *body) addOthers(pieces []piece) (fault located, used int) {
	layout, section := b.layout, b.section
	for i := range pieces {
		p := &pieces[i]
		p.before = b.lines.Line()
		for _, o := range p.others {
			if b.lines.MoveTo(p.before + o.line); o.follows {
				b.lastLine = max(b.lastLine, p.before+1)
			}
			if err := b.addLine(o.text); err != nil || b.layout != layout || b.section != section {
				return located{b.lines.Line(), err}, used + o.end
			}
		}
		if p.lastLine != 0 && p.before+p.lastLine >= b.lastLine {
			b.last, b.lastLine = p.last, p.before+p.lastLine
		}
		b.lines.MoveTo(p.before + p.lines)
		used += len(p.text)
	}
	return located{}, used
}

// addStripe adds the plain records of one, up to a line.
func (b *body) addStripe(pieces []piece, stripe, end int) located {
	for i := 0; i < len(pieces) && pieces[i].before >= 0; i++ {
		p := &pieces[i]
		for _, e := range p.plain[p.starts[stripe]:p.starts[stripe+1]] {
			line, w, o := p.before+int(e.line), e.written, e.orbitals
			if line > end {
				break
			}
			r := record{e.value, [4]int{int(w[0]), int(w[1]), int(w[2]), int(w[3])}}
			if err := b.two[e.block].add(&r, line, int(o[0]), int(o[1]), int(o[2]), int(o[3])); err != nil {
				return located{line, err}
			}
		}
	}
	return located{}
}
