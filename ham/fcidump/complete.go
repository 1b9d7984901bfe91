package fcidump

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/ham"
)

// checkComplete looks for signs that the file was cut between two lines, which
// leaves every record well formed. Writers list the two-electron integrals first,
// then the one-electron integrals, then the core energy.
func (b *body) checkComplete() error {
	n := b.orbitals
	alpha, beta := b.one[ham.Alpha].listed, b.one[ham.Beta].listed
	closed := b.lastLine != 0 && b.last.index[0] == 0 // by the core energy
	spinModel := closed && !slices.Contains(alpha, true) && b.two[betaBeta].used()
	if b.layout == offset && !slices.Contains(beta[n*n-n:], true) && !spinModel {
		return b.lines.ErrorAt(b.offsetLine, fmt.Errorf("%w; if beta orbitals have the indices above NORB, the file is cut short", b.notOffset))
	}
	var gap error
	switch {
	case b.layout == blocks && b.section < sections:
		gap = fmt.Errorf("IUHF is set, but the %s block is not closed by 0 0 0 0", sectionNames[b.section])
	case !closed && !slices.Contains(alpha, true):
		gap = errors.New("no one-electron integrals")
	case !closed && b.layout != restricted && !slices.Contains(beta, true):
		gap = errors.New("no one-electron integrals of spin beta")
	case !b.hasCore && b.isMolecular() && (b.stopsEarly(alpha) || b.stopsEarly(beta)):
		gap = fmt.Errorf("the one-electron integrals stop before orbital %d, and no core energy follows", n)
	default:
		return nil
	}
	return b.lines.Fail(fmt.Errorf("%w: the file is probably cut short; if it is whole, end it with the record 0.0 0 0 0 0", gap))
}

// stopsEarly reports whether the diagonal of h is listed up to some orbital and not beyond.
func (b *body) stopsEarly(listed []bool) bool {
	n, leading := b.orbitals, 0
	for p := range n {
		if listed[p*n+p] {
			if leading < p {
				return false
			}
			leading++
		}
	}
	return 0 < leading && leading < n
}

// isMolecular reports whether the last orbital has an exchange integral unlike
// the matching Coulomb integral. Lattice models, which may well omit diagonal
// integrals, do not: on sites it is zero, and in plane waves the same.
func (b *body) isMolecular() bool {
	two, last := b.two[alphaAlpha].first, b.orbitals-1
	for p := 0; p < last; p++ {
		if exchange := two.At(p, last, last, p); math.Abs(exchange) > noise && !agree(exchange, two.At(p, p, last, last)) {
			return true
		}
	}
	return false
}

// noteGaps records the signs of a cut file that a whole one can show too.
func (b *body) noteGaps(in *ham.Integrals) {
	if !b.hasCore {
		b.note("no core energy is listed, so it is 0; unless this is a model Hamiltonian, the file may be cut short")
	}
	if !slices.Contains(b.one[ham.Alpha].listed, true) {
		b.note("no one-electron integrals are listed")
	} else if b.layout != restricted && !slices.Contains(b.one[ham.Beta].listed, true) {
		b.note("no one-electron integrals of spin beta are listed")
	}
	b.noteUnusedOrbital(in)
	if !slices.ContainsFunc(b.two[:], (*block).used) {
		b.note("no two-electron integrals are listed")
	}
	final := b.last.index[3]
	if final == 0 {
		return
	}
	if b.lines.Unterminated() && b.lastLine == b.lines.Line() && 10*final <= b.norb {
		b.note("line %d has no ending: its last index may be cut short", b.lastLine)
	}
	for p := range b.orbitals {
		if in.Mixed.At(p, p, p, p) == 0 && b.isMolecular() {
			b.note("orbital %d has no Coulomb integral with itself: the file may be cut short", p+1)
			return
		}
	}
}

// noteUnusedOrbital remarks on a molecule's last orbital if the records never reach it.
// Electrons would take it for a level of zero energy.
func (b *body) noteUnusedOrbital(in *ham.Integrals) {
	last := b.orbitals - 1
	if in.Mixed.Empty(last, last) && !slices.Contains(b.one[ham.Alpha].listed[last*b.orbitals:], true) &&
		b.two[alphaAlpha].repulsion(chemists) == likeCoulomb {
		b.note("orbital %d has no integrals: NORB may be too large, or may count spin orbitals", b.orbitals)
	}
}
