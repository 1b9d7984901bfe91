package orbital

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
	"github.com/wtpm-fci/wtpm/parallel"
)

const orbitals = 6

// forAllCases gives a random sector and a rotation that suits it. The groups run from
// none to one with more irreps than there are orbitals.
func forAllCases(t *testing.T, check func(t *testing.T, pool *parallel.Pool, space *reference.Basis, u *mat.Dense)) {
	pool := parallel.NewPool(parallel.Config{Workers: 2})
	defer pool.Close()
	for seed := range uint64(12) {
		r := reference.Random{Seed: seed, Orbitals: orbitals, Strong: true}
		if generators := int(seed % 4); generators > 0 {
			r.Symmetry = reference.PointGroup(seed, orbitals, generators)
		}
		electrons := [][2]int{{2, 2}, {3, 1}, {4, 0}}[seed%3]
		space := reference.NewBasis(r.Sector(electrons[0], electrons[1], 0))
		for irrep := det.Irrep(1); len(space.Determinants) == 0; irrep++ {
			space = reference.NewBasis(r.Sector(electrons[0], electrons[1], irrep))
		}
		t.Run("", func(t *testing.T) { check(t, pool, space, randomRotation(seed, space.Symmetry)) })
	}
}

// randomRotation is the exponential of an antisymmetric matrix, with one orbital's sign changed.
func randomRotation(seed uint64, symmetry *det.Symmetry) *mat.Dense {
	random, generator := rand.New(rand.NewPCG(seed, 1)), mat.NewDense(orbitals, orbitals, nil)
	for p := range orbitals {
		for q := range p {
			if angle := random.NormFloat64(); symmetry.Label(p) == symmetry.Label(q) {
				generator.Set(p, q, angle)
				generator.Set(q, p, -angle)
			}
		}
	}
	var u mat.Dense
	u.Exp(generator)
	floats.Scale(-1, u.RawRowView(0))
	return &u
}

func square(m *mat.Dense) linalg.Matrix[float64] { return linalg.Square(orbitals, m.RawMatrix().Data) }

func packed(pool *parallel.Pool, in *ham.Integrals, symmetry *det.Symmetry) (*Layout, []float64) {
	layout := NewLayout(in.Orbitals, symmetry)
	list := make([]float64, layout.Size())
	layout.Pack(pool, list, in)
	return layout, list
}

func rotated(pool *parallel.Pool, in *ham.Integrals, symmetry *det.Symmetry, u linalg.Matrix[float64]) *ham.Integrals {
	layout, list := packed(pool, in, symmetry)
	layout.Rotate(pool, list, list, make([]float64, len(list)), u)
	return layout.Unpack(pool, list, in.Core)
}

func TestNaturalOrbitalsDiagonaliseTheDensityWithinEachIrrep(t *testing.T) {
	forAllCases(t, func(t *testing.T, _ *parallel.Pool, space *reference.Basis, _ *mat.Dense) {
		bySpin := space.OneRDM(space.States(1)[0].Vector)
		density := mat.NewDense(orbitals, orbitals, floats.AddTo(bySpin[0], bySpin[0], bySpin[1]))
		rotation, err := Natural(square(mat.DenseCopyOf(density)), space.Symmetry)
		if err != nil {
			t.Fatal(err)
		}
		u := mat.NewDense(orbitals, orbitals, rotation.Data)
		var overlap, rotated mat.Dense
		overlap.Mul(u.T(), u)
		rotated.Product(u.T(), density, u)
		for p := range orbitals {
			if math.Abs(overlap.At(p, p)-1) > 1e-12 {
				t.Errorf("orbital %d has the squared norm %v", p, overlap.At(p, p))
			}
			for q := range p {
				alike := space.Symmetry.Label(p) == space.Symmetry.Label(q)
				switch {
				case math.Abs(overlap.At(p, q)) > 1e-12 || math.Abs(rotated.At(p, q)) > 1e-12:
					t.Errorf("orbitals %d and %d have overlap %v and density %v", p, q, overlap.At(p, q), rotated.At(p, q))
				case alike && rotated.At(p, p) > rotated.At(q, q)+1e-12:
					t.Errorf("the occupation rises from orbital %d to %d", q, p)
				case !alike && (u.At(p, q) != 0 || u.At(q, p) != 0):
					t.Errorf("orbitals %d and %d of different irreps are mixed", p, q)
				}
			}
		}
	})
}

