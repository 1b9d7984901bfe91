package wtpm

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/ham/fcidump"
	"github.com/wtpm-fci/wtpm/ham/mtx"
	"github.com/wtpm-fci/wtpm/internal/chemistry/sector"
	"github.com/wtpm-fci/wtpm/internal/files/textio"
	"github.com/wtpm-fci/wtpm/internal/system/host"
	"github.com/wtpm-fci/wtpm/parallel"
)

// Problem is a Hamiltonian: a molecule, a Hubbard model or a plain matrix. It is
// not changed by solving, so it may be solved many times, also at once.
type Problem struct {
	source, unit, dialect string
	notes                 []string

	// Exactly one of these is set.
	molecule      *ham.Molecule
	lattice       *lattice
	realMatrix    ham.Operator[float64]
	complexMatrix ham.Operator[complex128]
}

// lattice is a Hubbard model with its electrons. Its integrals are made on demand.
type lattice struct {
	model     ham.Hubbard
	electrons int
	momentum  []int
}

// ReadOptions adjusts ReadFile. The zero value suits most files.
type ReadOptions struct {
	// Fold is the permutational symmetry of the two-electron integrals, 4 or 8.
	// Zero selects the one that the file shows.
	Fold int
	// MaxMemory caps the bytes of the two-electron integrals, or those that reading a matrix
	// takes. Zero selects most of what the machine or the cgroup allows.
	MaxMemory int64
	// Order is that of the indices of the two-electron integrals, and Indices says whether
	// they count spin orbitals, as in [fcidump.Options]. Empty selects what the file shows.
	Order, Indices string
	// Pool has the workers that read an FCIDUMP file. Nil selects as many as GOMAXPROCS.
	Pool *parallel.Pool
}

// ReadFile reads an FCIDUMP or a Matrix Market file, which it tells apart by
// content. The file may be compressed with gzip or zstd. The path "-" is
// standard input.
func ReadFile(path string, options ReadOptions) (*Problem, error) {
	if !slices.Contains([]ham.Fold{0, ham.FourFold, ham.EightFold}, ham.Fold(options.Fold)) {
		return nil, fmt.Errorf("fold %d is neither 4 nor 8", options.Fold)
	}
	text, err := textio.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = text.Close() }() // nothing was written
	name := path
	if path == "-" {
		name = "standard input"
	}
	prefix, err := text.Peek(1024)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if mtx.Recognise(prefix) {
		return readMatrix(text, name, options)
	}
	file, err := fcidump.Read(text, name, fcidump.Options{
		Fold: ham.Fold(options.Fold), MaxMemory: roomToRead(options.MaxMemory), Order: options.Order, Indices: options.Indices, Pool: options.Pool,
	})
	if err != nil {
		return nil, err
	}
	return &Problem{source: name, unit: hartree, dialect: file.Dialect, notes: file.Notes, molecule: file.Molecule}, nil
}

const hartree = "Eh"

func memoryCap(bytes int64) int64 {
	if bytes == 0 {
		return host.AvailableMemory()
	}
	return bytes
}

// roomToRead leaves of a cap what the program itself and the reader's buffers take.
func roomToRead(limit int64) int64 {
	const program = 32 << 20
	limit = memoryCap(limit)
	return max(limit-program, limit/8)
}

func readMatrix(text *textio.Reader, name string, options ReadOptions) (*Problem, error) {
	if options.Fold != 0 || options.Order != "" || options.Indices != "" {
		return nil, fmt.Errorf("%s: a fold, an order and a kind of indices apply to integrals, not to a Matrix Market file", name)
	}
	file, err := mtx.ReadWithin(text, name, memoryCap(options.MaxMemory))
	if err != nil {
		return nil, err
	}
	p := &Problem{source: name, dialect: file.Dialect, notes: file.Notes}
	if file.Real != nil {
		p.realMatrix = file.Real
	} else {
		p.complexMatrix = file.Complex
	}
	return p, nil
}

// NewMolecule returns the problem of integrals in hartrees. It keeps m, which
// must not change while the problem is in use. MS2 and the labels are checked
// only on solving, because Settings may override them.
func NewMolecule(name string, m *ham.Molecule) (*Problem, error) {
	name = cmp.Or(name, "molecule")
	if err := checkMolecule(m); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return &Problem{source: name, unit: hartree, molecule: m}, nil
}

func checkMolecule(m *ham.Molecule) error {
	if m == nil || m.Integrals == nil {
		return errors.New("there are no integrals")
	}
	if err := m.Integrals.Validate(); err != nil {
		return err
	}
	n := m.Integrals.Orbitals
	switch {
	case m.Labels != nil && len(m.Labels) != n:
		return fmt.Errorf("there are %d labels for %d orbitals", len(m.Labels), n)
	case m.OrbitalEnergies != nil && len(m.OrbitalEnergies) != n:
		return fmt.Errorf("there are %d orbital energies for %d orbitals", len(m.OrbitalEnergies), n)
	case slices.ContainsFunc(m.OrbitalEnergies, func(e float64) bool { return math.IsNaN(e - e) }):
		return errors.New("an orbital energy is not finite")
	}
	return sector.CheckElectrons(m.Electrons, n)
}

