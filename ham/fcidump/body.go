package fcidump

import (
	"fmt"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/files/textio"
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

	two      [3]*block
	one      [2]table
	energies table

	section    int    // of a file in blocks
	last       record // the latest record
	lastLine   int
	offsetLine int   // where the layout turned to offset
	notOffset  error // what is wrong with that line if no beta orbitals follow
}

func newBody(lines *textio.Scanner, h *header, options Options) *body {
	n := h.orbitals
	b := &body{header: h, lines: lines, options: options, order: orderNamed(options.Order), one: [2]table{newTable(n * n), newTable(n * n)}, energies: newTable(n)}
	memory := &budget{limit: options.MaxMemory, orbitals: n}
	for i := range b.two {
		b.two[i] = newBlock(n, i != alphaBeta, memory)
	}
	return b
}

// read takes the given text, then all the remaining lines.
func (b *body) read(text []byte) error {
	var fields [][]byte
	for {
		fields = textio.Fields(fields[:0], text)
		// Some writers close the header twice, with both &END and a slash.
		if len(fields) > 1 || len(fields) == 1 && (b.lastLine != 0 || !closing.Match(fields[0])) {
			if err := b.add(fields); err != nil {
				return b.lines.Fail(err)
			}
		}
		if !b.lines.Scan() {
			return b.lines.Err()
		}
		text = b.lines.Bytes()
	}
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
	i, j, k, l := b.indices[r.index[0]], b.indices[r.index[1]], b.indices[r.index[2]], b.indices[r.index[3]]
	if b.order != chemists && kind == twoElectron {
		p, q, t, u := b.order.meant(r.index)
		i, j, k, l = b.indices[p], b.indices[q], b.indices[t], b.indices[u]
	}
	switch {
	case kind == coreEnergy:
		return b.addCore(r)
	case kind == orbitalEnergy:
		if i.spin == ham.Alpha && !b.energies.listed[i.orbital] { // in blocks, those of beta come second
			b.energies.set(i.orbital, r.value)
		}
		return nil
	case i.spin != j.spin || k.spin != l.spin:
		return b.checkSpinFlip(r)
	case kind == oneElectron:
		return b.addOneElectron(r, i, j)
	}
	which := i.spin
	if b.layout == blocks {
		which = b.section
	} else if i.spin != k.spin {
		if which = alphaBeta; i.spin == ham.Beta {
			i, j, k, l = k, l, i, j
		}
	}
	return b.two[which].add(r, b.lastLine, i.orbital, j.orbital, k.orbital, l.orbital)
}

// checkLayout refuses a record that the layout has no place for. The offset layout
// has no flag of its own, so it is assumed at the first record that needs it;
// until then every index was an alpha orbital in either reading.
func (b *body) checkLayout(r *record, kind int) error {
	highest := max(r.index[0], r.index[1], r.index[2], r.index[3])
	var fault error
	switch {
	case highest >= len(b.indices), highest > b.norb && b.layout != offset:
		fault = fmt.Errorf("orbital index %d exceeds NORB=%d", highest, b.norb)
	case b.layout == blocks && !b.fitsSection(r, kind):
		fault = fmt.Errorf("IUHF is set, but the record %v does not belong in the %s block", r, sectionNames[b.section])
	default:
		return nil
	}
	if highest >= len(b.indices) || b.section > 0 {
		return fault
	}
	b.layout, b.offsetLine, b.notOffset = offset, b.lastLine, fault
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
		return fmt.Errorf("the integral %v flips a spin: when UHF is true, odd indices are alpha and even ones beta%s", r, b.orderHint(r))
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
	if h.listed[at] {
		if err := r.confirm(h.values[at]); err != nil {
			return err
		}
	}
	h.set(at, r.value)
	h.set(j.orbital*b.orbitals+i.orbital, r.value)
	return nil
}

// file checks the records as a whole and assembles the result.
func (b *body) file() (*File, error) {
	for _, k := range b.two {
		k.mirror()
	}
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
