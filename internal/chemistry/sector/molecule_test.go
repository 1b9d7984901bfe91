package sector

import (
	"slices"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
	"github.com/wtpm-fci/wtpm/parallel"
)

// molecule returns four electrons in five orbitals of ascending energy, which obey
// the Molpro labels 1 2 1 3 4. Its lowest determinant is 22000.
func molecule(t *testing.T, kind reference.Random) *ham.Molecule {
	t.Helper()
	var err error
	if kind.Symmetry, err = det.NewSymmetry([]det.Irrep{0, 1, 0, 2, 3}, 2, 2); err != nil {
		t.Fatal(err)
	}
	kind.Orbitals = 5
	in := kind.Integrals()
	for _, h := range in.One {
		for p := range 5 {
			h[p*5+p] = float64(2*p - 9)
		}
	}
	return &ham.Molecule{Integrals: in, Electrons: 4, Labels: []int{1, 2, 1, 3, 4}, Target: 1}
}

func labelsOf(plan *Plan) string {
	var labels []string
	for _, target := range plan.Targets {
		labels = append(labels, target.Label)
	}
	return strings.Join(labels, " ")
}

// hasNote reports whether a note contains want, or there is none if want is empty.
func hasNote(plan *Plan, want string) bool {
	if want == "" {
		return plan.Notes == nil
	}
	return strings.Contains(strings.Join(plan.Notes, "\n"), want)
}

func TestLabelsChooseTheTargets(t *testing.T) {
	molpro, pyscf, linear := []int{1, 2, 1, 3, 4}, []int{0, 1, 0, 2, 3}, []int{0, 1, 10, 2, 13}
	for name, c := range map[string]struct {
		labels                    []int
		isym                      int
		irrep                     string
		convention, targets, note string
	}{
		"ISYM":            {molpro, 1, "", "Molpro", "1", ""},
		"doubtful ISYM":   {molpro, 3, "", "Molpro", "3", "irrep 1 lies"},
		"overridden ISYM": {molpro, 7, "1", "Molpro", "1", ""},
		"no ISYM":         {molpro, 0, "", "Molpro", "1 2 3 4", "ISYM is absent"},
		"all":             {molpro, 1, "ALL", "Molpro", "1 2 3 4", ""},
		"PySCF":           {pyscf, 1, "", "PySCF", "0 1 2 3", "PySCF's"},
		"PySCF irrep":     {pyscf, 1, "0", "PySCF", "0", ""},
		"linear":          {linear, 1, "10", "PySCF", "0", "last digit"},
		"no labels":       {nil, 5, "", "", "", ""},
		"equal labels":    {[]int{1, 1, 1, 1, 1}, 0, "1", "", "", ""},
		"wrong labels":    {[]int{1, 2, 3, 1, 1}, 1, All, "", "", "ORBSYM forbids"},
		"garbage labels":  {[]int{1, -5, 1 << 40, 1, 1}, 1, All, "", "", "label -5"},
	} {
		m := molecule(t, reference.Random{})
		m.Labels, m.Target = c.labels, c.isym
		plan, err := ForMolecule(m, Selection{Irrep: c.irrep})
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		if plan.Convention != c.convention || labelsOf(plan) != c.targets || !hasNote(plan, c.note) || plan.Integrals != m.Integrals {
			t.Errorf("%s: got convention %q, targets %q, notes %q", name, plan.Convention, labelsOf(plan), plan.Notes)
		}
		dimension := 0
		for _, target := range plan.Targets {
			dimension += len(reference.NewBasis(target.Sector).Determinants)
		}
		if plan.Dimension.Int64() != int64(dimension) || plan.Irrep == All && dimension != 100 {
			t.Errorf("%s: dimension %v, counted %d", name, plan.Dimension, dimension)
		}
	}
}

func TestPySCFLabelsNeedNoZero(t *testing.T) {
	symmetry, err := det.NewSymmetry([]det.Irrep{1, 2, 4, 7}, 2, 2, 2)
	if err != nil {
		t.Fatal(err)
	}
	m := &ham.Molecule{Integrals: reference.Random{Orbitals: 4, Symmetry: symmetry}.Integrals(), Electrons: 2, Labels: []int{1, 2, 4, 7}, Target: 1}
	if plan, err := ForMolecule(m, Selection{}); err != nil || plan.Convention != "PySCF" || plan.Irrep != All {
		t.Errorf("got %+v, %v", plan, err)
	}
}

