package fcidump

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
)

// A spinor holds an orbital's values on a ring of points, for each spin. The integrals
// of these tests are sums over that ring with a softened Coulomb law.
type spinor [2][points]complex128

const points = 12

// realSpinors returns orthonormal random orbitals of one spin.
func realSpinors(count, spin int, seed uint64) []spinor {
	random, all := rand.New(rand.NewPCG(seed, 5)), make([]spinor, count)
	for p := range all {
		for x := range points {
			all[p][spin][x] = complex(random.NormFloat64(), 0)
		}
		for q := range p {
			all[p] = combine(1, all[p], -overlap(all[q], all[p]), all[q])
		}
		all[p] = combine(1/math.Sqrt(overlap(all[p], all[p])), all[p], 0, all[p])
	}
	return all
}

// ringWaves returns orbitals of angular momentum 0, 0, 1 and -1, whose integrals are 4-fold.
func ringWaves() []spinor {
	all := make([]spinor, 4)
	for x := range points { // two rings of six, one inside the other
		angle, radial := 2*math.Pi*float64(x/2)/6, [2]float64{0.6, 0.8}
		for p, value := range []complex128{
			complex(radial[x%2], 0), complex(radial[1-x%2]*float64(1-2*(x%2)), 0),
			cmplx.Rect(radial[x%2], angle), cmplx.Rect(radial[x%2], -angle),
		} {
			all[p][0][x] = value / complex(math.Sqrt(6), 0)
		}
	}
	return all
}

func combine(a float64, f spinor, b float64, g spinor) (sum spinor) {
	for i := range 2 * points {
		sum[i%2][i/2] = complex(a, 0)*f[i%2][i/2] + complex(b, 0)*g[i%2][i/2]
	}
	return sum
}

func density(f, g spinor, x int) complex128 {
	return cmplx.Conj(f[0][x])*g[0][x] + cmplx.Conj(f[1][x])*g[1][x]
}

func overlap(f, g spinor) (sum float64) {
	for x := range points {
		sum += real(density(f, g, x))
	}
	return sum
}

func oneBody(f, g spinor) (sum float64) {
	for x := range points {
		sum -= float64(2+x%2) * real(density(f, g, x))
	}
	return sum
}

func twoBody(f, g, u, v spinor) (sum float64) {
	place := func(x int) complex128 { return cmplx.Rect(float64(1+x%2), 2*math.Pi*float64(x/2)/6) }
	for i := range points * points {
		x, y := i/points, i%points
		sum += real(density(f, g, x)*density(u, v, y)) / math.Hypot(cmplx.Abs(place(x)-place(y)), 0.5)
	}
	return sum
}

// integralsOf returns the Hamiltonian of the orbitals of each spin, with no file between.
func integralsOf(alpha, beta []spinor) *ham.Integrals {
	n := len(alpha)
	in := &ham.Integrals{Orbitals: n, Core: modelCore, Mixed: ham.NewTensor(n, ham.FourFold)}
	for spin, o := range [2][]spinor{alpha, beta} {
		in.One[spin], in.Same[spin] = make([]float64, n*n), ham.NewTensor(n, ham.FourFold)
		for x := range quadruples(n) {
			in.One[spin][x[0]*n+x[1]] = oneBody(o[x[0]], o[x[1]])
			in.Same[spin].Set(x[0], x[1], x[2], x[3], twoBody(o[x[0]], o[x[1]], o[x[2]], o[x[3]]))
			in.Mixed.SetOrdered(x[0], x[1], x[2], x[3], twoBody(alpha[x[0]], alpha[x[1]], beta[x[2]], beta[x[3]]))
		}
	}
	return in
}

