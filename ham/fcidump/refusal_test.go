package fcidump

import (
	"math"
	"regexp"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/ham"
)

const (
	start = "&FCI NORB=2,NELEC=2"
	head2 = start + " /; "
	iuhf  = start + " IUHF=1 /; "
	uhf   = start + " UHF=T /; "
	zero  = "0 0 0 0 0; "
)

var refused = []struct{ text, want string }{
	{"", `1: no &FCI header: the file is empty`},
	{"7 10; 1 1 1", `1: no &FCI header.*"7 10"`},
	{start + "; 1 1 1 0 0", `1: .*not closed`},
	{"&FCI 7 /", `1: expected KEY=value`},
	{"&FCI NELEC=2; /", `2: the header lacks NORB`},
	{"&FCI NORB=2,NELEC=, /", `1: the header lacks NELEC`},
	{"&FCI NORB=0,NELEC=0 /", `1: NORB=0`},
	{"&FCI NORB=2.5,NELEC=2 /", `1: NORB holds "2.5"`},
	{"&FCI NORB=1,000,NELEC=2 /", `1: NORB has 2 values`},
	{"&FCI NORB=257,NELEC=2 /", `1: 257 orbitals .* limit of 256`},
	{"&FCI NORB=514,NELEC=2,UHF=T /", `1: 257 orbitals`},
	{"&FCI NORB=3,NELEC=2,UHF=T /", `1: NORB=3 is odd`},
	{"&FCI NORB=2,; NELEC=5; /", `2: NELEC=5`},
	{start + "; NORB=3 /", `2: NORB is given twice`},
	{start + " UHF=maybe /", `1: UHF holds "MAYBE"`},
	{start + " CORE=x /", `1: CORE: "X" is not a number`},
	{start + " ORBSYM=1 /", `1: ORBSYM has 1 entries`},
	{start + " ORBSYM=1,1,1 /", `1: ORBSYM has 3 entries`},
	{start + " ORBSYM=A1,B2 /", `1: ORBSYM holds "A1"`},
	{start + " ORBSYM=9999999999*1 /", `1: ORBSYM has a bad repeat count`},
	{start + " ORBSYM(2)=1 /", `1: .*ORBSYM are not given in order`},
	{start + "; ST=1; /", `2: .*transcorrelated`},

	{head2 + "1 1 1", `2: incomplete record`},
	{head2 + "1 1 1 0 0; /", `3: incomplete record`},
	{head2 + "1 1 1 1 1 1 1", `2: 7 columns`},
	{head2 + "(1.0,0.5) 1 1 1 1", `2: complex`},
	{head2 + "( 1.0, -1e-9) 1 1 1 1", `2: complex`},
	{head2 + "(1.0,0.0) 1 1 1", `2: a record of a complex value has 5`},
	{head2 + "1.0 0.5 1 1 1 1", `2: six columns.*complex`},
	{head2 + "2,0E-01 1 1 1 1", `2: six columns.*decimal commas`},
	{head2 + "1,25E-17 1 1 1 1", `2: six columns.*decimal commas`},
	{start + " / 1 1 1", `1: incomplete record`},
	{head2 + "NaN 1 1 1 1", `2: .*not finite`},
	{head2 + "#NUM! 1 1 1 1", `2: incomplete record beginning "#NUM"`},
	{head2 + "****** 1 1 1 1", `2: .*not a number`},
	{head2 + "1 -1 1 1 1", `2: "-1" is not an orbital index`},
	{head2 + "1 1 1 1 0", `2: the indices 1 1 1 0`},
	{head2 + "1 0 0 1 1", `2: the indices 0 0 1 1`},
	{head2 + "1 5 1 1 1", `2: orbital index 5 exceeds NORB=2`},
	{head2 + "1 3 1 1 1", `2: .*above NORB=2`},
	{head2 + "1 3 3 1 1; 1 1 1 0 0; 1 3 3 0 0", `2: orbital index 3 exceeds NORB=2`},
	{head2 + "1 1 1 0 0; " + head2, `3: a second &FCI header`},

	{head2 + "1 2 1 0 0; 2 1 2 0 0", `3: conflicting values for the integral 1 2 0 0.*not Hermitian`},
	{head2 + "1 2 2 1 1; 2 1 1 2 2", `3: conflicting`},
	{head2 + "1 2 1 1 1; 0 1 2 1 1", `3: conflicting.*not Hermitian`},
	{head2 + "0 2 1 2 1; 2 1 2 1 2", `3: conflicting`},
	{head2 + "1 0 0 0 0; 2 0 0 0 0", `3: conflicting core energies`},
	{"&FCI NORB=3,NELEC=2 /; 1 3 1 3 1; 1 2 1 2 1; 2 1 2 2 1; 1 1 1 0 0; 1 0 0 0 0", `4: conflicting.*--fold 4`},
	{"&FCI NORB=3,NELEC=2 /; 1 3 1 3 1; 1 2 1 2 1; 1 1 2 1 2; 1 1 1 0 0; 1 0 0 0 0", `6: .*--fold 8 or --fold 4`},

	{head2 + "1 1 1 1 1", `2: no one-electron integrals: .*cut short`},
	{head2 + "1 2 1 2 1; 1 1 1 0 0", `3: .*stop before orbital 2.*cut short`},
	{uhf + "1 1 1 0 0", `2: no one-electron integrals of spin beta`},
	{uhf + "1 2 1 1 1", `2: .*flips a spin`},
	{start + " UHF=1 /; 1 2 1 1 1; 1 1 1 0 0; 1 0 0 0 0", `4: .*flips a spin`},
	{"&FCI NORB=2,NELEC=3,TREL=T /; 1 1 1 0 0", `2: NELEC=3 electrons do not fit in 2 spin orbitals`},
	{uhf + "1 3 3 1 1", `2: orbital index 3 exceeds`},
	{iuhf + "1 1 1 1 1; 1 1 1 0 0; 1 3 3 1 1; 1 0 0 0 0", `3: IUHF is set.* alpha-alpha block`},
	{iuhf + zero + zero + "1 1 1 0 0", `4: IUHF is set.* alpha-beta block`},
	{iuhf + zero + "1 0 0 0 0", `3: IUHF is set.* beta-beta block`},
	{iuhf + zero + zero + zero + "1 1 1 0 0; " + zero + "1 1 1 0 0", `7: .*one-electron beta block is not closed.*cut short`},
}

