// Package sector turns a molecule or a lattice model, and the user's choice of
// spin, irrep and active orbitals, into the spaces that a solver searches. It
// refuses a choice that has no states, and remarks on a doubtful one.
package sector

import (
	"cmp"
	"fmt"
	"math/big"
	"slices"
	"strings"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/parallel"
)

// All, as an irrep, stands for every one.
const All = "all"

// Selection holds the fields of the root package's Settings that choose a sector.
type Selection struct {
	MS2                  *int
	Irrep, Convention    string
	PointGroup           string
	Multiplicity, Frozen int
	Active               []int
	// Discover looks for symmetry in integrals that have no labels, and searches every irrep of it.
	Discover bool
	// Pool, if not nil, shares the work of checking the integrals.
	Pool *parallel.Pool
}

// Plan is a problem reduced to its correlated orbitals.
type Plan struct {
	// Integrals includes the frozen orbitals in its core and one-electron terms.
	// It may be the problem's own, and must not be changed.
	Integrals *ham.Integrals
	Symmetry  *det.Symmetry
	Electrons [2]int // correlated alpha and beta electrons
	// Targets lists the chosen irreps that hold a wanted state. It is never empty.
	Targets []Target
	// Dimension counts the determinants of the chosen irreps, and States their
	// eigenstates of the wanted multiplicity.
	Dimension, States *big.Int
	// Frozen and Active list the problem's orbitals from 1, in ascending order.
	// Both are nil if all are correlated.
	Frozen, Active []int
	// Irrep is the chosen label, or All.
	Irrep string
	// Labels names every irrep of the correlated electrons, chosen or not.
	Labels []string
	// Convention names the rule by which labels multiply. It is empty if none is in use.
	Convention string
	// Names has that of each of the Labels in the PointGroup. Both are empty unless the user has named one.
	PointGroup string
	Names      []string
	Notes      []string
}

// Target is one irrep to be searched.
type Target struct {
	ham.Sector
	// Label is the irrep as the problem writes it. It is empty without symmetry.
	Label string
	// States counts the eigenstates of the wanted multiplicity.
	States *big.Int
}

// MS2 returns the number of alpha electrons minus that of beta electrons.
func (p *Plan) MS2() int { return p.Electrons[ham.Alpha] - p.Electrons[ham.Beta] }

// Sector returns the determinants of any irrep, by its index in Labels.
func (p *Plan) Sector(irrep int) ham.Sector {
	return ham.Sector{Integrals: p.Integrals, Symmetry: p.Symmetry, Electrons: p.Electrons, Irrep: det.Irrep(irrep)}
}

func (p *Plan) note(format string, args ...any) {
	p.Notes = append(p.Notes, fmt.Sprintf(format, args...))
}

// planner carries a plan from the whole problem to its targets.
type planner struct {
	Plan
	selection Selection
	// factors lists the orders of the cyclic groups that make up Symmetry.
	factors []int
	// origin says who chose Irrep, if the user did not.
	origin string
	// orbitalEnergies may be nil.
	orbitalEnergies []float64
}

// finish completes a plan that holds the whole problem.
func (p *planner) finish() (*Plan, error) {
	if err := p.narrow(); err != nil {
		return nil, err
	}
	if p.selection.Discover && p.Symmetry.Order() == 1 {
		if err := p.discover(); err != nil {
			return nil, err
		}
	}
	if err := p.checkMultiplicity(); err != nil {
		return nil, err
	}
	if err := p.chooseTargets(); err != nil {
		return nil, err
	}
	p.compareWithOtherIrreps()
	return &p.Plan, nil
}

func (p *planner) chooseTargets() error {
	p.Targets, p.Dimension, p.States = nil, new(big.Int), new(big.Int)
	dimensions := p.Symmetry.Dimensions(p.Electrons[ham.Alpha], p.Electrons[ham.Beta])
	states := dimensions
	if p.selection.Multiplicity != 0 {
		states = p.multiplets()
	}
	var available []string
	for g, label := range p.Labels {
		if dimensions[g].Sign() > 0 {
			available = append(available, p.Named(label))
		}
		if p.Irrep != All && p.Irrep != label {
			continue
		}
		p.Dimension.Add(p.Dimension, dimensions[g])
		p.States.Add(p.States, states[g])
		if states[g].Sign() > 0 {
			p.Targets = append(p.Targets, Target{Sector: p.Sector(g), Label: label, States: states[g]})
		}
	}
	switch {
	case p.Dimension.Sign() == 0:
		return fmt.Errorf("irrep %s%s holds no determinant at MS2=%d; those that do are: %s", cmp.Or(p.nameAsked(), p.Irrep), p.origin, p.MS2(), abridge(available))
	case p.States.Sign() == 0:
		return fmt.Errorf("irrep %s%s holds no state of multiplicity %d", p.Named(p.Irrep), p.origin, p.selection.Multiplicity)
	}
	return nil
}

func (p *planner) nameAsked() string {
	if isName(p.selection.Irrep) {
		return p.selection.Irrep
	}
	return ""
}

func abridge(labels []string) string {
	const most = 16
	if len(labels) > most {
		labels = slices.Concat(labels[:most], []string{"…"})
	}
	return strings.Join(labels, " ")
}