// textOf writes the non-zero integrals (pq|rs) that are listed, with their indices as in pattern.
func textOf(orbitals []spinor, keys, pattern string, listed listing) string {
	var out strings.Builder
	fmt.Fprintf(&out, "&FCI NORB=%d,%s /\n", len(orbitals), keys)
	for x := range quadruples(len(orbitals)) {
		if value := twoBody(orbitals[x[0]], orbitals[x[1]], orbitals[x[2]], orbitals[x[3]]); listed(x, true) && math.Abs(value) > 1e-14 {
			fmt.Fprint(&out, value)
			for _, letter := range pattern {
				fmt.Fprint(&out, " ", x[letter-'p']+1)
			}
			out.WriteByte('\n')
		}
	}
	for p := range orbitals {
		for q := range p + 1 {
			fmt.Fprintln(&out, oneBody(orbitals[p], orbitals[q]), p+1, q+1, 0, 0)
		}
	}
	fmt.Fprintln(&out, modelCore, 0, 0, 0, 0)
	return out.String()
}

// spectrum returns every energy of the electrons, at each of the values of MS2.
func spectrum(in *ham.Integrals, electrons int, ms2 ...int) (energies []float64) {
	for _, m := range ms2 {
		sector := ham.Sector{Integrals: in, Symmetry: det.NoSymmetry(in.Orbitals), Electrons: [2]int{(electrons + m) / 2, (electrons - m) / 2}}
		for _, state := range reference.NewBasis(sector).States(1000) {
			energies = append(energies, state.Energy)
		}
	}
	slices.Sort(energies)
	return energies
}

// expectMeaning checks a file's spectrum, and that its dialect or a note has the phrase.
func expectMeaning(t *testing.T, name string, file *File, want []float64, phrase string) {
	t.Helper()
	m := file.Molecule
	if err := m.Integrals.Validate(); err != nil {
		t.Errorf("%s: %v", name, err)
	}
	if got := spectrum(m.Integrals, m.Electrons, m.MS2); !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-10 }) {
		t.Errorf("%s: got energies %.6f, want %.6f", name, got, want)
	}
	if said := fmt.Sprint(file.Dialect, file.Notes); !strings.Contains(said, phrase) {
		t.Errorf("%s: no %q in %s", name, phrase, said)
	}
}

func expectRefusal(t *testing.T, text string, options Options, cause string) {
	t.Helper()
	if _, err := Read(strings.NewReader(text), "f", options); err == nil || !strings.Contains(err.Error(), cause) {
		t.Errorf("got %v, want %q", err, cause)
	}
}

func interleave(alpha, beta []spinor) (all []spinor) {
	for p := range alpha {
		all = append(all, alpha[p], beta[p])
	}
	return all
}

func TestOrderIsRecognised(t *testing.T) {
	molecule, waves := realSpinors(4, 0, 1), ringWaves()
	for name, c := range map[string]struct {
		orbitals []spinor
		listed   listing
	}{
		"every order":      {molecule, everyOrder},
		"lower pairs":      {molecule, lowerPairs},
		"lower once":       {molecule, lowerOnce},
		"complex orbitals": {waves, everyOrder},
	} {
		want := spectrum(integralsOf(c.orbitals, c.orbitals), 3, 1)
		for order, pattern := range map[string]string{"chemists": "pqrs", "physicists": "prqs", "openfermion": "prsq"} {
			text, words := textOf(c.orbitals, "NELEC=3,MS2=1", pattern, c.listed), strings.TrimPrefix(orderNamed(order).words, chemists.words)
			found, told := read(t, text, Options{}), read(t, text, Options{Order: order})
			expectMeaning(t, name+", found "+order, found, want, words)
			expectMeaning(t, name+", told "+order, told, want, words)
			if (found.Notes == nil) != (order == "chemists") || told.Notes != nil {
				t.Errorf("%s, %s: notes %q and %q", name, order, found.Notes, told.Notes)
			}
		}
	}
}

func TestOrderOfUnrestrictedFiles(t *testing.T) {
	alpha, beta := realSpinors(3, 0, 1), realSpinors(3, 1, 2)
	want := spectrum(integralsOf(alpha, beta), 3, 1)
	text := textOf(interleave(alpha, beta), "NELEC=3,MS2=1,UHF=T", "prqs", everyOrder)
	expectMeaning(t, "recognised", read(t, text, Options{}), want, "physicists")
	expectMeaning(t, "told", read(t, text, Options{Order: "physicists"}), want, "physicists")
}