// NewHubbard returns the problem of electrons on a lattice. A nil momentum
// selects the site basis. Otherwise the states are expanded in plane waves and
// have the total momentum 2π (momentum[0]/Width, momentum[1]/Height), or any if
// Settings.Irrep is AllIrreps; a chain needs only the first component. MS2
// defaults to 0 for an even number of electrons and to 1 for an odd one.
func NewHubbard(model ham.Hubbard, electrons int, momentum []int) (*Problem, error) {
	if err := sector.CheckHubbard(model, electrons, momentum); err != nil {
		return nil, err
	}
	boundary, basis := "periodic", "site basis"
	if model.Open {
		boundary = "open"
	}
	if momentum != nil {
		basis = "plane waves"
	}
	return &Problem{
		source:  fmt.Sprintf("Hubbard %dx%d, %s, t = %g, U = %g", model.Width, model.Height, boundary, model.T, model.U),
		dialect: basis,
		notes:   bondNotes(model),
		lattice: &lattice{model: model, electrons: electrons, momentum: slices.Clone(momentum)},
	}, nil
}

// bondNotes warns of the one lattice on which programs differ.
func bondNotes(model ham.Hubbard) []string {
	if model.Open || model.Width != 2 && model.Height != 2 {
		return nil
	}
	return []string{"a periodic side of length 2 has one bond here, like an open one; programs that give it two have twice the hopping along it"}
}

// NewMatrix returns the problem of a Hermitian matrix. It checks a few columns
// against the contract of [ham.Operator]; the rest is the caller's promise.
func NewMatrix[T ham.Scalar](name string, operator ham.Operator[T]) (*Problem, error) {
	p := &Problem{source: cmp.Or(name, "matrix")}
	if err := checkOperator(operator); err != nil {
		return nil, fmt.Errorf("%s: %w", p.source, err)
	}
	switch operator := any(operator).(type) {
	case ham.Operator[float64]:
		p.realMatrix = operator
	case ham.Operator[complex128]:
		p.complexMatrix = operator
	}
	return p, nil
}

// plan chooses the sectors of a molecule or a lattice, and checks that they hold
// the wanted states and the start determinants.
func (p *Problem) plan(pool *parallel.Pool, settings Settings) (*sector.Plan, error) {
	plan, err := p.choose(pool, settings)
	if err == nil {
		err = checkRequest(plan, settings)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", p.source, err)
	}
	return plan, nil
}

func (p *Problem) choose(pool *parallel.Pool, s Settings) (*sector.Plan, error) {
	selection := sector.Selection{Pool: pool, MS2: s.MS2, Irrep: s.Irrep, PointGroup: s.PointGroup, Discover: s.fixed(), Convention: s.Convention, Multiplicity: s.Multiplicity, Frozen: s.Frozen, Active: s.Active}
	if p.molecule != nil {
		return sector.ForMolecule(p.molecule, selection)
	}
	if p.lattice == nil {
		return nil, errors.New("the problem has no electrons")
	}
	if n := int64(p.lattice.model.Sites()); p.lattice.momentum != nil {
		if need, limit := 8*n*n*n*n, memoryCap(s.MaxMemory); need > limit {
			return nil, fmt.Errorf("the integrals of %d plane waves need %s of memory and the cap is %s; the site basis needs almost none",
				n, humanize.IBytes(uint64(need)), humanize.IBytes(uint64(max(limit, 0))))
		}
	}
	return sector.ForHubbard(p.lattice.model, p.lattice.electrons, p.lattice.momentum, selection)
}

func checkRequest(plan *sector.Plan, settings Settings) error {
	if plan.States.Cmp(big.NewInt(int64(settings.States))) < 0 {
		if settings.Multiplicity != 0 {
			return fmt.Errorf("%d states are asked for, but the sector has only %v of multiplicity %d", settings.States, plan.States, settings.Multiplicity)
		}
		return fmt.Errorf("%d states are asked for, but the sector's dimension is only %v", settings.States, plan.Dimension)
	}
	for _, occupation := range settings.Start {
		if _, err := plan.Locate(occupation); err != nil {
			return fmt.Errorf("start %w", err)
		}
	}
	return nil
}

// summarise returns the public account of a plan.
func summarise(plan *sector.Plan, settings Settings) *Sector {
	summary := &Sector{
		PointGroup:   plan.PointGroup,
		Orbitals:     plan.Integrals.Orbitals,
		Electrons:    plan.Electrons[ham.Alpha] + plan.Electrons[ham.Beta],
		MS2:          plan.MS2(),
		Irrep:        plan.Irrep,
		Multiplicity: settings.Multiplicity,
		Frozen:       plan.Frozen,
		Active:       plan.Active,
	}
	if name := plan.Named(plan.Irrep); name != plan.Irrep {
		summary.IrrepName = name
	}
	for p := 0; plan.Symmetry.Order() > 1 && plan.Labels[0] != "" && p < summary.Orbitals; p++ {
		summary.Labels = append(summary.Labels, plan.Labels[plan.Symmetry.Label(p)])
	}
	return summary
}
