// Package dump writes FCIDUMP files, in the dialect that the most programs read.
package dump

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/files/textout"
	"github.com/wtpm-fci/wtpm/parallel"
)

const (
	irreps      = 8  // of D2h, the largest group that has labels
	recordBytes = 41 // at most
)

// Write replaces path by a molecule's integrals, compressed if the name ends in .gz or
// .zst. They must be valid, restricted and eightfold, and are read back to the last bit.
// The labels are Molpro's or PySCF's, up to 8; nil stands for all 1. Orbital energies are left
// out, because their records are not standard.
func Write(pool *parallel.Pool, path string, m *ham.Molecule) error {
	if err := check(m); err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	in := m.Integrals
	pairs := orbitalPairs(in.Orbitals)
	perTask := max(1, textout.TextPerTask/(recordBytes*len(pairs)))
	return textout.Write(pool, path, func(file *textout.File) error {
		if err := file.Emit(1, func(_ int, text []byte) []byte { return appendHeader(text, m) }); err != nil {
			return err
		}
		err := file.Emit((len(pairs)+perTask-1)/perTask, func(task int, text []byte) []byte {
			for row := task * perTask; row < min((task+1)*perTask, len(pairs)); row++ {
				text = appendTwoElectron(text, in.Mixed, pairs[row], pairs[:row+1])
			}
			return text
		})
		if err != nil {
			return err
		}
		return file.Emit(1, func(_ int, text []byte) []byte {
			return append(appendValue(appendOneElectron(text, in, pairs), in.Core), " 0 0 0 0\n"...)
		})
	})
}

func check(m *ham.Molecule) error {
	switch in := m.Integrals; {
	case !in.Restricted():
		return errors.New("the integrals are unrestricted")
	case in.Mixed.Fold() != ham.EightFold:
		return errors.New("the integrals are not 8-fold")
	case m.Labels != nil && len(m.Labels) != in.Orbitals:
		return fmt.Errorf("there are %d labels for %d orbitals", len(m.Labels), in.Orbitals)
	case slices.ContainsFunc(m.Labels, func(label int) bool { return label < 0 || label > irreps }):
		return fmt.Errorf("the labels are not from 0 to %d", irreps)
	case m.Target < 0 || m.Target > irreps:
		return fmt.Errorf("ISYM=%d is not from 0 to %d", m.Target, irreps)
	}
	return nil
}

// pair is two orbitals p ≥ q, and their indices as written.
type pair struct {
	p, q int
	text string
}

func orbitalPairs(orbitals int) (pairs []pair) {
	for p := range orbitals {
		for q := range p + 1 {
			pairs = append(pairs, pair{p, q, fmt.Sprintf(" %d %d", p+1, q+1)})
		}
	}
	return pairs
}

// appendHeader keeps to Molpro's order and line breaks, on which Dice relies.
func appendHeader(text []byte, m *ham.Molecule) []byte {
	text = fmt.Appendf(text, " &FCI NORB=%d,NELEC=%d,MS2=%d,\n  ORBSYM=", m.Integrals.Orbitals, m.Electrons, m.MS2)
	labels := m.Labels
	if labels == nil {
		labels = slices.Repeat([]int{1}, m.Integrals.Orbitals)
	}
	for _, label := range labels {
		text = fmt.Appendf(text, "%d,", label)
	}
	return fmt.Appendf(text, "\n  ISYM=%d,\n &END\n", m.Target)
}

func appendTwoElectron(text []byte, t *ham.Tensor, left pair, rights []pair) []byte {
	if t.Empty(left.p, left.q) {
		return text
	}
	for _, right := range rights {
		if value := t.At(left.p, left.q, right.p, right.q); value != 0 {
			text = append(appendValue(text, value), left.text...)
			text = append(append(text, right.text...), '\n')
		}
	}
	return text
}

// appendOneElectron lists zeros on the diagonal too, lest the file look cut short.
func appendOneElectron(text []byte, in *ham.Integrals, pairs []pair) []byte {
	for _, pq := range pairs {
		if value := in.One[ham.Alpha][pq.p*in.Orbitals+pq.q]; value != 0 || pq.p == pq.q {
			text = append(append(appendValue(text, value), pq.text...), " 0 0\n"...)
		}
	}
	return text
}

// appendValue writes the fewest digits that read back as the same number.
func appendValue(text []byte, value float64) []byte {
	return strconv.AppendFloat(text, value, 'e', -1, 64)
}