func TestAntisymmetrisedIntegralsAreRefused(t *testing.T) {
	text := lines(head2 + "0.6 1 2 1 2; -0.6 1 2 2 1; -0.6 2 1 1 2; 0.6 2 1 2 1; -1 1 1 0 0; -1 2 2 0 0; 0 0 0 0 0")
	expectRefusal(t, text, Options{}, "antisymmetrised")
	if got := read(t, text, Options{Order: "chemists"}).Molecule.Integrals.Mixed.At(0, 1, 1, 0); got != -0.6 {
		t.Errorf("(12|21) is %v", got)
	}
}

func TestSpinOrbitalsAreRecognised(t *testing.T) {
	alpha, beta := realSpinors(3, 0, 1), realSpinors(3, 1, 1)
	turned, leaning := slices.Clone(beta), slices.Clone(beta)
	turned[0], turned[2] = combine(0.6, beta[0], 0.8, beta[2]), combine(0.8, beta[0], -0.6, beta[2])
	leaning[2] = realSpinors(4, 1, 1)[3] // an active space of UHF orbitals, whose spins span different spaces
	mixed := interleave(alpha, beta)
	for i := range 12 {
		p, q := i%6, (i+1+i/6)%6
		mixed[p], mixed[q] = combine(0.6, mixed[p], 0.8, mixed[q]), combine(0.8, mixed[p], -0.6, mixed[q])
	}
	in := integralsOf(alpha, beta)
	doublets, all := spectrum(in, 3, 1), spectrum(in, 3, -3, -1, 1, 3)
	for name, c := range map[string]struct {
		orbitals      []spinor
		keys, pattern string
		want          []float64
		restricted    bool
	}{
		"alternating":     {interleave(alpha, beta), "MS2=1,IGENERAL=1", "pqrs", doublets, true},
		"in halves":       {slices.Concat(alpha, beta), "MS2=1", "pqrs", doublets, true},
		"shuffled":        {[]spinor{alpha[0], beta[1], beta[0], alpha[1], beta[2], alpha[2]}, "MS2=1", "pqrs", doublets, false},
		"unrestricted":    {interleave(alpha, turned), "MS2=1", "pqrs", doublets, false},
		"active space":    {interleave(alpha, leaning), "MS2=1", "pqrs", spectrum(integralsOf(alpha, leaning), 3, 1), false},
		"physicists'":     {interleave(alpha, beta), "MS2=1", "prqs", doublets, true},
		"numeric UHF":     {interleave(alpha, turned), "MS2=1,UHF=1", "pqrs", doublets, false},
		"mixed spins":     {mixed, "MS2=0,IGENERAL=1", "pqrs", all, false},
		"TREL":            {interleave(alpha, beta), "TREL=.TRUE.", "pqrs", all, false},
		"all of one spin": {interleave(alpha, beta), "MS2=3", "pqrs", all, false},
	} {
		file := read(t, textOf(c.orbitals, "NELEC=3,"+c.keys, c.pattern, everyOrder), Options{})
		expectMeaning(t, name, file, c.want, "spin orbitals")
		if m := file.Molecule; m.Integrals.Restricted() != c.restricted || m.GeneralSpin != (len(c.want) == len(all)) {
			t.Errorf("%s: restricted %v, general %v", name, m.Integrals.Restricted(), m.GeneralSpin)
		}
	}

	text := textOf(mixed, "NELEC=3,MS2=1", "pqrs", everyOrder)
	expectRefusal(t, text, Options{Indices: "spin"}, "give --indices general")
	expectMeaning(t, "overridden", read(t, text, Options{Indices: "spatial"}), spectrum(integralsOf(mixed, mixed), 3, 1), "restricted")
	expectMeaning(t, "spatial", read(t, textOf(alpha, "NELEC=3,MS2=1,IGENERAL=1", "pqrs", everyOrder), Options{}), doublets, "complex orbitals[]")
}

