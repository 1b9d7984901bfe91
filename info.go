package wtpm

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/sector"
)

// Info describes a problem without solving it. Its JSON form is the output of
// the command line's info --json.
type Info struct {
	// Source and Unit are as in Result.
	Source string `json:"source"`
	Unit   string `json:"unit,omitempty"`
	// Dialect says how a file was understood, or names the basis of a model.
	Dialect string `json:"dialect,omitempty"`
	// Matrix is "real symmetric" or "complex Hermitian" for a plain matrix, which
	// has no orbitals and no sectors. Otherwise it is empty.
	Matrix string `json:"matrix,omitempty"`

	// Orbitals, Electrons and MS2 are the problem's own, whatever the settings.
	Orbitals     int  `json:"orbitals,omitempty"`
	Electrons    int  `json:"electrons"`
	MS2          int  `json:"ms2"`
	Unrestricted bool `json:"unrestricted,omitempty"`
	// Labels and ISYM are as written. ISYM is zero if absent.
	Labels []int `json:"labels,omitempty"`
	ISYM   int   `json:"isym,omitempty"`
	// Convention is "Molpro", "PySCF" or "momentum", or empty if no symmetry is usable.
	Convention string `json:"convention,omitempty"`
	// Irreps lists every irrep that holds a determinant, for the MS2 and the active
	// orbitals of the settings.
	Irreps []IrrepInfo `json:"irreps,omitempty"`

	// Sector is the space that Solve would search, Dimension its size in decimal, and
	// Reference its lowest determinant. All three are missing if Solve would
	// refuse, and a note then says why. A plain matrix has only Dimension.
	Sector    *Sector    `json:"sector,omitempty"`
	Dimension string     `json:"dimension,omitempty"`
	Reference *Reference `json:"reference,omitempty"`
	Notes     []string   `json:"notes,omitempty"`
}

// IrrepInfo describes the determinants of one irrep.
type IrrepInfo struct {
	// Irrep is the label, or AllIrreps if the problem has no usable labels.
	Irrep     string    `json:"irrep"`
	Dimension string    `json:"dimension"`
	Lowest    Reference `json:"lowest"`
}

// Reference is the determinant of lowest energy that a search found.
type Reference struct {
	// Occupation is in the notation of Determinant.Occupation.
	Occupation string  `json:"occupation"`
	Energy     float64 `json:"energy"`
}

// Describe tells what a problem is and where Solve would search with these
// settings. It describes also a file whose MS2, ORBSYM or ISYM Solve would refuse.
func Describe(p *Problem, settings Settings) (*Info, error) {
	if p == nil || p.source == "" {
		return nil, errors.New("there is no problem to describe")
	}
	info := &Info{Source: p.source, Unit: p.unit, Dialect: p.dialect, Notes: slices.Clone(p.notes)}
	switch {
	case p.realMatrix != nil:
		info.Matrix, info.Dimension = "real symmetric", strconv.Itoa(p.realMatrix.Dimension())
		return info, nil
	case p.complexMatrix != nil:
		info.Matrix, info.Dimension = "complex Hermitian", strconv.Itoa(p.complexMatrix.Dimension())
		return info, nil
	case p.lattice != nil:
		info.Orbitals, info.Electrons, info.MS2 = p.lattice.model.Sites(), p.lattice.electrons, p.lattice.electrons%2
	default:
		m := p.molecule
		info.Orbitals, info.Electrons, info.MS2 = m.Integrals.Orbitals, m.Electrons, m.MS2
		info.Unrestricted, info.Labels, info.ISYM = !m.Integrals.Restricted(), slices.Clone(m.Labels), m.Target
	}
	if err := info.survey(p, settings, info.addChoice(p, settings)); err != nil {
		return nil, fmt.Errorf("%s: %w", p.source, err)
	}
	return info, nil
}

// addChoice records what Solve would search, and returns nil if it would refuse.
func (info *Info) addChoice(p *Problem, settings Settings) *sector.Plan {
	plan, err := p.plan(nil, settings)
	if err != nil {
		info.Notes = append(info.Notes, "solving would be refused: "+errors.Unwrap(err).Error())
		return nil
	}
	reference := Reference(plan.Reference())
	info.Sector, info.Dimension, info.Reference = summarise(plan, settings), plan.Dimension.String(), &reference
	info.Notes = append(info.Notes, plan.Notes...)
	return plan
}

// survey lists the irreps, in the active orbitals of the chosen plan if there is one.
func (info *Info) survey(p *Problem, settings Settings, chosen *sector.Plan) error {
	plan := chosen
	if plan == nil {
		settings.Irrep, settings.Multiplicity = AllIrreps, 0
		if _, err := sector.Split(info.Electrons, info.Orbitals, info.MS2); err != nil && settings.MS2 == nil {
			settings.MS2 = new(info.Electrons % 2)
			info.Notes = append(info.Notes, fmt.Sprintf("the irreps are listed for MS2=%d", *settings.MS2))
		}
		var err error
		if plan, err = p.choose(nil, settings); err != nil {
			return err
		}
	}
	info.Convention = plan.Convention
	for g, dimension := range plan.Symmetry.Dimensions(plan.Electrons[ham.Alpha], plan.Electrons[ham.Beta]) {
		if dimension.Sign() > 0 {
			lowest := Reference(sector.Lowest(plan.Sector(g)))
			info.Irreps = append(info.Irreps, IrrepInfo{cmp.Or(plan.Named(plan.Labels[g]), AllIrreps), dimension.String(), lowest})
		}
	}
	return nil
}
