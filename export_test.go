package wtpm

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/sector"
	"github.com/wtpm-fci/wtpm/internal/chemistry/spin"
	"github.com/wtpm-fci/wtpm/internal/files/npy"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
)

// exported is a run together with the directory of its files.
type exported struct {
	*testing.T
	*Result
	settings Settings
	plan     *sector.Plan
}

// solveAndExport asks for all properties, unless the problem is a matrix, and for the
// wavefunction if it has a name.
func solveAndExport(t *testing.T, problem *Problem, settings Settings, wavefunction string) exported {
	t.Helper()
	e, directory := exported{T: t, settings: settings}, t.TempDir()
	if wavefunction != "" {
		e.settings.Wavefunction = filepath.Join(directory, wavefunction)
	}
	var err error
	if problem.matrixDimension() == 0 {
		e.settings.Properties, e.settings.TwoParticle = filepath.Join(directory, "new", "properties"), true
		e.plan, err = problem.plan(nil, settings)
		e.must(err)
	}
	e.Result, err = Solve(t.Context(), problem, sharingCPUs(e.settings))
	e.must(err)
	return e
}

func (e exported) must(err error) {
	if e.Helper(); err != nil {
		e.Fatal(err)
	}
}

// array reads a file whose axes each have an entry for every orbital, after one for spin
// if spins is more than 1.
func (e exported) array(name string, k, spins, axes int) []float64 {
	e.Helper()
	shape, values, err := npy.Read(filepath.Join(e.settings.Properties, fmt.Sprintf("%s_%d.npy", name, k)))
	e.must(err)
	want := slices.Repeat([]int{e.Sector.Orbitals}, axes)
	if spins > 1 {
		want = slices.Insert(want, 0, spins)
	}
	if !slices.Equal(shape, want) {
		e.Fatalf("%s has the shape %v, want %v", name, shape, want)
	}
	return values
}

func (e exported) expect(what string, tolerance float64, got []float64, want ...float64) {
	e.Helper()
	if distance := floats.Distance(got, want, math.Inf(1)); !(distance <= tolerance) {
		e.Errorf("%s is off by %.2g", what, distance)
	}
}

// listed is the content of a wavefunction file.
type listed struct {
	header map[string][]float64
	names  []string
	values map[string][]float64
}

func (e exported) wavefunction() listed {
	e.Helper()
	text, err := os.ReadFile(e.settings.Wavefunction)
	e.must(err)
	if strings.HasSuffix(e.settings.Wavefunction, ".gz") {
		reader, err := gzip.NewReader(bytes.NewReader(text))
		e.must(err)
		text, err = io.ReadAll(reader)
		e.must(err)
	}
	w := listed{header: map[string][]float64{}, values: map[string][]float64{}}
	for line := range strings.Lines(string(text)) {
		fields, to := strings.Fields(line), w.values
		if fields[0] == "#" {
			fields, to = fields[1:], w.header
		} else {
			w.names = append(w.names, fields[0])
		}
		for _, field := range fields[1:] {
			if value, err := strconv.ParseFloat(field, 64); err == nil {
				to[fields[0]] = append(to[fields[0]], value)
			}
		}
	}
	if len(w.values) != len(w.names) || !slices.Equal(w.header["lines:"], []float64{float64(len(w.names))}) {
		e.Fatalf("%d lines name %d rows, and the header says %v", len(w.names), len(w.values), w.header["lines:"])
	}
	return w
}