func TestSpinOrbitalsKeepTheirLabels(t *testing.T) {
	const records = "1 1 1 4 4; 1 1 1 0 0; 2 2 2 0 0; 3 3 3 0 0; 4 4 4 0 0; 5 1 0 0 0; 6 2 0 0 0; 7 3 0 0 0; 8 4 0 0 0; 0 0 0 0 0"
	for labels, want := range map[string]string{
		"1,1,2,2": "[1 2] 2 [5 7] [2 0 0 4] 0",
		"1,2,2,1": "[1 2] 2 [5 7] [4 0 0 2] 1",
		"1,3,2,1": "[] 0 [5 7] [2 0 0 4] 0",
	} {
		m := read(t, lines("&FCI NORB=4 NELEC=2 ISYM=2 ORBSYM="+labels+" /; "+records), Options{Indices: "spin"}).Molecule
		if got := fmt.Sprint(m.Labels, m.Target, m.OrbitalEnergies, m.Integrals.One[ham.Beta], m.Integrals.Mixed.At(0, 0, 0, 0)); got != want {
			t.Errorf("%s: got %s, want %s", labels, got, want)
		}
	}
}

// TestModelsAreTakenAsWritten has models that resemble another order or spin orbitals.
func TestModelsAreTakenAsWritten(t *testing.T) {
	const (
		dimer = "-1 2 1 0 0; 0 0 0 0 0"
		pair  = "NORB=2 /; 4 1 1 1 1; 4 2 2 2 2; "
	)
	for text, note := range map[string]string{
		pair + dimer:                                           "",
		pair + "3.8 1 1 2 2; " + dimer:                         "",
		pair + "4 1 1 2 2; 4 1 2 1 2; " + dimer:                "",
		pair + "1 1 2 1 2; " + dimer:                           "--order physicists or --order chemists",
		pair + "1 1 1 2 2; 1.5 1 2 1 2; " + dimer:              "--order physicists or --order chemists",
		"NORB=2 /; -1 1 1 1 1; -1 1 2 1 2; " + dimer:           "",
		"NORB=2 /; 4 1 2 1 2; " + dimer:                        "--order physicists or --order chemists",
		"NORB=4 /; 4 1 1 1 1; -1 4 1 0 0; " + dimer:            "",
		pair + "4 1 1 2 2; 1 1 1 0 0; 0 0 0 0 0":               "--indices spatial, spin or general",
		"NORB=4 /; 4 1 1 3 3; 4 2 2 4 4; -1 4 3 0 0; " + dimer: "--indices spatial, spin or general",
	} {
		text = lines("&FCI NELEC=2 " + text)
		file, plain := read(t, text, Options{}), read(t, text, Options{Order: "chemists", Indices: "spatial"})
		expectMeaning(t, text, file, spectrum(plain.Molecule.Integrals, 2, 0), note)
		if (file.Notes == nil) != (note == "") || plain.Notes != nil {
			t.Errorf("%s: notes %q, and with both options %q", text, file.Notes, plain.Notes)
		}
	}
}

func TestPlaneWavesAreNotInPhysicistsOrder(t *testing.T) {
	var text strings.Builder
	text.WriteString("&FCI NORB=4,NELEC=2 /\n")
	for x := range quadruples(4) {
		if (x[0]+x[2])%4 == (x[1]+x[3])%4 {
			fmt.Fprintln(&text, 1, x[0]+1, x[1]+1, x[2]+1, x[3]+1)
		}
	}
	text.WriteString(lines("-2 1 1 0 0; 2 3 3 0 0; 0 0 0 0 0"))
	sites, err := ham.Hubbard{Width: 4, Height: 1, T: 1, U: 4}.SiteBasis()
	if err != nil {
		t.Fatal(err)
	}
	expectMeaning(t, "ring", read(t, text.String(), Options{}), spectrum(sites, 2, 0), "without (ji|kl)[]")
}

