package fcidump

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
)

// The values of Options.Indices.
const (
	spatialIndices = "spatial"
	spinIndices    = "spin"
	generalIndices = "general"
)

// Values of hiddenOverlap.
const (
	sureOverlap     = 0.9 // neighbouring sites of a semi-empirical model stay below it
	doubtfulOverlap = 0.5
)

// settleIndices turns a molecule that was read as restricted into what its indices
// stand for, and returns the name of its layout.
func (b *body) settleIndices(m *ham.Molecule) (string, error) {
	indices := b.options.Indices
	switch {
	case b.layout != restricted && (indices == generalIndices || indices == spinIndices && b.layout != interleaved):
		return "", fmt.Errorf("--indices %s does not apply: the file is %v", indices, b.layout)
	case b.layout != restricted:
		return b.layout.String(), nil
	case indices == "" && b.declaredIndices != "":
		indices = b.declaredIndices
	case indices == "" && b.contradiction != nil:
		var err error
		if indices, err = b.indicesDespiteUHF(m); err != nil {
			return "", err
		}
	case indices == "":
		indices = b.recogniseIndices(m)
	}
	if indices == spatialIndices {
		return restricted.String(), nil
	}
	if b.blocksDeclared {
		b.distrustLabels(m)
	}
	if m.Electrons > b.orbitals {
		return "", fmt.Errorf("NELEC=%d electrons do not fit in %d spin orbitals", m.Electrons, b.orbitals)
	}
	if indices == generalIndices {
		b.note("each index is a spin orbital of no definite spin: the states of every MS2 are searched together, and every electron is shown as alpha")
		makeGeneral(m)
		return "general spin orbitals", nil
	}
	members := splitBySpin(m.Integrals)
	if members == nil {
		return "", errors.New("the indices are not alpha and beta spin orbitals in equal numbers: an integral flips a spin; if the spins are mixed, give --indices general")
	}
	return "alpha and beta spin orbitals", b.separateSpins(m, members)
}

// recogniseIndices tells spin orbitals from spatial ones by the integrals. No key does:
// block2 writes IGENERAL=1 for both.
func (b *body) recogniseIndices(m *ham.Molecule) string {
	in := m.Integrals
	if m.Electrons > in.Orbitals {
		return spatialIndices
	}
	overlap, paired := hiddenOverlap(in), hasSpinPairs(in)
	if !paired && overlap < doubtfulOverlap {
		return spatialIndices
	}
	split, molecular := splitBySpin(in) != nil, b.two[alphaAlpha].repulsion(chemists) == likeCoulomb
	oneSpin := m.MS2 == m.Electrons // the usual way to make a spatial solver take spin orbitals
	switch {
	case molecular && (paired || split && overlap >= sureOverlap):
		b.note("the indices are read as spin orbitals, since orbitals in the same place have no exchange integral; --indices spatial overrides this")
		if split && !oneSpin {
			return spinIndices
		}
		return generalIndices
	case oneSpin:
	case paired || split || molecular && overlap >= sureOverlap && in.Mixed.Fold() == ham.EightFold:
		b.note("the indices are read as spatial orbitals, but may be spin orbitals, since orbitals in the same place have no exchange integral: " +
			"settle it with --indices spatial, spin or general")
	}
	return spatialIndices
}

// hiddenOverlap returns the largest |(pp|qq)| / √((pp|pp)(qq|qq)) of two orbitals that
// have no exchange integral. It is 1 for equal densities, which only a difference in
// spin can keep from exchanging.
func hiddenOverlap(in *ham.Integrals) (largest float64) {
	const negligible = 1e-4 // of (pp|qq)
	two := in.Mixed
	for p := range in.Orbitals {
		for q := range p {
			coulomb := math.Abs(two.At(p, p, q, q))
			if coulomb > noise && math.Abs(two.At(p, q, q, p)) <= negligible*coulomb {
				largest = max(largest, coulomb/math.Sqrt(math.Abs(two.At(p, p, p, p)*two.At(q, q, q, q))))
			}
		}
	}
	return largest
}

// hasSpinPairs reports whether a random potential, Σ c(r,s) (pq|rs), has each of its
// eigenvalues twice. A potential does not see spin, so that holds however the spins are
// mixed, while over spatial orbitals no symmetry is left to pair them.
func hasSpinPairs(in *ham.Integrals) bool {
	n := in.Orbitals
	if n%2 != 0 {
		return false
	}
	if paired, _ := potentialIsPaired(in, 1); !paired { // which is quick
		return false
	}
	paired, spread := potentialIsPaired(in, n)
	return paired && spread > noise
}

// potentialIsPaired sums over s = r and s = 0 for the first terms values of r. It also
// returns the range of the eigenvalues.
func potentialIsPaired(in *ham.Integrals, terms int) (paired bool, spread float64) {
	const resolution = 1e-5 // of that range
	n, two := in.Orbitals, in.Mixed
	potential, random := linalg.New[float64](n, n), rand.New(rand.NewPCG(1, 2))
	for r := range terms {
		for _, s := range [2]int{r, 0} {
			c := random.NormFloat64()
			for p := 0; p < n && !two.Empty(r, s); p++ {
				for q := p; q < n; q++ {
					potential.Data[p*n+q] += c * (two.At(r, s, p, q) + two.At(r, s, q, p))
				}
			}
		}
	}
	values, _, err := linalg.Eigen(potential)
	if err != nil { // the sums have overflowed
		return false, 0
	}
	spread = values[n-1] - values[0]
	for i := 0; i < n; i += 2 {
		if values[i+1]-values[i] > resolution*max(spread, noise) {
			return false, spread
		}
	}
	return true, spread
}

// splitBySpin returns the alpha and the beta spin orbitals, or nil if there are no
// two halves between which the integrals move no electron. The first orbital is alpha.
func splitBySpin(in *ham.Integrals) [][]int {
	n, linked := in.Orbitals, linkedToFirst(in)
	for _, isAlpha := range []func(int) bool{
		func(p int) bool { return p%2 == 0 },
		func(p int) bool { return p < n/2 },
		func(p int) bool { return slices.Contains(linked, p) },
	} {
		var alpha, beta []int
		for p := range n {
			if isAlpha(p) {
				alpha = append(alpha, p)
			} else {
				beta = append(beta, p)
			}
		}
		if len(alpha) == len(beta) && !movesBetween(in, alpha, beta) {
			return [][]int{alpha, beta}
		}
	}
	return nil
}

// linkedToFirst returns the orbitals that hopping and exchange connect with the first.
func linkedToFirst(in *ham.Integrals) []int {
	n, linked := in.Orbitals, []int{0}
	for i := 0; i < len(linked); i++ {
		for q := range n {
			p := linked[i]
			if max(math.Abs(in.One[ham.Alpha][p*n+q]), math.Abs(in.Mixed.At(p, q, q, p))) > noise && !slices.Contains(linked, q) {
				linked = append(linked, q)
			}
		}
	}
	return linked
}

func movesBetween(in *ham.Integrals, alpha, beta []int) bool {
	n := in.Orbitals
	for _, p := range alpha {
		for _, q := range beta {
			if math.Abs(in.One[ham.Alpha][p*n+q]) > noise {
				return true
			}
			for rs := 0; rs < n*n && !in.Mixed.Empty(p, q); rs++ {
				if math.Abs(in.Mixed.At(p, q, rs/n, rs%n)) > noise {
					return true
				}
			}
		}
	}
	return false
}