// checkSums checks the traces, the sums over spin, the natural orbitals and the energy of
// every state.
func (e exported) checkSums(in *ham.Integrals, penalised bool) {
	n := in.Orbitals
	for k, state := range e.States {
		one, two := e.array("rdm1s", k, 2, 2), e.array("rdm2s", k, 3, 4)
		energy, traces, summed := in.Core, make([]float64, 5), make([]float64, len(two)/3)
		for i, value := range one {
			spin, p, q := i/(n*n), i/n%n, i%n
			if energy += in.One[spin][q*n+p] * value; p == q {
				traces[spin] += value
			}
		}
		for i, value := range two {
			spins, p, q, r, s := i/len(summed), i/(n*n*n)%n, i/(n*n)%n, i/n%n, i%n
			if energy += []*ham.Tensor{in.Same[0], in.Mixed, in.Same[1]}[spins].At(p, q, r, s) * value / float64(2-spins%2); p == q && r == s {
				traces[2+spins] += value
			}
			if summed[i%len(summed)] += value; spins == 1 {
				summed[((r*n+s)*n+p)*n+q] += value
			}
		}
		a, b := float64(e.plan.Electrons[ham.Alpha]), float64(e.plan.Electrons[ham.Beta])
		e.expect("a trace", 1e-10, traces, a, b, a*(a-1), a*b, b*(b-1))
		if lower := state.Variational - energy; math.Abs(lower) > 1e-9 && (!penalised || lower < 0 || lower > *state.S2) {
			e.Errorf("state %d has the energy %.11f, but its density matrices give %.11f", k, state.Variational, energy)
		}
		if in.Restricted() {
			e.expect("rdm2", 1e-13, e.array("rdm2", k, 1, 4), summed...)
			e.expect("rdm1", 1e-13, e.array("rdm1", k, 1, 2), sumOfHalves(one)...)
			e.checkNatural(k, mat.NewDense(n, n, sumOfHalves(one)))
		}
	}
}

func sumOfHalves(v []float64) []float64 {
	return floats.AddTo(make([]float64, len(v)/2), v[:len(v)/2], v[len(v)/2:])
}

func (e exported) checkNatural(k int, density *mat.Dense) {
	n := e.Sector.Orbitals
	occupations, orbitals := e.array("natural_occupations", k, 1, 1), mat.NewDense(n, n, e.array("natural_orbitals", k, 1, 2))
	var rebuilt, overlap mat.Dense
	rebuilt.Product(orbitals, mat.NewDiagDense(n, occupations), orbitals.T())
	overlap.Mul(orbitals.T(), orbitals)
	if !mat.EqualApprox(&rebuilt, density, 1e-12) || !mat.EqualApprox(&overlap, mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)), 1e-12) {
		e.Errorf("the natural orbitals of state %d are no orthonormal eigenvectors", k)
	}
	for i := range n {
		column := mat.Col(nil, i, orbitals)
		for p, value := range column {
			if value != 0 && e.plan.Symmetry.Label(p) != e.plan.Symmetry.Label(floats.MaxIdx(column)) || i > 0 && occupations[i] > occupations[i-1] {
				e.Fatalf("natural orbital %d of state %d is out of order or mixes irreps: %v", i, k, column)
			}
		}
	}
}

// checkAgainstDense checks that the listed vectors are the eigenvectors, with the signs
// of the result, and that the density matrices are theirs.
func (e exported) checkAgainstDense() {
	w, n := e.wavefunction(), e.Sector.Orbitals
	var spaces []*reference.Basis
	var vectors [][]float64
	for k, state := range e.States {
		target := slices.IndexFunc(e.plan.Targets, func(t sector.Target) bool { return t.Label == state.Irrep })
		space := reference.NewBasis(e.plan.Targets[target].Sector)
		vector := make([]float64, len(space.Determinants))
		for i, d := range reference.Packed[[1]uint64](space) {
			if values := w.values[sector.Format(d, n)]; values != nil {
				vector[i] = values[k]
			}
		}
		spaces, vectors = append(spaces, space), append(vectors, vector)
		weight := 0.0 // within the degenerate set
		for _, exact := range space.States(len(e.States) + 4) {
			if overlap := floats.Dot(exact.Vector, vector); math.Abs(exact.Energy-state.Energy) < 1e-8 {
				weight += overlap * overlap
			}
		}
		e.expect("the eigenvector", 1e-8, []float64{weight, floats.Norm(vector, 2)}, 1, 1)
		for _, d := range state.Leading {
			e.expect("a leading coefficient", 1e-12, w.values[d.Occupation][k:k+1], d.Coefficient)
		}
		one, two := space.OneRDM(vector), space.TwoRDM(vector)
		e.expect("rdm1s", 1e-12, e.array("rdm1s", k, 2, 2), slices.Concat(one[:]...)...)
		e.expect("rdm2s", 1e-12, e.array("rdm2s", k, 3, 4), slices.Concat(two[:]...)...)
		for j := range k {
			want := reference.Transition(spaces[j], vectors[j], space, vector)
			e.expect("trans_rdm1s", 1e-12, e.array(fmt.Sprint("trans_rdm1s_", j), k, 2, 2), slices.Concat(want[:]...)...)
			if e.plan.Integrals.Restricted() {
				e.expect("trans_rdm1", 1e-12, e.array(fmt.Sprint("trans_rdm1_", j), k, 1, 2), sumOfHalves(slices.Concat(want[:]...))...)
			}
		}
	}
}