// TestLabelsThatFitBothConventions names each sector by one of its determinants.
func TestLabelsThatFitBothConventions(t *testing.T) {
	pi, t2g, water := []int{6, 7, 2, 3}, []int{1, 2, 3}, []int{1, 2, 1, 3}
	for name, c := range map[string]struct {
		labels               []int
		electrons, ms2, isym int
		Selection
		member, note string
	}{
		"ambiguous":         {pi, 4, 0, 1, Selection{Irrep: "1"}, "2200", "--convention pyscf"},
		"ambiguous ISYM":    {pi, 4, 0, 1, Selection{}, "2200", "--convention pyscf"},
		"told PySCF":        {pi, 4, 0, 1, Selection{Irrep: "1", Convention: "pyscf"}, "20ab", ""},
		"told Molpro":       {pi, 4, 0, 1, Selection{Irrep: "1", Convention: "molpro"}, "2200", ""},
		"only PySCF has 0":  {pi, 4, 0, 1, Selection{Irrep: "0"}, "2200", "read as PySCF's"},
		"only Molpro has 8": {pi, 2, 0, 1, Selection{Irrep: "8"}, "0ab0", ""},
		"ISYM tells":        {pi, 4, 0, 4, Selection{Irrep: "1"}, "2200", ""},
		"label 1 is rare":   {t2g, 2, 0, 1, Selection{Irrep: "1"}, "200", "--convention pyscf"},
		"label 1 leads":     {water, 2, 0, 1, Selection{Irrep: "1"}, "2000", ""},
		"one meaning":       {[]int{3, 2}, 1, 1, 1, Selection{Irrep: "2"}, "0a", ""},
		"empty ISYM":        {[]int{3, 2}, 2, 2, 1, Selection{}, "aa", "every irrep is searched"},
	} {
		// Integrals that conserve the parity of each label's electrons obey any product.
		n, irreps := len(c.labels), []det.Irrep{}
		for _, label := range c.labels {
			irreps = append(irreps, 1<<slices.Index(c.labels, label))
		}
		symmetry, err := det.NewSymmetry(irreps, 2, 2, 2, 2)
		if err != nil {
			t.Fatal(err)
		}
		in := reference.Random{Orbitals: n, Symmetry: symmetry}.Integrals()
		for p := range n {
			in.One[ham.Alpha][p*n+p] = float64(2*p - 9)
		}
		plan := must(t)(ForMolecule(&ham.Molecule{Integrals: in, Electrons: c.electrons, MS2: c.ms2, Labels: c.labels, Target: c.isym}, c.Selection))
		if _, err := plan.Locate(c.member); err != nil || len(plan.Targets) != 1 {
			t.Errorf("%s: targets %s: %v", name, labelsOf(plan), err)
		}
		if c.note == "" && hasNote(plan, "PySCF") || c.note != "" && !hasNote(plan, c.note) {
			t.Errorf("%s: notes %q", name, plan.Notes)
		}
	}
}

func TestEveryForbiddenIntegralIsFound(t *testing.T) {
	for _, kind := range []reference.Random{{}, {Fold: ham.FourFold}, {Unrestricted: true}, {Unrestricted: true, Fold: ham.FourFold}} {
		m := molecule(t, kind)
		for _, tensor := range []*ham.Tensor{m.Integrals.Same[ham.Alpha], m.Integrals.Same[ham.Beta], m.Integrals.Mixed} {
			set := tensor.Set
			if kind.Unrestricted && tensor == m.Integrals.Mixed {
				set = tensor.SetOrdered
			}
			for i := range 625 {
				p, q, r, s := i/125, i/25%5, i/5%5, i%5
				if tensor.At(p, q, r, s) != 0 {
					continue
				}
				for value, refused := range map[float64]bool{1e-3: true, 4e-6: false, 1e-7: false} {
					set(p, q, r, s, value)
					if _, err := recognise(parallel.NewPool(parallel.Config{Workers: 1}), m, molpro, pyscf); (err != nil) != refused {
						t.Fatalf("%+v: (%d %d|%d %d) = %g gives %v", kind, p, q, r, s, value, err)
					}
				}
				set(p, q, r, s, 0)
			}
		}
	}
}