func TestRotateMatchesTheDefinition(t *testing.T) {
	const n = orbitals
	indices := func(i int) (p, q, r, s int) { return i / (n * n * n), i / (n * n) % n, i / n % n, i % n }
	forAllCases(t, func(t *testing.T, pool *parallel.Pool, space *reference.Basis, u *mat.Dense) {
		in := space.Integrals
		out := rotated(pool, in, space.Symmetry, square(u))
		var one mat.Dense
		one.Product(u.T(), mat.NewDense(n, n, in.One[ham.Alpha]), u)
		for spin, got := range out.One {
			if want := one.RawMatrix().Data; !floats.EqualApprox(got, want, 1e-12) || out.Core != in.Core {
				t.Errorf("spin %d: got %v and the core %v, want %v and %v", spin, got, out.Core, want, in.Core)
			}
		}
		for i := range n * n * n * n {
			p, q, r, s := indices(i)
			want := 0.0
			for j := range n * n * n * n {
				a, b, c, d := indices(j)
				want += u.At(a, p) * u.At(b, q) * u.At(c, r) * u.At(d, s) * in.Mixed.At(a, b, c, d)
			}
			if got := out.Mixed.At(p, q, r, s); !(math.Abs(got-want) < 1e-12) {
				t.Fatalf("(%d %d|%d %d) is %v, want %v", p, q, r, s, got, want)
			}
		}
	})
}

// An eigenvector does not depend on the orbitals, so its projection is one of the rotated Hamiltonian.
func TestProjectCarriesEigenvectorsToRotatedOrbitals(t *testing.T) {
	forAllCases(t, func(t *testing.T, pool *parallel.Pool, space *reference.Basis, u *mat.Dense) {
		states, determinants := space.States(3), reference.Packed[[1]uint64](space)
		from := Expansion[[1]uint64]{determinants, linalg.New[float64](len(determinants), len(states))}
		for k, state := range states {
			for i, value := range state.Vector {
				from.Coefficients.Set(i, k, value)
			}
		}
		projected := Project(pool, from, u.At, determinants)
		sector := space.Sector
		sector.Integrals = rotated(pool, sector.Integrals, sector.Symmetry, square(u))
		h, vectors := reference.NewBasis(sector).Hamiltonian(), mat.NewDense(projected.Rows, projected.Cols, projected.Data)
		for k, state := range states {
			var residual mat.VecDense
			vector := vectors.ColView(k)
			residual.MulVec(h, vector)
			residual.AddScaledVec(&residual, -state.Energy, vector)
			if norm := mat.Norm(vector, 2); !(math.Abs(norm-1) < 1e-12 && residual.Norm(2) < 1e-10) {
				t.Errorf("state %d has the norm %v and the residual %v", k, norm, residual.Norm(2))
			}
		}
	})
}

func TestProjectMatchesMinorsOfAnyOverlap(t *testing.T) {
	forAllCases(t, func(t *testing.T, pool *parallel.Pool, space *reference.Basis, _ *mat.Dense) {
		random, overlap := rand.New(rand.NewPCG(1, 2)), mat.NewDense(orbitals, orbitals, nil)
		// Zeros call for pivoting, and make some minors singular.
		overlap.Apply(func(_, _ int, _ float64) float64 { return max(0, random.NormFloat64()+0.5) }, overlap)
		minor := func(rows, columns []int) float64 {
			if len(rows) == 0 {
				return 1
			}
			m := mat.NewDense(len(rows), len(rows), nil)
			m.Apply(func(i, j int, _ float64) float64 { return overlap.At(rows[i], columns[j]) }, m)
			return mat.Det(m)
		}
		packed := reference.Packed[[2]uint64](space)
		sources, firstTarget := (len(packed)+1)/2, len(packed)/3
		from := Expansion[[2]uint64]{packed[:sources], linalg.New[float64](sources, 1)}
		for j := range sources {
			from.Coefficients.Set(j, 0, random.NormFloat64())
		}
		got := Project(pool, from, overlap.At, packed[firstTarget:])
		for i, target := range space.Determinants[firstTarget:] {
			want := 0.0
			for j, source := range space.Determinants[:sources] {
				want += minor(source[0], target[0]) * minor(source[1], target[1]) * from.Coefficients.At(j, 0)
			}
			if !(math.Abs(got.At(i, 0)-want) < 1e-10) {
				t.Fatalf("%v has the coefficient %v, want %v", target, got.At(i, 0), want)
			}
		}
	})
}
