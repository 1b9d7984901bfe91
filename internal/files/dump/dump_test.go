package dump

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/ham/fcidump"
	"github.com/wtpm-fci/wtpm/internal/files/textio"
	"github.com/wtpm-fci/wtpm/parallel"
)

func newPool(t testing.TB, workers int) *parallel.Pool {
	pool := parallel.NewPool(parallel.Config{Workers: workers})
	t.Cleanup(pool.Close)
	return pool
}

// randomMolecule has the symmetry of D2h, and integrals of every magnitude.
func randomMolecule(n int) *ham.Molecule {
	random := rand.New(rand.NewPCG(5, 6))
	draw := func() float64 { return math.Ldexp(random.NormFloat64(), 4-random.IntN(60)) }
	in := ham.NewRestricted(n, ham.EightFold)
	m := &ham.Molecule{Integrals: in, Electrons: 5, MS2: -1, Target: 3}
	for p := range n {
		m.Labels = append(m.Labels, 1+p%8)
		for q := p % 8; q <= p; q += 8 {
			value := draw()
			in.One[ham.Alpha][p*n+q], in.One[ham.Alpha][q*n+p] = value, value
		}
		for q := range p + 1 {
			for r := range p + 1 {
				for s := (p ^ q ^ r) % 8; s <= r; s += 8 {
					in.Mixed.Set(p, q, r, s, draw())
				}
			}
		}
	}
	in.Core = draw()
	in.Mixed.Set(0, 0, 1, 1, math.SmallestNonzeroFloat64)
	in.Mixed.Set(0, 0, 2, 2, -math.MaxFloat64)
	return m
}

func readBack(t *testing.T, path string) *fcidump.File {
	t.Helper()
	text, err := textio.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = text.Close() }() // nothing was written
	file, err := fcidump.Read(text, path, fcidump.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func TestEveryBitComesBack(t *testing.T) {
	m, pool := randomMolecule(19), newPool(t, 3)
	for _, name := range []string{"FCIDUMP", "a.gz", "a.zst"} {
		path := filepath.Join(t.TempDir(), name)
		if err := Write(pool, path, m); err != nil {
			t.Fatal(err)
		}
		if file := readBack(t, path); !reflect.DeepEqual(file.Molecule, m) || file.Notes != nil {
			t.Errorf("%s is read as another molecule, or with the notes %q", name, file.Notes)
		}
	}
}

func TestTextIsInMolprosLayout(t *testing.T) {
	in := ham.NewRestricted(2, ham.EightFold)
	in.Core = 0.1
	copy(in.One[ham.Alpha], []float64{0, -1.5, -1.5, 2})
	in.Mixed.Set(0, 0, 0, 0, 4)
	in.Mixed.Set(0, 1, 1, 1, 0.25)
	path := filepath.Join(t.TempDir(), "FCIDUMP")
	if err := Write(newPool(t, 1), path, &ham.Molecule{Integrals: in, Electrons: 2, Target: 1, OrbitalEnergies: []float64{1, 2}}); err != nil {
		t.Fatal(err)
	}
	const want = ` &FCI NORB=2,NELEC=2,MS2=0,
  ORBSYM=1,1,
  ISYM=1,
 &END
4e+00 1 1 1 1
2.5e-01 2 2 2 1
0e+00 1 1 0 0
-1.5e+00 2 1 0 0
2e+00 2 2 0 0
1e-01 0 0 0 0
`
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("got %v and\n%s", err, got)
	}
}

func TestRefusalsLeaveNoFile(t *testing.T) {
	pool, path := newPool(t, 1), filepath.Join(t.TempDir(), "FCIDUMP")
	for cause, spoil := range map[string]func(*ham.Molecule){
		"unrestricted":    func(m *ham.Molecule) { m.Integrals.Same[ham.Beta] = ham.NewTensor(3, ham.EightFold) },
		"not 8-fold":      func(m *ham.Molecule) { m.Integrals = ham.NewRestricted(3, ham.FourFold) },
		"2 labels for 3":  func(m *ham.Molecule) { m.Labels = m.Labels[:2] },
		"not from 0 to 8": func(m *ham.Molecule) { m.Labels[1] = -1 },
		"ISYM=9":          func(m *ham.Molecule) { m.Target = 9 },
	} {
		m := randomMolecule(3)
		spoil(m)
		if err := Write(pool, path, m); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
		if _, err := os.Stat(path); err == nil {
			t.Errorf("%s: a file is left", cause)
		}
	}
}

func BenchmarkWrite(b *testing.B) {
	m, pool := randomMolecule(100), newPool(b, 0)
	for _, name := range []string{"plain", "a.gz", "a.zst"} {
		b.Run(name, func(b *testing.B) {
			path := filepath.Join(b.TempDir(), name)
			for b.Loop() {
				if err := Write(pool, path, m); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
