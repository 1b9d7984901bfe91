package figure

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/display/report"
	"github.com/wtpm-fci/wtpm/internal/space"
)

// follow returns the curve of each state of some runs, which are in the order of a scan. A state goes on with the
// curve of the one in the run before that has its symmetry and overlaps most with it, or else begins another.
func follow(runs []*report.Record) [][]int {
	curves, count := make([][]int, len(runs)), 0
	if !slices.ContainsFunc(runs, func(r *report.Record) bool { return !numbered(r) }) {
		for i, r := range runs {
			curves[i] = r.Curves
		}
		return curves
	}
	for i, r := range runs {
		curves[i] = slices.Repeat([]int{-1}, len(r.States))
		if i > 0 {
			for _, pair := range pairings(runs[i-1], r) {
				if curve := curves[i-1][pair.before]; curves[i][pair.after] < 0 && !slices.Contains(curves[i], curve) {
					curves[i][pair.after] = curve
				}
			}
		}
		for n, curve := range curves[i] {
			if curve < 0 {
				curves[i][n], count = count, count+1
			}
		}
	}
	return curves
}

// numbered reports whether a run comes from a scan that has followed its states.
func numbered(r *report.Record) bool {
	return len(r.Curves) == len(r.States) && slices.Min(r.Curves) >= 0
}

type pairing struct {
	before, after int
	overlap       float64
}

// pairings lists the pairs of states that have one symmetry, the likeliest first. Ranks decide among equals.
func pairings(before, after *report.Record) (pairs []pairing) {
	for j, a := range before.States {
		for k, b := range after.States {
			spins := [2]string{report.Spin(&before.Result, j), report.Spin(&after.Result, k)}
			if a.Irrep == b.Irrep && (spins[0] == spins[1] || slices.Contains(spins[:], "mixed")) {
				pairs = append(pairs, pairing{j, k, math.Round(100 * overlap(components(before, j), components(after, k)))})
			}
		}
	}
	slices.SortStableFunc(pairs, func(a, b pairing) int { return cmp.Compare(b.overlap, a.overlap) })
	return pairs
}

// components returns the leading coefficients of a state, with the orbitals in the order of their labels: those
// of different irreps change places along a curve.
func components(r *report.Record, state int) map[string]float64 {
	var labels []string
	if r.Sector != nil {
		labels = r.Sector.Labels
	}
	all := map[string]float64{}
	for _, d := range r.States[state].Leading {
		name, order := []byte(d.Occupation), space.UpTo(len(d.Occupation))
		if len(labels) == len(order) {
			slices.SortStableFunc(order, func(p, q int) int { return cmp.Compare(labels[p], labels[q]) })
		}
		passed := 0
		for i, p := range order {
			name[i] = d.Occupation[p]
			for _, q := range order[:i] {
				if both := strings.IndexByte("0ab2", name[i]) & strings.IndexByte("0ab2", d.Occupation[q]); q > p && (both == 1 || both == 2) {
					passed++
				}
			}
		}
		all[string(name)] = det.Sign(passed) * d.Coefficient
	}
	return all
}

// overlap returns the cosine between two lists. The orbitals' signs are arbitrary, so only determinants with the same open
// shells have a known relative sign.
func overlap(a, b map[string]float64) (total float64) {
	sums, norms := map[string]float64{}, [2]float64{}
	for i, list := range [2]map[string]float64{a, b} {
		for _, name := range slices.Sorted(maps.Keys(list)) {
			if norms[i] += list[name] * list[name]; i == 0 {
				sums[openShells.Replace(name)] += a[name] * b[name]
			}
		}
	}
	for _, sum := range sums {
		total += math.Abs(sum)
	}
	return total / max(math.Sqrt(norms[0]*norms[1]), math.SmallestNonzeroFloat64)
}

var openShells = strings.NewReplacer("2", "0", "b", "a")