func TestRefusals(t *testing.T) {
	for _, test := range refused {
		_, err := Read(strings.NewReader(lines(test.text)), "f", Options{})
		if err == nil || !regexp.MustCompile("^f: line "+test.want).MatchString(err.Error()) {
			t.Errorf("%s: got %v, want %s", test.text, err, test.want)
		}
	}
}

func TestImpossibleFold(t *testing.T) {
	text := lines(head2 + "1 2 1 2 1; 2 1 2 2 1; 1 1 1 0 0; 1 0 0 0 0")
	for fold, want := range map[ham.Fold]string{8: "f: line 3: conflicting", 2: "the fold is 4 or 8"} {
		if _, err := Read(strings.NewReader(text), "f", Options{Fold: fold}); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("fold %d: got %v, want %s", fold, err, want)
		}
	}
}

func TestImpossibleOptions(t *testing.T) {
	text := lines(uhf + "1 1 1 0 0; 1 2 2 0 0")
	expectRefusal(t, text, Options{Order: "dirac"}, `not "dirac"`)
	expectRefusal(t, text, Options{Indices: "atomic"}, `not "atomic"`)
	expectRefusal(t, text, Options{Indices: "general"}, "does not apply")
}

// FuzzRead checks that any text gives a Hermitian Hamiltonian or a one-line error.
func FuzzRead(f *testing.F) {
	for _, test := range refused {
		f.Add(lines(test.text))
	}
	for _, head := range spellings {
		f.Add(lines(head + spelledRecords))
	}
	for _, l := range layouts {
		f.Add(shorten(newModel(2, complexOrbitals).text(l.layout, l.keys, everyOrder)))
	}
	for _, pattern := range []string{"pqrs", "prqs"} {
		f.Add(textOf(interleave(realSpinors(2, 0, 1), realSpinors(2, 1, 1)), "NELEC=2,ORBSYM=1,2,2,1", pattern, lowerOnce))
	}
	located := regexp.MustCompile(`^f: line \d+: [ -~]+$`)
	f.Fuzz(func(t *testing.T, text string) {
		file, err := Read(strings.NewReader(text), "f", Options{MaxMemory: 1 << 20})
		if err != nil {
			if !located.MatchString(err.Error()) {
				t.Fatalf("malformed error %q", err)
			}
			return
		}
		m := file.Molecule
		in, n := m.Integrals, m.Integrals.Orbitals
		if m.Labels != nil && len(m.Labels) != n || m.OrbitalEnergies != nil && len(m.OrbitalEnergies) != n {
			t.Fatalf("%d orbitals in %+v", n, m)
		}
		for x := range quadruples(min(n, 4)) {
			for which, two := range []*ham.Tensor{in.Same[0], in.Same[1], in.Mixed} {
				value := two.At(x[0], x[1], x[2], x[3])
				for _, y := range images(x, two.Fold(), which != alphaBeta) {
					if math.IsInf(value, 0) || two.At(y[0], y[1], y[2], y[3]) != value {
						t.Fatalf("%s integrals %v and %v differ", sectionNames[which], x, y)
					}
				}
			}
		}
	})
}
