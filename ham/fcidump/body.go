package fcidump

import (
	"fmt"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/files/textio"
	"github.com/wtpm-fci/wtpm/parallel"
)

// The sections of a file in blocks, in their order. The first three also number
// the two-electron blocks of every layout.
const (
	alphaAlpha = iota
	betaBeta
	alphaBeta
	oneAlpha
	oneBeta
	sections
)

var sectionNames = [sections + 1]string{"alpha-alpha", "beta-beta", "alpha-beta", "one-electron alpha", "one-electron beta", "core energy"}

// table holds numbers, and remembers which of them the file lists.
type table struct {
	values []float64
	listed []bool
}

func newTable(size int) table { return table{make([]float64, size), make([]bool, size)} }

func (t table) set(i int, value float64) { t.values[i], t.listed[i] = value, true }

// body gathers the records that follow the header.
type body struct {
	*header
	lines   *textio.Scanner
	options Options
	order   *order
	memory  *budget

	pool     *parallel.Pool
	source   func(buffer []byte, size int) ([]byte, error) // as textio.Scanner.Block
	pieces   []piece
	unsorted []struct { // by worker
		entries []entry
		_       [104]byte // no false sharing
	}

	two      [3]*block
	one      [2]table
	energies table
	doubts   doubts // of the one-electron integrals

	section    int    // of a file in blocks
	last       record // the latest record
	lastLine   int
	offsetLine int   // where the layout turned to offset
	notOffset  error // what is wrong with that line if no beta orbitals follow
}

func newBody(lines *textio.Scanner, h *header, options Options) *body {
	n := h.orbitals
	b := &body{header: h, lines: lines, options: options, order: orderNamed(options.Order), one: [2]table{newTable(n * n), newTable(n * n)}, energies: newTable(n)}
	b.memory, b.pool = &budget{limit: options.MaxMemory, orbitals: n}, options.Pool
	b.unsorted = slices.Grow(b.unsorted, b.pool.Workers())[:b.pool.Workers()]
	b.two = [3]*block{newBlock(n, true, b.memory), newBlock(0, true, b.memory), newBlock(0, false, b.memory)}
	if h.layout != restricted {
		b.addBeta()
	}
	return b
}

// addBeta makes room for the integrals of the second spin.
func (b *body) addBeta() {
	if b.two[betaBeta].orbitals == 0 {
		b.two[betaBeta], b.two[alphaBeta] = newBlock(b.orbitals, true, b.memory), newBlock(b.orbitals, false, b.memory)
	}
}

// addLine takes the line that the scanner is on.
func (b *body) addLine(text []byte) error {
	if len(text) > textio.MaxLine {
		return textio.ErrLongLine
	}
	// Some writers close the header twice, with both &END and a slash.
	if fields := textio.Fields(nil, text); len(fields) > 1 || len(fields) == 1 && (b.lastLine != 0 || !closing.Match(fields[0])) {
		return b.add(fields)
	}
	return nil
}

func (b *body) add(fields [][]byte) error {
	r := &b.last
	kind, err := r.parse(fields)
	if err != nil {
		return err
	}
	b.lastLine = b.lines.Line()
	if err := b.checkLayout(r, kind); err != nil {
		return err
	}
	i, j := b.indices[r.index[0]], b.indices[r.index[1]]
	switch {
	case kind == coreEnergy:
		return b.addCore(r)
	case kind == orbitalEnergy:
		if i.spin == ham.Alpha && !b.energies.listed[i.orbital] { // in blocks, those of beta come second
			b.energies.set(i.orbital, r.value)
		}
		return nil
	case kind == oneElectron && i.spin == j.spin:
		return b.addOneElectron(r, i, j)
	case kind == twoElectron:
		if which, o := b.place(r); which >= 0 {
			return b.two[which].add(r, b.lastLine, o[0], o[1], o[2], o[3])
		}
	}
	return b.checkSpinFlip(r)
}

// place returns the block and the orbitals of a two-electron record, or -1 if it flips a spin.
func (b *body) place(r *record) (which int, orbitals [4]int) {
	p, q, t, u := b.order.meant(r.index)
	i, j, k, l := b.indices[p], b.indices[q], b.indices[t], b.indices[u]
	switch which = i.spin; {
	case i.spin != j.spin || k.spin != l.spin:
		which = -1
	case b.layout == blocks:
		which = b.section
	case i.spin == ham.Beta && k.spin == ham.Alpha:
		which, i, j, k, l = alphaBeta, k, l, i, j
	case i.spin != k.spin:
		which = alphaBeta
	}
	return which, [4]int{i.orbital, j.orbital, k.orbital, l.orbital}
}

// checkLayout refuses a record that the layout has no place for. The offset layout
// has no flag of its own, so it is assumed at the first record that needs it;
// until then every index was an alpha orbital in either reading.
func (b *body) checkLayout(r *record, kind int) error {
	fault := b.misfit(r, kind)
	if fault == nil || slices.Max(r.index[:]) >= len(b.indices) || b.section > 0 {
		return fault
	}
	b.addBeta()
	b.layout, b.offsetLine, b.notOffset = offset, b.lastLine, fault
	return nil
}