func TestCP2K(t *testing.T) {
	alpha, beta := realSpinors(3, 0, 1), realSpinors(3, 1, 2)
	const keys = "NELEC=3,MS2=2,ORBSYM=1,1,1,ISYM=0"
	expectMeaning(t, "restricted", read(t, textOf(alpha, keys, "pqrs", upperPairs), Options{}), spectrum(integralsOf(alpha, alpha), 3, 1), "multiplicity")
	text := strings.Replace(textOf(slices.Concat(alpha, beta), keys+",UHF=1", "pqrs", upperPairs), "NORB=6", "NORB=3", 1)
	expectMeaning(t, "unrestricted", read(t, text, Options{}), spectrum(integralsOf(alpha, beta), 3, 1), "beta indices above NORB")
	if ms2 := read(t, textOf(alpha, "NELEC=3,MS2=2,ISYM=1", "pqrs", upperPairs), Options{}).Molecule.MS2; ms2 != 2 {
		t.Errorf("another program's MS2=2 is read as %d", ms2)
	}
}

// TestNoOneElectronIntegrals reads two electrons in a pair of orbitals that only exchange.
func TestNoOneElectronIntegrals(t *testing.T) {
	file := read(t, lines(head2+"-0.25 1 1 2 2; -0.5 1 2 1 2; 1 0 0 0 0"), Options{})
	expectMeaning(t, "exchange", file, []float64{0.25, 0.5, 1.25, 1.5}, "no one-electron integrals")
	expectRefusal(t, lines(head2+"1 0 0 0 0; -0.25 1 1 2 2"), Options{}, "cut short")
}

func TestUnusedOrbitalDrawsANote(t *testing.T) {
	text := strings.Replace(textOf(realSpinors(3, 0, 1), "NELEC=2", "pqrs", lowerOnce), "NORB=3", "NORB=6", 1)
	if notes := read(t, text, Options{}).Notes; len(notes) != 1 || !strings.Contains(notes[0], "orbital 6 has no integrals") {
		t.Errorf("notes %q", notes)
	}
}

func TestRecordsOverruleTheHeadersLayout(t *testing.T) {
	alpha, beta := realSpinors(4, 0, 1), realSpinors(4, 1, 1)
	doublets := spectrum(integralsOf(alpha, beta), 3, 1)
	for name, c := range map[string]struct {
		orbitals   []spinor
		keys, says string
	}{
		"NWChem":                 {alpha, "MS2=1,IUHF=1", "no spin blocks"},
		"trexio_tools, spatial":  {alpha, "MS2=1,UHF=.TRUE.", "over spatial orbitals"},
		"trexio_tools, by spins": {slices.Concat(alpha, beta), "MS2=1,UHF=.TRUE.", "told by the integrals"},
		"DIRAC":                  {interleave(alpha, beta), "IUHF=1,ORBSYM=1,2,1,2,1,2,1,2,ISYM=2", "no spin blocks"},
	} {
		file := read(t, textOf(c.orbitals, "NELEC=3,"+c.keys, "pqrs", lowerOnce), Options{})
		expectMeaning(t, name, file, doublets, c.says)
	}
}

func TestNoiseIsJudgedByWhatItCanDo(t *testing.T) {
	text := func(other float64) string {
		return lines(fmt.Sprintf("&FCI NORB=2 NELEC=2 /; 1 1 1 1 1; 0.5 2 2 1 1; %v 1 1 2 2; 1 2 2 2 2; 1 1 1 0 0; 1 2 2 0 0; 0 0 0 0 0", other))
	}
	file := read(t, text(0.50002), Options{})
	if got := file.Molecule.Integrals.Mixed.At(0, 0, 1, 1); math.Abs(got-0.50001) > 1e-15 || !strings.Contains(fmt.Sprint(file.Notes), "can change an energy") {
		t.Errorf("(11|22) is %v, with the notes %q", got, file.Notes)
	}
	expectRefusal(t, text(0.502), Options{}, "transcorrelated or faulty")
}
