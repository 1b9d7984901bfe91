package sector

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
)

// group is a point group, with its irreps in the order of each convention's labels.
type group struct{ name, molpro, pyscf string }

// Linear molecules are labelled in D2h or C2v.
var groups = []group{
	{"C1", "A", "A"},
	{"Ci", "Ag Au", "Ag Au"},
	{"C2", "A B", "A B"},
	{"Cs", `A' A"`, `A' A"`},
	{"C2v", "A1 B1 B2 A2", "A1 A2 B1 B2"},
	{"C2h", "Ag Au Bu Bg", "Ag Bg Au Bu"},
	{"D2", "A B3 B2 B1", "A B1 B2 B3"},
	{"D2h", "Ag B3u B2u B1g B1u B2g B3g Au", "Ag B1g B2g B3g Au B1u B2u B3u"},
}

// GroupNames lists the point groups.
func GroupNames() (names []string) {
	for _, g := range groups {
		names = append(names, g.name)
	}
	return names
}

func groupNamed(name string) (group, error) {
	if i := slices.IndexFunc(groups, func(g group) bool { return strings.EqualFold(g.name, name) }); i >= 0 {
		return groups[i], nil
	}
	return group{}, fmt.Errorf("the point group %q is none of %s; a linear molecule has the labels of D2h or C2v", name, strings.Join(GroupNames(), ", "))
}

func (g group) irreps(rule convention) []string {
	if rule == pyscf {
		return strings.Fields(g.pyscf)
	}
	return strings.Fields(g.molpro)
}

// CheckNames reports whether there is such a point group, and whether it has the irrep, if that is a name.
func CheckNames(pointGroup, irrep string) error {
	if pointGroup == "" && isName(irrep) {
		return fmt.Errorf("irrep %q is neither %q nor a number as written in ORBSYM, and a name needs the point group", irrep, All)
	} else if pointGroup == "" {
		return nil
	}
	g, err := groupNamed(pointGroup)
	if err == nil && isName(irrep) && g.find(molpro, irrep) < 0 {
		return fmt.Errorf("%s has no irrep %s, but %s", g.name, irrep, strings.Join(g.irreps(pyscf), ", "))
	}
	return err
}

func isName(irrep string) bool {
	_, err := strconv.Atoi(irrep)
	return err != nil && irrep != "" && !strings.EqualFold(irrep, All)
}

// find returns the number of a named irrep, or -1.
func (g group) find(rule convention, name string) int {
	name = strings.ReplaceAll(name, "''", `"`)
	return slices.IndexFunc(g.irreps(rule), func(own string) bool { return strings.EqualFold(own, name) })
}

// nameIrreps gives the labels their names, if there is a point group. It returns the label of the
// irrep that is asked for by name, or else the label that it is given.
func (p *planner) nameIrreps(rule convention, highest det.Irrep, label int) (int, error) {
	g, err := groupNamed(p.selection.PointGroup)
	if err != nil { // there is none
		return label, nil
	}
	if p.PointGroup, p.Names = g.name, g.irreps(rule); int(highest) >= len(p.Names) {
		return 0, fmt.Errorf("ORBSYM has labels beyond %d, the last of %s in %s's numbers", rule.label(det.Irrep(len(p.Names)-1)), g.name, rule.name)
	}
	if isName(p.selection.Irrep) {
		return rule.label(det.Irrep(g.find(rule, p.selection.Irrep))), nil
	}
	return label, nil
}

// nameOnlyIrrep is nameIrreps for orbitals that are all labelled alike.
func (p *planner) nameOnlyIrrep(m *ham.Molecule, rule convention) error {
	if p.selection.PointGroup == "" {
		return nil
	}
	var irrep det.Irrep
	if len(m.Labels) > 0 {
		if m.Labels[0] == 0 {
			rule = pyscf
		}
		symmetry, err := rule.symmetry(m.Labels)
		if err != nil {
			return err
		}
		irrep = symmetry.Label(0)
	}
	if _, err := p.nameIrreps(rule, irrep, 0); err != nil {
		return err
	}
	if len(m.Labels) == 0 && len(p.Names) > 1 {
		return fmt.Errorf("there is no ORBSYM, and so no labels for %s to name", p.PointGroup)
	}
	p.Names = p.Names[int(irrep)*(m.Electrons%2):][:1]
	if g, _ := groupNamed(p.PointGroup); isName(p.selection.Irrep) && g.irreps(rule)[g.find(rule, p.selection.Irrep)] != p.Names[0] {
		return fmt.Errorf("irrep %s holds no determinant: ORBSYM does not tell the orbitals apart, so all are of %s", p.selection.Irrep, p.Names[0])
	}
	return nil
}

// Named returns the name of the irrep that has a label, or else the label.
func (p *Plan) Named(label string) string {
	if g := slices.Index(p.Labels, label); g >= 0 && p.Names != nil {
		return p.Names[g]
	}
	return label
}