func TestRefusalsNameTheirCause(t *testing.T) {
	type change = func(*ham.Molecule)
	for want, c := range map[string]struct {
		Selection
		change
	}{
		"ORBSYM forbids the integral 5 4 0 0":  {change: func(m *ham.Molecule) { m.Integrals.One[0][23], m.Integrals.One[0][19] = 1, 1 }},
		"ORBSYM forbids the integral 2 1 1 1":  {change: func(m *ham.Molecule) { m.Integrals.Mixed.Set(0, 0, 0, 1, 1) }},
		"ORBSYM gives orbital 2 the label 99":  {change: func(m *ham.Molecule) { m.Labels[1] = 99 }},
		"irrep 6 (from ISYM) holds no":         {change: func(m *ham.Molecule) { m.Target = 6 }},
		"irrep -1 holds no":                    {Selection: Selection{Irrep: "-1"}},
		"those that do are: 1":                 {Selection{Irrep: "2"}, func(m *ham.Molecule) { m.Electrons = 10 }},
		"only one sector":                      {Selection{Irrep: "2"}, func(m *ham.Molecule) { m.Labels = nil }},
		`irrep "B1"`:                           {Selection: Selection{Irrep: "B1"}},
		"11 electrons":                         {change: func(m *ham.Molecule) { m.Electrons = 11 }},
		"MS2=0 differ in parity":               {change: func(m *ham.Molecule) { m.Electrons = 5 }},
		"2 if the file gives the multiplicity": {change: func(m *ham.Molecule) { m.MS2 = 3 }},
		`not "psi4"`:                           {Selection: Selection{Convention: "psi4"}},
		"ORBSYM forbids":                       {Selection: Selection{Convention: "pyscf"}},
		"no choice of MS2":                     {Selection{MS2: new(0)}, func(m *ham.Molecule) { m.MS2, m.GeneralSpin = 4, true }},
		"MS2=-1 differ in parity":              {Selection: Selection{MS2: new(-1)}},
		"MS2=-6 is out of range":               {Selection: Selection{MS2: new(-6)}},
		"MS2=4 is out of range":                {Selection{MS2: new(4)}, func(m *ham.Molecule) { m.Electrons = 8 }},
		"multiplicity -1":                      {Selection: Selection{Multiplicity: -1}},
		"multiplicity 2 is impossible":         {Selection: Selection{Multiplicity: 2}},
		"reach at most 5":                      {Selection: Selection{Multiplicity: 7}},
		"reach at most 3":                      {Selection: Selection{Multiplicity: 5, Frozen: 1}},
		"no component with MS2=-2":             {Selection: Selection{Multiplicity: 1, MS2: new(-2)}},
		"no state of multiplicity 3":           {Selection: Selection{Multiplicity: 3, Active: []int{2, 3}}},
		"unrestricted":                         {Selection{Multiplicity: 1}, func(m *ham.Molecule) { *m = *molecule(t, reference.Random{Unrestricted: true}) }},
		"3 frozen orbitals":                    {Selection: Selection{Frozen: 3}},
		"-1 frozen orbitals":                   {Selection: Selection{Frozen: -1}},
		"no active orbital":                    {Selection{Frozen: 5}, func(m *ham.Molecule) { m.Electrons = 10 }},
		"orbital 6 is out of range":            {Selection: Selection{Active: []int{2, 6}}},
		"orbital 2 is listed twice":            {Selection: Selection{Active: []int{2, 2}}},
		"orbital 1 is also among":              {Selection: Selection{Frozen: 1, Active: []int{1, 2}}},
		"orbital 3 must be active":             {Selection: Selection{MS2: new(2), Irrep: All, Active: []int{2, 4}}},
		"cannot hold the electrons":            {Selection{Frozen: 1, Active: []int{3}}, func(m *ham.Molecule) { m.OrbitalEnergies = []float64{1, 2, 3, 4, 0} }},
	} {
		m := molecule(t, reference.Random{})
		if c.change != nil {
			c.change(m)
		}
		if _, err := ForMolecule(m, c.Selection); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestStatesOfAMultiplicityAreCounted(t *testing.T) {
	m := molecule(t, reference.Random{})
	for _, multiplicity := range []int{1, 3, 5} {
		plan, err := ForMolecule(m, Selection{Irrep: All, Multiplicity: multiplicity})
		if err != nil {
			t.Fatal(err)
		}
		if plan.MS2() != 0 || len(plan.Targets) != 4 {
			t.Fatalf("multiplicity %d: MS2=%d, targets %s", multiplicity, plan.MS2(), labelsOf(plan))
		}
		for _, target := range plan.Targets {
			states := slices.DeleteFunc(reference.NewBasis(target.Sector).States(100), func(s reference.State) bool {
				return int(4*s.S2+1.5) != multiplicity*multiplicity
			})
			if target.States.Int64() != int64(len(states)) {
				t.Errorf("multiplicity %d, irrep %s: got %v states, want %d", multiplicity, target.Label, target.States, len(states))
			}
		}
	}
}

func TestAMultiplicitySettlesWhatAWriterLeftOpen(t *testing.T) {
	m := molecule(t, reference.Random{})
	m.Electrons = 5
	plan, err := ForMolecule(m, Selection{Multiplicity: 2, Irrep: All})
	if _, without := ForMolecule(m, Selection{}); err != nil || without == nil || plan.Electrons != [2]int{3, 2} {
		t.Fatalf("five electrons with MS2=0 give %v as a doublet, and else %v", err, without)
	}
	copied := molecule(t, reference.Random{}).Integrals
	m.Integrals.One[ham.Beta], m.Integrals.Same[ham.Beta] = copied.One[ham.Beta], copied.Same[ham.Beta]
	if plan, err = ForMolecule(m, Selection{Multiplicity: 2, Irrep: All}); err != nil || m.Integrals.Restricted() || !plan.Integrals.Restricted() {
		t.Errorf("spins with the same integrals give %v", err)
	}
}
