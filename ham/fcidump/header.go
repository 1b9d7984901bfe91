package fcidump

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/files/textio"
)

// layout is the way in which a file tells the spins apart.
type layout int

const (
	restricted  layout = iota
	blocks             // aa, bb, ab, h(a), h(b), each closed by 0 0 0 0
	interleaved        // odd indices are alpha, even ones beta
	offset             // beta orbital p has index NORB+p
)

func (l layout) String() string {
	return [...]string{
		restricted:  "restricted",
		blocks:      "unrestricted in blocks (IUHF)",
		interleaved: "unrestricted with interleaved spin orbitals (UHF)",
		offset:      "unrestricted with beta indices above NORB",
	}[l]
}

// spinOrbital is what an index of a record stands for.
type spinOrbital struct{ spin, orbital int }

// header is the meaning of the namelist.
type header struct {
	molecule    ham.Molecule // as yet without integrals
	layout      layout       // restricted and blocks may yet prove to be offset
	norb        int          // as written
	orbitals    int          // spatial
	indices     []spinOrbital
	core        float64
	hasCore     bool
	fourFoldKey string // the key that declares complex orbitals, if any
	// declaredIndices is the value of Options.Indices that a key implies, if any.
	declaredIndices string
	blocksDeclared  bool // by IUHF
	// contradiction, if not nil, tells why UHF cannot stand for interleaved spin orbitals.
	contradiction error
	notes         []string
}

// knownKeys are those that are read, then those that do not bear on the Hamiltonian.
var knownKeys = []string{
	"NORB", "NELEC", "MS2", "ORBSYM", "ISYM", "UHF", "IUHF", "TREL", "SYMLZ", "KSYM", "NPROP", "CORE", "ST",
	"OCC", "CLOSED", "FOCK", "MEMORY", "PNTGRP", "SYML", "IGENERAL", "ITGENERAL", "KMOD", "PROPBITLEN", "PAIR", "III", "NROOT",
}

// note adds a remark, unless it has been made.
func (h *header) note(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(h.notes, text) {
		h.notes = append(h.notes, text)
	}
}

func newHeader(list *namelist, contradiction error) (*header, error) {
	h := &header{contradiction: contradiction}
	for _, key := range []string{"NORB", "NELEC"} {
		if list.scalar(key) == "" {
			list.failKey(key, "the header lacks %s", key)
		}
	}
	if list.flag("ST") {
		list.failKey("ST", "ST marks transcorrelated integrals, which are not Hermitian")
	}
	if h.readSizes(list); list.err != nil {
		return nil, list.err
	}
	h.numberOrbitals()
	h.readLabels(list)
	h.correctMultiplicity(list)
	if unknown := list.keysOutside(knownKeys); unknown != nil {
		h.note("the header's %s is not understood, and is skipped", textio.Quote(unknown))
	}
	if core := list.scalar("CORE"); core != "" {
		var err error
		if h.core, err = textio.ParseFloat([]byte(core)); err != nil {
			list.failKey("CORE", "CORE: %w", err)
		}
		h.hasCore = true
	}
	if anyNonZero(list.integers("SYMLZ")) {
		h.fourFoldKey = "SYMLZ"
	} else if list.index("KSYM") >= 0 {
		h.fourFoldKey = "KSYM"
	}
	return h, list.err
}

func (h *header) readSizes(list *namelist) {
	h.norb = list.integer("NORB")
	h.orbitals = h.norb
	h.molecule.Electrons, h.molecule.MS2 = list.integer("NELEC"), list.integer("MS2")
	switch {
	case list.flag("IUHF"):
		h.layout, h.blocksDeclared = blocks, true
	case list.flag("TREL"):
		h.declaredIndices = generalIndices
	case list.scalar("UHF") == "1" && h.norb <= det.MaxOrbitals: // from CP2K it proves to be offset
		h.declaredIndices = spinIndices
	case list.flag("UHF") && h.contradiction == nil:
		h.layout, h.orbitals = interleaved, h.norb/2
	}
	switch electrons := h.molecule.Electrons; {
	case h.norb < 1:
		list.failKey("NORB", "NORB=%d is not positive", h.norb)
	case h.layout == interleaved && h.norb%2 != 0:
		list.failKey("NORB", "%w", misreadError{fmt.Errorf("NORB=%d is odd, but counts spin orbitals when UHF is true", h.norb)})
	case h.layout == interleaved && electrons > h.norb && h.norb <= det.MaxOrbitals:
		list.failKey("NELEC", "%w", misreadError{fmt.Errorf("NELEC=%d electrons do not fit in NORB=%d spin orbitals", electrons, h.norb)})
	case h.orbitals > det.MaxOrbitals:
		list.failKey("NORB", "%d orbitals are more than the limit of %d", h.orbitals, det.MaxOrbitals)
	case electrons < 0 || electrons > 2*h.orbitals:
		list.failKey("NELEC", "NELEC=%d electrons do not fit in %d orbitals", electrons, h.orbitals)
	}
}