func moleculeToExport(t *testing.T, r reference.Random, alpha, beta int) *Problem {
	t.Helper()
	m := &ham.Molecule{Integrals: r.Integrals(), Electrons: alpha + beta, MS2: alpha - beta}
	for p := 0; r.Symmetry != nil && p < r.Orbitals; p++ {
		m.Labels = append(m.Labels, int(r.Symmetry.Label(p))+1)
	}
	problem, err := NewMolecule("", m)
	if err != nil {
		t.Fatal(err)
	}
	return problem
}

func TestExportsMatchTheDenseReference(t *testing.T) {
	labels := reference.PointGroup(3, 6, 2)
	ring, err := NewHubbard(ham.Hubbard{Width: 5, Height: 1, T: 1, U: 4}, 4, []int{0})
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		problem  *Problem
		settings Settings
	}{
		"both parities":  {moleculeToExport(t, reference.Random{Orbitals: 5}, 2, 2), Settings{}},
		"open shell":     {moleculeToExport(t, reference.Random{Orbitals: 5}, 3, 2), Settings{}},
		"several irreps": {moleculeToExport(t, reference.Random{Orbitals: 6, Symmetry: labels}, 3, 3), Settings{Irrep: AllIrreps}},
		"frozen core":    {moleculeToExport(t, reference.Random{Orbitals: 6, Symmetry: labels}, 4, 3), Settings{Irrep: AllIrreps, Frozen: 1}},
		"unrestricted":   {moleculeToExport(t, reference.Random{Orbitals: 5, Unrestricted: true}, 2, 2), Settings{}},
		"fourfold":       {moleculeToExport(t, reference.Random{Orbitals: 5, Fold: ham.FourFold}, 2, 2), Settings{}},
		"no beta":        {moleculeToExport(t, reference.Random{Orbitals: 6}, 3, 0), Settings{}},
		"degenerate":     {moleculeToExport(t, reference.Random{Orbitals: 4, Dissociated: true}, 2, 2), Settings{}},
		"momenta":        {ring, Settings{Irrep: AllIrreps}},
	} {
		t.Run(name, func(t *testing.T) {
			inBothSpaces(t, func(t *testing.T, space Space) {
				c.settings.States, c.settings.Tolerance, c.settings.Variational, c.settings.Space = 4, 1e-10, true, space
				e := solveAndExport(t, c.problem, c.settings, "states.txt")
				e.checkSums(e.plan.Integrals, false)
				e.checkAgainstDense()
			})
		})
	}
}

func fileToExport(t *testing.T, name string) *Problem {
	return exactCase{File: name + ".fcidump.gz"}.problem(t)
}

func TestDensitiesOfTruncatedSpacesGiveTheEnergy(t *testing.T) {
	for name, settings := range map[string]Settings{
		"c2_sto3g":         {States: 2, Multiplicity: 1},
		"ch2_631g_triplet": {States: 2, Frozen: 1},
		"cn_sto3g_uhf":     {},
	} {
		t.Run(name, func(t *testing.T) {
			settings.Tolerance, settings.StartSize = 1e-2, 50
			e := solveAndExport(t, fileToExport(t, name), settings, "")
			if strconv.FormatInt(e.Determinants, 10) == e.Dimension {
				t.Fatal("the space is whole")
			}
			e.checkSums(e.plan.Integrals, settings.Multiplicity != 0)
		})
	}
}