func (b *body) misfit(r *record, kind int) error {
	switch highest := max(r.index[0], r.index[1], r.index[2], r.index[3]); {
	case highest >= len(b.indices), highest > b.norb && b.layout != offset:
		return fmt.Errorf("orbital index %d exceeds NORB=%d", highest, b.norb)
	case b.layout == blocks && !b.fitsSection(r, kind):
		return fmt.Errorf("IUHF is set, but the record %v does not belong in the %s block", *r, sectionNames[b.section])
	}
	return nil
}

func (b *body) fitsSection(r *record, kind int) bool {
	switch kind {
	case twoElectron:
		return b.section <= alphaBeta
	case oneElectron:
		return b.section == oneAlpha || b.section == oneBeta
	case coreEnergy:
		return r.value == 0 || b.section >= oneBeta
	}
	return true
}

// checkSpinFlip allows an integral between orbitals of opposite spin only if it is zero.
func (b *body) checkSpinFlip(r *record) error {
	switch {
	case math.Abs(r.value) <= noise:
		return nil
	case b.layout == interleaved:
		return misreadError{fmt.Errorf("the integral %v flips a spin: when UHF is true, odd indices are alpha and even ones beta%s", r, b.orderHint(r))}
	}
	return fmt.Errorf("the integral %v has an index above NORB=%d, and would flip a spin if that were a beta orbital%s", r, b.norb, b.orderHint(r))
}

// orderHint names an order in which a record would flip no spin.
func (b *body) orderHint(r *record) string {
	for _, o := range orders {
		p, q, t, u := o.meant(r.index)
		if r.index[3] != 0 && b.indices[p].spin == b.indices[q].spin && b.indices[t].spin == b.indices[u].spin {
			return fmt.Sprintf("; if the file is in %s, give --order %s", o.words, o.name)
		}
	}
	return ""
}

func (b *body) addCore(r *record) error {
	if b.layout == blocks && b.section < sections {
		b.section++
		if r.value == 0 {
			return nil
		}
	}
	b.hasCore = true
	if r.value == 0 { // a separator, or a core energy that adds nothing
		return nil
	}
	if b.core != 0 && !agree(b.core, r.value) {
		return fmt.Errorf("conflicting core energies: %v here, %v earlier", r.value, b.core)
	}
	b.core = r.value
	return nil
}

func (b *body) addOneElectron(r *record, i, j spinOrbital) error {
	h := b.one[i.spin]
	if b.layout == blocks {
		h = b.one[b.section-oneAlpha]
	}
	at := i.orbital*b.orbitals + j.orbital
	value := r.value
	if h.listed[at] {
		var err error
		if value, err = b.doubts.reconcile(r, b.lastLine, h.values[at]); err != nil {
			return err
		}
	}
	h.set(at, value)
	h.set(j.orbital*b.orbitals+i.orbital, value)
	return nil
}

// settleConflicts ends the adding of records.
func (b *body) settleConflicts() error {
	for _, k := range b.two {
		if err := k.mirror(b.pool); err != nil {
			return b.lines.Fail(err)
		}
		for i := range k.stripes {
			b.doubts.merge(k.stripes[i].doubts)
		}
	}
	if !b.doubts.Harmless() {
		return b.lines.ErrorAt(b.doubts.worst.line, b.doubts.worst.err)
	}
	if b.doubts.Largest > 0 {
		b.note("equivalent records differ by up to %.1e (line %d), as in a nearly dependent basis: their mean is taken, %s", 2*b.doubts.Largest, b.doubts.worst.line, b.doubts.Effect())
	}
	return nil
}

// file checks the records as a whole and assembles the result.
func (b *body) file() (*File, error) {
	if err := b.settleConflicts(); err != nil {
		return nil, err
	}
	b.settleLayout()
	if err := b.checkComplete(); err != nil {
		return nil, err
	}
	if err := b.settleOrder(); err != nil {
		return nil, b.lines.Fail(err)
	}
	tensors, folds, err := b.tensors()
	if err != nil {
		return nil, err
	}
	in := &ham.Integrals{Orbitals: b.orbitals, Core: b.core}
	if b.layout == restricted {
		h, two := b.one[ham.Alpha].values, tensors[alphaAlpha]
		in.One, in.Same, in.Mixed = [2][]float64{h, h}, [2]*ham.Tensor{two, two}, two
	} else {
		in.One = [2][]float64{b.one[ham.Alpha].values, b.one[ham.Beta].values}
		in.Same, in.Mixed = [2]*ham.Tensor{tensors[alphaAlpha], tensors[betaBeta]}, tensors[alphaBeta]
	}
	molecule := b.molecule // a copy, so that the result does not keep the header alive
	molecule.Integrals = in
	if !slices.Contains(b.energies.listed, false) && anyNonZero(b.energies.values) {
		molecule.OrbitalEnergies = b.energies.values
	}
	b.noteGaps(in)
	spins, err := b.settleIndices(&molecule)
	if err != nil {
		return nil, b.lines.Fail(err)
	}
	dialect := spins + ", " + folds
	if b.order != chemists {
		dialect += "; " + b.order.words
	}
	return &File{Molecule: &molecule, Dialect: dialect, Notes: b.notes}, nil
}
