package fcidump

import (
	"errors"
	"slices"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/files/textio"
)

// Some writers set UHF or IUHF for any open shell, whatever the records are. Those then decide.

// misreadError refuses what no interleaved spin orbitals can have.
type misreadError struct{ error }

// rewinder is the body of a file, whose start can be read again.
type rewinder struct {
	lines *textio.Scanner
	kept  []passage
	bytes int
	next  int // of kept
}

type passage struct {
	text []byte
	err  error
}

// A file whose first records fit its header for so many bytes is not misread, but faulty.
const mostRewound = 4 << 20

func (r *rewinder) block(buffer []byte, size int) ([]byte, error) {
	if r.next++; r.next <= len(r.kept) {
		return append(buffer[:0], r.kept[r.next-1].text...), r.kept[r.next-1].err
	}
	text, err := r.lines.Block(buffer, size)
	if r.bytes += len(text); r.bytes <= mostRewound {
		r.kept = append(r.kept, passage{slices.Clone(text), err})
	}
	return text, err
}

// readBody reads the records that follow a namelist, on whose last line some text is left.
func readBody(lines *textio.Scanner, list *namelist, tail []byte, options Options) (*body, error) {
	source, first := &rewinder{lines: lines}, lines.Line()
	tail = slices.Clone(tail)
	read := func(contradiction error) (*body, error) {
		list.err = nil
		head, err := newHeader(list, contradiction)
		if err != nil {
			return nil, err
		}
		b := newBody(lines, head, options)
		if b.source, source.next = source.block, 0; head.layout != interleaved && source.kept == nil {
			b.source = lines.Block
		}
		lines.MoveTo(first)
		return b, b.read(head.firstRecord(tail))
	}
	b, err := read(nil)
	if !errors.As(err, new(misreadError)) || source.bytes > mostRewound {
		return b, err
	}
	if b, again := read(err); b != nil {
		return b, again
	}
	return nil, err
}

// settleLayout takes a file for restricted if IUHF is its only sign of a second spin.
func (b *body) settleLayout() {
	if b.layout == offset && b.blocksDeclared && !b.two[betaBeta].used() && !b.two[alphaBeta].used() && !slices.Contains(b.one[ham.Beta].listed, true) {
		b.layout = restricted
		b.note("IUHF is set, but the records have no spin blocks, as from NWChem or DIRAC: they are read as one set of orbitals")
	}
}

// indicesDespiteUHF returns what the indices stand for if not interleaved spin orbitals. Unless that is
// beyond doubt, the file is faulty.
func (b *body) indicesDespiteUHF(m *ham.Molecule) (string, error) {
	switch in := m.Integrals; {
	case b.two[alphaAlpha].repulsion(chemists) != likeCoulomb:
	case hiddenOverlap(in) < doubtfulOverlap:
		b.note("UHF is true, but the records are over spatial orbitals, as from trexio_tools, and are read so")
		return spatialIndices, nil
	case splitBySpin(in) != nil:
		b.note("UHF is true, but the records do not fit alternating spins: the spins are told by the integrals, and the first orbital is alpha")
		return spinIndices, nil
	}
	return "", b.contradiction
}

// distrustLabels drops what DIRAC means otherwise: ISYM counts the irreps, of a double group. It writes no MS2.
func (b *body) distrustLabels(m *ham.Molecule) {
	if m.Labels != nil && slices.Min(m.Labels) < slices.Max(m.Labels) {
		b.note("ORBSYM and ISYM of spinors are ignored")
	}
	m.Labels, m.Target, b.molecule.Target = nil, 0, 0
	if m.MS2 == 0 {
		m.MS2 = m.Electrons % 2
	}
}
