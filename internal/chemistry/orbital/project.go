package orbital

import (
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Expansion is a short list of determinants, with a row of coefficients for each.
type Expansion[B det.Bits] struct {
	Determinants []det.Det[B]
	Coefficients linalg.Matrix[float64]
}

// Project returns the coefficients of an expansion on determinants of other orbitals.
// Overlap(p, q) is that of the expansion's orbital p with the other orbital q; two
// strings overlap by the determinant of those of their orbitals.
func Project[B det.Bits](pool *parallel.Pool, from Expansion[B], overlap func(p, q int) float64, onto []det.Det[B]) linalg.Matrix[float64] {
	sources, sourceNumbers := strings(from.Determinants)
	targets, targetNumbers := strings(onto)
	overlaps := make([][]float64, len(targets))
	pool.Run(len(targets), func(_, t int) {
		target := targets[t]
		overlaps[t] = make([]float64, len(sources))
		work := make([]float64, len(target)*len(target))
		for s, source := range sources {
			if len(source) != len(target) { // of the other spin
				continue
			}
			for i, p := range source {
				for j, q := range target {
					work[i*len(target)+j] = overlap(p, q)
				}
			}
			overlaps[t][s] = determinant(work, len(target))
		}
	})
	result := linalg.New[float64](len(onto), from.Coefficients.Cols)
	pool.Run(len(onto), func(_, i int) {
		alphas, betas := overlaps[targetNumbers[i][0]], overlaps[targetNumbers[i][1]]
		for j, numbers := range sourceNumbers {
			if factor := alphas[numbers[0]] * betas[numbers[1]]; factor != 0 {
				linalg.AddScaled(result.Row(i), factor, from.Coefficients.Row(j))
			}
		}
	})
	return result
}

// strings returns the orbitals of each distinct string, and the two strings of each
// determinant.
func strings[B det.Bits](determinants []det.Det[B]) (orbitals [][]int, numbers [][2]int32) {
	table := sparsevec.NewTable[B](nil)
	numbers = make([][2]int32, len(determinants))
	for i, d := range determinants {
		for spin, s := range [2]B{d.Alpha, d.Beta} {
			number, _ := table.Insert(s)
			numbers[i][spin] = int32(number)
		}
	}
	orbitals = make([][]int, len(table.Keys()))
	for i, s := range table.Keys() {
		orbitals[i] = det.Occupied(make([]int, 0, det.Count(s)), s)
	}
	return orbitals, numbers
}

// determinant destroys the n×n matrix a. It is plain elimination, as these matrices
// are tiny, many, and mostly singular by symmetry.
func determinant(a []float64, n int) float64 {
	product := 1.0
	for k := range n {
		pivot := k
		for i := k + 1; i < n; i++ {
			if math.Abs(a[i*n+k]) > math.Abs(a[pivot*n+k]) {
				pivot = i
			}
		}
		if a[pivot*n+k] == 0 {
			return 0
		}
		if pivot != k {
			product = -product
			for j := k; j < n; j++ {
				a[k*n+j], a[pivot*n+j] = a[pivot*n+j], a[k*n+j]
			}
		}
		product *= a[k*n+k]
		for row := range slices.Chunk(a[(k+1)*n:], n) {
			for j, factor := k+1, row[k]/a[k*n+k]; factor != 0 && j < n; j++ {
				row[j] -= factor * a[k*n+j]
			}
		}
	}
	return product
}
