package fcidump

import (
	"fmt"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/parallel"
)

var (
	realOrbitals    = [3]ham.Fold{8, 8, 8}
	complexOrbitals = [3]ham.Fold{4, 4, 4}

	layouts = []struct {
		layout layout
		keys   string
	}{
		{restricted, ""}, {restricted, "UHF=.FALSE.,IUHF=0"},
		{blocks, "IUHF=1"}, {blocks, "IUHF=1,UHF=T"},
		{interleaved, "UHF=.TRUE."},
		{offset, ""}, {offset, "IUHF=.TRUE."},
	}
)

// lines turns "; " into line breaks.
func lines(text string) string { return strings.ReplaceAll(text, "; ", "\n") + "\n" }

func read(t *testing.T, text string, options Options) *File {
	t.Helper()
	file, err := Read(strings.NewReader(text), "f", options)
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func TestLayoutsAndListings(t *testing.T) {
	for name, test := range map[string]struct {
		folds  [3]ham.Fold
		listed listing
	}{
		"lower once":       {realOrbitals, lowerOnce},
		"lower pairs":      {realOrbitals, lowerPairs},
		"upper pairs":      {realOrbitals, upperPairs},
		"every order":      {realOrbitals, everyOrder},
		"complex orbitals": {complexOrbitals, everyOrder},
		"complex alpha":    {[3]ham.Fold{4, 8, 4}, everyOrder},
	} {
		m := newModel(4, test.folds)
		for _, l := range layouts {
			t.Run(fmt.Sprint(name, "/", l.layout, "/", l.keys), func(t *testing.T) {
				file := read(t, m.text(l.layout, l.keys, test.listed), Options{})
				in := file.Molecule.Integrals
				m.check(t, in, l.layout == restricted)
				if in.Same[0].Fold() != test.folds[0] || l.layout != restricted && in.Same[1].Fold() != test.folds[1] {
					t.Errorf("folds %d and %d", in.Same[0].Fold(), in.Same[1].Fold())
				}
				if !strings.HasPrefix(file.Dialect, l.layout.String()) || file.Notes != nil {
					t.Errorf("dialect %q, notes %q", file.Dialect, file.Notes)
				}
			})
		}
	}
}

func TestRecordsInReverse(t *testing.T) {
	m := newModel(3, complexOrbitals)
	for _, l := range layouts {
		if l.layout != blocks {
			all := strings.Split(m.text(l.layout, l.keys, everyOrder), "\n")
			slices.Reverse(all[2:])
			m.check(t, read(t, strings.Join(all, "\n"), Options{}).Molecule.Integrals, l.layout == restricted)
		}
	}
}

func TestFold(t *testing.T) {
	for _, test := range []struct {
		keys, records string
		option        ham.Fold
		want          [2]float64 // (21|21) and (21|12)
		says          string     // in the dialect or a note
	}{
		{"", "3 2 1 2 1", 0, [2]float64{3, 3}, "8-fold: no sign"},
		{"SYMLZ=0,0", "3 2 1 2 1", 0, [2]float64{3, 3}, "8-fold: no sign"},
		{"", "3 2 1 2 1; 3 1 2 1 2; 3 1 2 2 1", 0, [2]float64{3, 3}, "8-fold: no sign"},
		{"", "3 2 1 1 2", 0, [2]float64{3, 3}, "give --fold 4"},
		{"", "3 2 1 1 2", 4, [2]float64{0, 3}, "4-fold: as requested"},
		{"", "3 2 1 1 2; 3 1 2 2 1", 8, [2]float64{3, 3}, "8-fold: as requested"},
		{"", "3 2 1 1 2; 3 1 2 2 1", 0, [2]float64{0, 3}, "4-fold: (ij|kl) is listed with"},
		{"", "3 2 1 1 2; 0 2 1 2 1", 0, [2]float64{0, 3}, "4-fold: (ij|kl) and (ji|kl) differ"},
		{"SYMLZ=-1,1", "3 2 1 1 2", 0, [2]float64{0, 3}, "4-fold: SYMLZ"},
		{"SYMLZ=-1,1", "1e-7 2 1 1 2; 2e-8 2 1 2 1", 0, [2]float64{2e-8, 1e-7}, "4-fold: SYMLZ"},
		{"ORBSYM=1,1, KSYM", "3 2 1 1 2", 0, [2]float64{0, 3}, "4-fold: KSYM"},
		{"KSYM=1", "3 2 1 1 2", 0, [2]float64{0, 3}, "4-fold: KSYM"},
	} {
		file := read(t, lines("&FCI NORB=2 NELEC=2 "+test.keys+" /; "+test.records+"; 1 1 1 0 0; 0 0 0 0 0"), Options{Fold: test.option})
		two := file.Molecule.Integrals.Mixed
		got, said := [2]float64{two.At(1, 0, 1, 0), two.At(1, 0, 0, 1)}, fmt.Sprint(file.Dialect, file.Notes)
		if got != test.want || !strings.Contains(said, test.says) {
			t.Errorf("%+v: got %v, %s", test, got, said)
		}
	}
}

var spellings = []string{
	" &FCI NORB=  3,NELEC= 3,MS2=-1,;  ORBSYM=1,1,2,;  ISYM=2,; /",
	"; ! a comment; $fci nelec = 3 norb = 3 ! isym = 5 /; ms2=-1 orbsym = 2*1,; 2 isym=+2 $end",
	"&FCI; NORB=3; NELEC; =; 3; MS2=-1; ISYM=2; ORBSYM=1 1 2 97*0; &END; /",
	"&FCI\tNORB=3,NELEC=3,MS2=-1,ISYM=2,ORBSYM(1)=1,1,ORBSYM(3)=2,NORB=3,UHF=F$",
	"&FCI NORB=3,PNTGRP='C2v / NORB=9',OCC=2,x*y,FOCK,NELEC=3,MS2=-1,ST=0,ISYM=2,ORBSYM=1,1,2/",
	"&FCI NORBS = 3;NELEC = 3;MS2 = -1;ORBSYM=1;1;2;ISYM=2; /   i a j b",
	"&FCI NORB=3,NELEC=3,MS2=-1,ORBSYM=1,1,2,ISYM=2 / (0.5,0) 1 1 1 1; ( .5D0, -1e-17 )1 1 1 1; 0.5 0.0 1 1 1 1; 9 -0 0 0 0 0; -0.1;1;2;0;0",
}

const spelledRecords = "; 5D-1\t1\t1\t1\t1; ; -1.0-001, 2, 1, 0, 0 ! hopping; -3 1 0 0 0; 0 2 0 0 0; 4 3 0 0 0; 9 0 0 0 0; 0 0 0 0 0"

func TestSpellings(t *testing.T) {
	in := ham.NewRestricted(3, ham.EightFold)
	in.Core, in.One[0][1], in.One[0][3] = 9, -0.1, -0.1
	in.Mixed.Set(0, 0, 0, 0, 0.5)
	want := &ham.Molecule{Integrals: in, Electrons: 3, MS2: -1, Labels: []int{1, 1, 2}, Target: 2, OrbitalEnergies: []float64{-3, 0, 4}}
	for _, head := range spellings {
		for _, ending := range []string{"\n", "\r\n", "\r"} {
			text := strings.TrimSpace(strings.ReplaceAll(lines(head+spelledRecords), "\n", ending))
			if file := read(t, text, Options{}); !reflect.DeepEqual(file.Molecule, want) || file.Notes != nil {
				t.Errorf("%q: got %+v, notes %q", text, file.Molecule, file.Notes)
			}
		}
	}
}

func TestMoleculeFields(t *testing.T) {
	const (
		plain = "1 1 1 1 1; 1 1 1 0 0; "
		spins = "1 1 1 2 2; 1 1 1 0 0; 5 2 2 0 0; 6 4 4 0 0; "
	)
	for _, test := range []struct {
		text, want string // labels, target, orbital energies, core, beta h
	}{
		{"NORB=2 /; " + plain + "0 1 0 0 0; 0 2 0 0 0", "[] 0 [] 0 [1 0 0 0]"},
		{"NORB=2 CORE=1.5D0 /; " + plain + "3 1 0 0 0; 0 0 0 0 0", "[] 0 [] 1.5 [1 0 0 0]"},
		{"NORB=2 ORBSYM=0,-7 CORE=2 /; " + plain + "2 0 0 0 0", "[0 -7] 0 [] 2 [1 0 0 0]"},
		{"NORB=2 ORBSYM=0,1 ISYM=1 NPROP=2,1,1 /; " + plain, "[] 0 [] 0 [1 0 0 0]"},
		{"NORB=4 UHF=T ORBSYM=1,1,2,2 ISYM=2 /; " + spins + "7 1 0 0 0; 8 2 0 0 0; 9 3 0 0 0; 0 2 1 1 1", "[1 2] 2 [7 9] 0 [5 0 0 6]"},
		{"NORB=4 UHF=T ORBSYM=1,2,2,1 ISYM=2 /; " + spins, "[1 2] 2 [] 0 [6 0 0 5]"},
		{"NORB=4 UHF=T ORBSYM=1,3,2,1 ISYM=2 /; " + spins, "[] 0 [] 0 [5 0 0 6]"},
		{"NORB=1 IUHF=1 /; 0 0 0 0 0; 0 0 0 0 0; 0 0 0 0 0; 1 1 1 0 0; 0 0 0 0 0; 2 1 1 0 0; 7 1 0 0 0; 8 1 0 0 0; 3 0 0 0 0", "[] 0 [7] 3 [2]"},
	} {
		m := read(t, lines("&FCI NELEC=2 "+test.text), Options{}).Molecule
		if got := fmt.Sprint(m.Labels, m.Target, m.OrbitalEnergies, m.Integrals.Core, m.Integrals.One[ham.Beta]); got != test.want {
			t.Errorf("%s: got %s, want %s", test.text, got, test.want)
		}
	}
}

func TestNotes(t *testing.T) {
	for text, want := range map[string]string{
		"NORB=2 /; 4 1 1 1 1; 1 1 1 0 0":                                        "no core energy",
		"NORB=2 CORE=0 /; 1 1 1 0 0":                                            "no two-electron",
		"NORB=2 CORE=0 MULT=3 /; 4 1 1 1 1; 1 1 1 0 0":                          `"MULT" is not understood`,
		"NORB=2 CORE=0 / MS2=2; 4 1 1 1 1; 1 1 1 0 0":                           `"MS2=2" stands after the end`,
		"NORB=2 CORE=0 NPROP=2 /; 4 1 1 1 1; 1 1 1 0 0":                         "k-points",
		"NORB=12 CORE=0 /; 1 1 1 0 0; 4 12 12 12 1":                             "line 3 has no ending",
		"NORB=2 CORE=0 /; 1 1 1 0 0; 4 1 1 1 1; 1 2 1 2 1":                      "orbital 2 has no Coulomb",
		"NORB=4 CORE=0 UHF=T ORBSYM=1,2,2,1 /; 4 1 1 1 1; 1 1 1 0 0; 1 2 2 0 0": "renumbered",
		"NORB=4 CORE=0 UHF=T ORBSYM=1,2,1,1 /; 4 1 1 1 1; 1 1 1 0 0; 1 2 2 0 0": "different sets",
	} {
		notes := read(t, strings.TrimSpace(lines("&FCI NELEC=2 "+text)), Options{}).Notes
		if len(notes) != 1 || !strings.Contains(notes[0], want) {
			t.Errorf("%s: got %q, want %q", text, notes, want)
		}
	}
}

// TestEveryCut checks that no cut of a molecule's file passes in silence, and
// that none passes at all unless only the core energy is lost.
func TestEveryCut(t *testing.T) {
	m := newModel(2, realOrbitals)
	for _, l := range layouts {
		text := m.text(l.layout, l.keys, lowerOnce)
		text = shorten(text[:len(text)-1])
		coreStart := strings.LastIndexByte(text, '\n')
		for end := range len(text) {
			file, err := Read(strings.NewReader(text[:end]), "f", Options{})
			if err == nil && (end < coreStart || !strings.Contains(fmt.Sprint(file.Notes), "cut short")) {
				t.Fatalf("accepted with notes %q:\n%s", file.Notes, text[:end])
			}
		}
	}
}

func TestLargestLatticeStaysSmall(t *testing.T) {
	const n, limit = det.MaxOrbitals, 80 << 20
	text := fmt.Sprintf("&FCI NORB=%d,NELEC=2 /\n", n)
	for p := 1; p <= n; p++ {
		text += fmt.Sprintf("4 %[1]d %[1]d %[1]d %[1]d\n-1 %[1]d %[2]d 0 0\n", p, p%n+1)
	}
	in := read(t, text, Options{MaxMemory: limit}).Molecule.Integrals
	if in.Mixed.At(n-1, n-1, n-1, n-1) != 4 || in.One[ham.Beta][n-1] != -1 {
		t.Error("the last site is misread")
	}
}

func TestMemoryLimitComesBeforeAllocation(t *testing.T) {
	const limit, overhead = 4 << 20, 4 << 20 // h, and the tensors' lists of rows
	for _, keys := range []string{"", "KSYM"} {
		text := "&FCI NORB=200,NELEC=2," + keys + "/\n1 1 1 0 0\n"
		for p := 2; p <= 200 && (keys == "" || p <= 20); p++ { // 20 fit until they are made fourfold
			text += fmt.Sprintf("1 %[1]d 1 %[1]d 1\n", p)
		}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := Read(strings.NewReader(text), "f", Options{MaxMemory: limit})
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; err == nil || !strings.Contains(err.Error(), "limit of 4.0 MiB") || used > limit+overhead {
			t.Errorf("%q: got %v after allocating %d bytes", keys, err, used)
		}
	}
}

// BenchmarkRead reads 30 orbitals as Psi4 writes them, with 21 digits.
func BenchmarkRead(b *testing.B) {
	text := newModel(30, realOrbitals).text(restricted, "", lowerPairs)
	b.SetBytes(int64(len(text)))
	b.ReportAllocs()
	for b.Loop() {
		if _, err := Read(strings.NewReader(text), "f", Options{}); err != nil {
			b.Fatal(err)
		}
	}
}

// Such a file has many waves, and its layout changes within them.
func TestWorkersReadALongFileAlike(t *testing.T) {
	m := newModel(8, complexOrbitals)
	for _, workers := range []int{1, 5} {
		pool := parallel.NewPool(parallel.Config{Workers: workers})
		defer pool.Close()
		for _, l := range layouts {
			text := m.text(l.layout, l.keys, everyOrder)
			m.check(t, read(t, text, Options{Pool: pool}).Molecule.Integrals, l.layout == restricted)
			all := strings.Split(text, "\n")
			all[3000], all[3500] = "1 2 x 4 5", "x"
			expectRefusal(t, strings.Join(all, "\n"), Options{Pool: pool}, "line 3001:")
		}
	}
}