// A checkpoint in optimised orbitals takes the rotation to a run that lists the states.
func TestExportsFromOptimisedOrbitals(t *testing.T) {
	problem := fileToExport(t, "../examples/molecules/h2o_631g")
	settings := Settings{States: 2, Tolerance: 1e-5, Checkpoint: filepath.Join(t.TempDir(), "saved")}
	rotated := solveAndExport(t, problem, settings, "")
	rotated.checkSums(rotated.plan.Integrals, false)

	settings.Resume, settings.Checkpoint, settings.WavefunctionCut = settings.Checkpoint, "", 1e-2
	resumed := solveAndExport(t, problem, settings, "states.txt")
	n := resumed.Sector.Orbitals
	if len(resumed.wavefunction().header["rotation:"]) != n*n || !strings.Contains(strings.Join(resumed.Notes, ""), "optimised orbitals") {
		t.Fatalf("the wavefunction has no rotation, or no note among %q", resumed.Notes)
	}
	plain := solveAndExport(t, problem, Settings{States: 2, Tolerance: 1e-3, FileOrbitals: true}, "")
	got, want := rotated.array("trans_rdm1s_0", 1, 2, 2), plain.array("trans_rdm1s_0", 1, 2, 2)
	if cosine := floats.Dot(got, want) / floats.Norm(got, 2) / floats.Norm(want, 2); !(cosine > 0.99) {
		t.Errorf("the transition densities from the two sets of orbitals have the cosine %v", cosine)
	}
}

func TestExportsDoNotDependOnThreads(t *testing.T) {
	problem := fileToExport(t, "oh_631g")
	var files [2]map[string]string
	for i, threads := range []int{1, 5} {
		e := solveAndExport(t, problem, Settings{States: 2, Tolerance: 1e-3, Threads: threads}, "states.gz")
		paths, err := filepath.Glob(filepath.Join(e.settings.Properties, "*"))
		e.must(err)
		files[i] = map[string]string{}
		for _, path := range append(paths, e.settings.Wavefunction) {
			content, err := os.ReadFile(path)
			e.must(err)
			files[i][filepath.Base(path)] = string(content)
		}
	}
	for name, content := range files[0] {
		if files[1][name] != content || len(files[0]) != 15 {
			t.Errorf("%s, one of %d files, differs", name, len(files[0]))
		}
	}
}

func TestWavefunctionIsCutAndSorted(t *testing.T) {
	const cut = 1e-3
	problem, settings := fileToExport(t, "lih_631g"), Settings{States: 2, Irrep: AllIrreps}
	whole := solveAndExport(t, problem, settings, "states.gz").wavefunction()
	size := func(name string) float64 { return floats.Norm(whole.values[name], math.Inf(1)) }
	for i, name := range whole.names[1:] {
		if float32(size(name)) > float32(size(whole.names[i])) {
			t.Fatalf("%s comes after a smaller determinant", name)
		}
	}
	settings.WavefunctionCut = cut
	got := solveAndExport(t, problem, settings, "states.txt").wavefunction().values
	configuration := strings.NewReplacer("b", "a").Replace
	reached := map[string]bool{}
	for _, name := range whole.names {
		reached[configuration(name)] = reached[configuration(name)] || size(name) >= cut
	}
	for _, name := range whole.names {
		if size(name) > 1e-9 && (got[name] != nil) != reached[configuration(name)] {
			t.Errorf("%s of size %v is listed as %v", name, size(name), got[name])
		}
	}
}

func TestACutWavefunctionIsPureAndHasItsOwnEnergy(t *testing.T) {
	for name, c := range map[string]struct {
		random       reference.Random
		beta         int
		multiplicity int
		cut          float64
	}{
		"both parities": {reference.Random{Orbitals: 7}, 3, 0, 0.02},
		"a penalty":     {reference.Random{Orbitals: 7}, 2, 2, 0.02},
		"no cut":        {reference.Random{Orbitals: 7}, 2, 2, 0},
		"unrestricted":  {reference.Random{Orbitals: 7, Unrestricted: true}, 2, 0, 0.02},
	} {
		t.Run(name, func(t *testing.T) {
			problem := moleculeToExport(t, c.random, 3, c.beta)
			basis := basisOf(problem, 3, c.beta)
			path, _ := listOf(t, basis, func(d det.Det[[1]uint64]) bool { return d.Alpha[0]*d.Beta[0]%11 != 3 }) // which spoils the spin
			e := solveAndExport(t, problem, Settings{States: 3, Multiplicity: c.multiplicity, Determinants: path, Variational: true, WavefunctionCut: c.cut}, "states.txt")
			w, h, s2 := e.wavefunction(), basis.Hamiltonian(), basis.SpinSquared()
			for k, state := range e.States {
				v := mat.NewVecDense(len(basis.Determinants), nil)
				for i, d := range reference.Packed[[1]uint64](basis) {
					if values := w.values[sector.Format(d, 7)]; values != nil {
						v.SetVec(i, values[k])
					}
				}
				weight := mat.Dot(v, v)
				energy := mat.Inner(v, h, v) / weight
				e.expect("the energy", 1e-10, []float64{*state.WrittenEnergy, w.header["written_energies:"][k], state.WrittenWeight}, energy, energy, weight)
				if c.cut > 0 && state.S2 != nil {
					e.expect("S²", 1e-11, []float64{mat.Inner(v, s2, v) / weight}, spin.Squared(spin.Multiplicity(*state.S2, 3-c.beta)))
				}
				if c.cut > 0 && (weight > 0.9999 || weight < 0.5) {
					t.Errorf("state %d keeps the weight %v", k, weight)
				}
			}
		})
	}
}

