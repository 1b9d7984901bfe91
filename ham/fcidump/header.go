package fcidump

import (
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
	notes       []string
}

func newHeader(list *namelist) (*header, error) {
	h := &header{}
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
	if list.flag("IUHF") {
		h.layout = blocks
	} else if list.flag("UHF") {
		h.layout, h.orbitals = interleaved, h.norb/2
	}
	switch electrons := h.molecule.Electrons; {
	case h.norb < 1:
		list.failKey("NORB", "NORB=%d is not positive", h.norb)
	case h.layout == interleaved && h.norb%2 != 0:
		list.failKey("NORB", "NORB=%d is odd, but counts spin orbitals when UHF is true", h.norb)
	case h.orbitals > det.MaxOrbitals:
		list.failKey("NORB", "%d orbitals are more than the limit of %d", h.orbitals, det.MaxOrbitals)
	case electrons < 0 || electrons > 2*h.orbitals:
		list.failKey("NELEC", "NELEC=%d electrons do not fit in %d orbitals", electrons, h.orbitals)
	}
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
		h.notes = append(h.notes, "NPROP makes the ORBSYM labels k-points: they and ISYM are ignored")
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

// pairSpinOrbitals gives each alpha orbital a beta orbital of the same label.
// Orbitals that are sorted by energy can come in a different order for each spin.
func (h *header) pairSpinOrbitals(labels []int) {
	alpha := make([]int, h.orbitals)
	unpaired := map[int][]int{}
	for p := range alpha {
		alpha[p] = labels[2*p]
		unpaired[alpha[p]] = append(unpaired[alpha[p]], p)
	}
	indices := slices.Clone(h.indices)
	for p := range alpha {
		label := labels[2*p+1]
		if len(unpaired[label]) == 0 {
			h.molecule.Target = 0
			h.notes = append(h.notes, "the alpha and beta orbitals have different sets of ORBSYM labels: they and ISYM are ignored")
			return
		}
		indices[2*p+2].orbital, unpaired[label] = unpaired[label][0], unpaired[label][1:]
	}
	if !slices.Equal(indices, h.indices) {
		h.notes = append(h.notes, "the beta orbitals are renumbered so that each has the ORBSYM label of its alpha orbital")
	}
	h.molecule.Labels, h.indices = alpha, indices
}

func anyNonZero[T int | float64](values []T) bool {
	return slices.ContainsFunc(values, func(value T) bool { return value != 0 })
}