// correctMultiplicity undoes CP2K's 2S+1 under MS2, which never has the parity of NELEC.
func (h *header) correctMultiplicity(list *namelist) {
	m := &h.molecule
	fromCP2K := list.scalar("ISYM") == "0" && slices.Equal(m.Labels, slices.Repeat([]int{1}, h.orbitals))
	if fromCP2K && m.MS2 > 0 && (m.Electrons+m.MS2)%2 != 0 {
		h.note("MS2=%d is impossible for %d electrons, and the header is like CP2K's, which writes the multiplicity there: it is read as MS2=%d",
			m.MS2, m.Electrons, m.MS2-1)
		m.MS2--
	}
}

// firstRecord returns the text after the header's closing if it is a record. Anything
// else is a caption, as it is to Fortran.
func (h *header) firstRecord(tail []byte) []byte {
	fields := textio.Fields(nil, tail)
	if len(fields) > 0 && bytes.ContainsAny(fields[0][:1], "(+-.0123456789") && bytes.ContainsAny(fields[0], "(0123456789") {
		return tail
	}
	if slices.ContainsFunc(fields, func(field []byte) bool { return bytes.Contains(field, []byte("=")) }) {
		h.note("%s stands after the end of the header, and is skipped", textio.Quote(bytes.TrimSpace(tail)))
	}
	return nil
}

// numberOrbitals fills indices, whose entry 0 is unused.
func (h *header) numberOrbitals() {
	h.indices = make([]spinOrbital, 1+2*h.orbitals)
	for i := range 2 * h.orbitals {
		if h.layout == interleaved {
			h.indices[1+i] = spinOrbital{i % 2, i / 2}
		} else {
			h.indices[1+i] = spinOrbital{i / h.orbitals, i % h.orbitals}
		}
	}
}

func (h *header) readLabels(list *namelist) {
	if anyNonZero(list.integers("NPROP")) {
		h.note("NPROP makes the ORBSYM labels k-points: they and ISYM are ignored")
		return
	}
	h.molecule.Target = list.integer("ISYM")
	labels := list.integers("ORBSYM")
	switch {
	case labels == nil:
	case len(labels) < h.norb || anyNonZero(labels[h.norb:]): // Fortran writes out an array's unused zeros
		list.failKey("ORBSYM", "ORBSYM has %d entries, but NORB=%d", len(labels), h.norb)
	case h.layout == interleaved:
		h.pairSpinOrbitals(labels[:h.norb])
	default:
		h.molecule.Labels = slices.Clone(labels[:h.norb])
	}
}

// pairSpinOrbitals takes the labels of interleaved spin orbitals.
func (h *header) pairSpinOrbitals(labels []int) {
	var bySpin [2][]int
	for i, label := range labels {
		bySpin[i%2] = append(bySpin[i%2], label)
	}
	var places []int
	h.molecule.Labels, places = h.pairLabels(bySpin[ham.Alpha], bySpin[ham.Beta])
	for p, place := range places {
		h.indices[2*p+2].orbital = place
	}
}

// pairLabels returns the labels of the spatial orbitals, and for each beta orbital the
// place of an alpha orbital of its label. Orbitals that are sorted by energy can come in
// a different order for each spin.
func (h *header) pairLabels(alpha, beta []int) (labels, places []int) {
	unpaired := map[int][]int{}
	for p, label := range alpha {
		unpaired[label] = append(unpaired[label], p)
	}
	for _, label := range beta {
		if len(unpaired[label]) == 0 {
			h.molecule.Target = 0
			h.note("the alpha and beta orbitals have different sets of ORBSYM labels: they and ISYM are ignored")
			return nil, nil
		}
		places, unpaired[label] = append(places, unpaired[label][0]), unpaired[label][1:]
	}
	if !slices.IsSorted(places) {
		h.note("the beta orbitals are renumbered so that each has the ORBSYM label of its alpha orbital")
	}
	return alpha, places
}

func anyNonZero[T int | float64](values []T) bool {
	return slices.ContainsFunc(values, func(value T) bool { return value != 0 })
}