func TestOperatorsAreContractedWithTheDensities(t *testing.T) {
	const n = 6
	problem, random := moleculeToExport(t, reference.Random{Orbitals: n}, 3, 3), rand.New(rand.NewPCG(1, 2))
	var text strings.Builder
	matrices := make([][n][n]float64, 3)
	for i := range matrices {
		fmt.Fprintf(&text, "%c\n0.5 0 0 0 0\n", "xyz"[i])
		for pq := range n * n {
			matrices[i][pq/n][pq%n] = random.NormFloat64()
			fmt.Fprintln(&text, matrices[i][pq/n][pq%n], 1+pq/n, 1+pq%n)
		}
	}
	e := solveAndExport(t, problem, Settings{States: 3, Multiplicity: 1, Frozen: 1, Tolerance: 1e-10, Operators: fileWith(t, text.String())}, "")
	contract := func(matrix [n][n]float64, density []float64) (sum float64) {
		for i, value := range density {
			sum += value * matrix[e.Sector.Active[i%(n-1)]-1][e.Sector.Active[i/(n-1)]-1]
		}
		return sum
	}
	for k, state := range e.States {
		squared, core := 0.0, e.Sector.Frozen[0]-1
		for i, o := range state.Operators {
			e.expect(o.Name, 1e-12, []float64{o.Value}, 0.5+2*matrices[i][core][core]+contract(matrices[i], e.array("rdm1", k, 1, 2)))
			if k > 0 {
				e.expect("a transition", 1e-12, []float64{o.Transition}, contract(matrices[i], e.array("trans_rdm1_0", k, 1, 2)))
			}
			squared += o.Transition * o.Transition
		}
		e.expect("the strength", 1e-12, []float64{*state.OscillatorStrength, float64(len(state.Operators))}, 2.0/3*state.Excitation*squared, 3)
	}
}

func TestPropertiesReplaceThoseOfEarlierRuns(t *testing.T) {
	e := solveAndExport(t, moleculeToExport(t, reference.Random{Orbitals: 4}, 2, 2), Settings{States: 3}, "")
	for _, name := range []string{"rdm1_mine.npy", "trans_rdm1_10_11.npy"} {
		e.must(os.WriteFile(filepath.Join(e.settings.Properties, name), nil, 0o600))
	}
	unrestricted := moleculeToExport(t, reference.Random{Orbitals: 4, Unrestricted: true}, 2, 2)
	result, err := Solve(t.Context(), unrestricted, Settings{States: 2, Properties: e.settings.Properties})
	e.must(err)
	entries, err := os.ReadDir(e.settings.Properties)
	e.must(err)
	var names []string
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	if want := []string{"rdm1_mine.npy", "rdm1s_0.npy", "rdm1s_1.npy", "trans_rdm1s_0_1.npy"}; !slices.Equal(names, want) {
		t.Errorf("got %v, want %v", names, want)
	}
	if !strings.Contains(strings.Join(result.Notes, ""), "only by spin") {
		t.Errorf("no note among %q tells of the missing files", result.Notes)
	}
}

// matrixToExport returns a random band matrix, as a problem and in dense form.
func matrixToExport[T ham.Scalar](t *testing.T, n int) (*Problem, [][]complex128) {
	random, full := rand.New(rand.NewPCG(1, 2)), make([][]complex128, n)
	var lower []ham.Entry[T]
	for i := range n {
		full[i] = make([]complex128, n)
		for j := max(i-3, 0); j <= i; j++ {
			value := complex(random.NormFloat64(), random.NormFloat64())
			if !linalg.IsComplex[T]() || i == j {
				value = complex(real(value), 0)
			}
			full[j][i], full[i][j] = cmplx.Conj(value), value
			lower = append(lower, ham.Entry[T]{Row: i, Column: j, Value: linalg.FromParts[T](real(value), imag(value))})
		}
	}
	sparse, err := ham.NewSparse(n, lower)
	if err != nil {
		t.Fatal(err)
	}
	problem, err := NewMatrix[T]("", sparse)
	if err != nil {
		t.Fatal(err)
	}
	return problem, full
}

func TestWavefunctionsOfMatricesAreEigenvectors(t *testing.T) {
	for parts, build := range map[int]func(*testing.T, int) (*Problem, [][]complex128){1: matrixToExport[float64], 2: matrixToExport[complex128]} {
		problem, full := build(t, 100)
		e := solveAndExport(t, problem, Settings{States: 2, Space: SpaceAuto, Tolerance: 1e-11}, "states.txt")
		w := e.wavefunction()
		for k, state := range e.States {
			at := func(name string) complex128 {
				var both [2]float64
				if values := w.values[name]; values != nil {
					copy(both[:parts], values[k*parts:])
				}
				return complex(both[0], both[1])
			}
			for i, row := range full {
				residual := complex(-state.Energy, 0) * at(strconv.Itoa(i+1))
				for j, element := range row {
					residual += element * at(strconv.Itoa(j+1))
				}
				e.expect("a row of the eigenvalue equation", 1e-5, []float64{cmplx.Abs(residual)}, 0)
			}
			for _, d := range state.Leading {
				e.expect("a leading component", 1e-12, []float64{real(at(d.Occupation)), imag(at(d.Occupation))}, d.Coefficient, d.Imaginary)
			}
		}
	}
}

func TestExportsAreRefusedAtTheStart(t *testing.T) {
	directory := t.TempDir()
	file := filepath.Join(directory, "file")
	if err := os.WriteFile(file, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	small := moleculeToExport(t, reference.Random{Orbitals: 2}, 1, 1)
	matrix, _ := matrixToExport[float64](t, 3)
	wide, err := NewHubbard(ham.Hubbard{Width: 100, Height: 1, T: 1, U: 4}, 2, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		problem  *Problem
		settings Settings
		cause    string
	}{
		{matrix, Settings{Properties: directory}, "do not apply to a plain matrix"},
		{small, Settings{TwoParticle: true}, "need a directory"},
		{small, Settings{Properties: file}, "cannot make the directory " + file},
		{small, Settings{Wavefunction: directory}, "cannot write " + directory},
		{small, Settings{Wavefunction: file, WavefunctionCut: math.NaN()}, "cut NaN"},
		{wide, Settings{Properties: directory, TwoParticle: true, MaxMemory: 2 << 30}, "cap of 2.0 GiB is too small"},
	} {
		c.settings.Progress = func(Progress) { t.Errorf("the run began despite %q", c.cause) }
		_, err := Solve(t.Context(), c.problem, c.settings)
		expectCause(t, err, c.cause)
	}
}

func TestThreeParticleMatricesAreThoseOfTheDenseReference(t *testing.T) {
	problem := moleculeToExport(t, reference.Random{Orbitals: 5}, 3, 2)
	e := solveAndExport(t, problem, Settings{States: 2, Tolerance: 1e-11, StartSize: 10, Orbitals: OrbitalsNatural, ThreeParticle: true}, "")
	basis := reference.NewBasis(e.plan.Targets[0].Sector)
	e.expect("rdm3", 1e-4, e.array("rdm3", 1, 1, 6), basis.ThreeRDM(basis.States(2)[1].Vector, false)...)
	_, err := Solve(t.Context(), fileToExport(t, "../examples/molecules/h2o_ccpvdz"), Settings{Properties: t.TempDir(), ThreeParticle: true, MaxMemory: 1 << 30})
	expectCause(t, err, "needs at least 2.")
}
