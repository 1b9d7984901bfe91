package bench

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/display/figure"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/operator/columns"
)

// exactResidual is the residual norm of the eigenpairs that errors are measured
// from. Their eigenvalues are right to about its square.
const exactResidual = 1e-6

// eigenpairs converges the lowest eigenpairs by preconditioned LOBPCG. Spare vectors
// speed up the last pair, and noise in the start lets no symmetry hide a state.
func (e *experiment) eigenpairs(ctx context.Context, a ham.Operator[float64], wanted, spare int) (*lobpcg, error) {
	const maxSteps = 1000
	units, _ := columns.Units(columns.NewMatrix(a), wanted+spare)
	start, shift := denseStart(a, units)
	random := rand.New(rand.NewPCG(1, 1))
	for i := range start.Data {
		start.Data[i] += 0.1 * random.NormFloat64() / math.Sqrt(float64(start.Rows))
	}
	l, err := newLOBPCG(ctx, e.pool, a, start, shift)
	for i := range a.Dimension() {
		l.diagonal = append(l.diagonal, a.Diagonal(i)-shift)
	}
	for step := 0; err == nil && step < maxSteps; step++ {
		if err = l.step(ctx); err == nil && slices.Max(l.residuals[:wanted]) < exactResidual {
			return l, nil
		}
	}
	if err == nil {
		err = errors.New("bench: the exact eigenpairs did not converge")
	}
	return nil, err
}

// denseStart returns a start as dense vectors, and the diagonal element of its first row.
func denseStart(a ham.Operator[float64], start columns.Rows[columns.Number, float64]) (linalg.Matrix[float64], float64) {
	x := linalg.New[float64](a.Dimension(), start.Values.Cols)
	for i, key := range start.Keys {
		copy(x.Row(int(key[0])), start.Values.Row(i))
	}
	return x, a.Diagonal(int(start.Keys[0][0]))
}

// reachingUnits returns the paper's start, the unit vectors of the lowest diagonal
// elements, but skips a row that adds nothing to their projection on the wanted
// eigenvectors. By symmetry, no method would find every state from such a start.
func reachingUnits(a ham.Operator[float64], vectors linalg.Matrix[float64]) (start columns.Rows[columns.Number, float64], skipped int) {
	const candidates, negligible = 2000, 1e-4
	start.Values = linalg.New[float64](smallStates, smallStates)
	var reached [][]float64 // orthonormal
	for _, key := range columns.NewMatrix(a).Lowest(candidates) {
		row := slices.Clone(vectors.Row(int(key[0]))[:smallStates])
		for _, direction := range reached {
			floats.AddScaled(row, -floats.Dot(direction, row), direction)
		}
		if floats.Norm(row, 2) < negligible {
			skipped++
			continue
		}
		floats.Scale(1/floats.Norm(row, 2), row)
		start.Values.Set(len(reached), len(reached), 1)
		if start.Keys, reached = append(start.Keys, key), append(reached, row); len(reached) == smallStates {
			break
		}
	}
	return start, skipped
}

// negated is -A, whose lowest eigenvalue gives the largest of A.
type negated struct{ ham.Operator[float64] }

func (a negated) Diagonal(j int) float64 { return -a.Operator.Diagonal(j) }

func (a negated) Column(j int, rows []int, values []float64) ([]int, []float64) {
	first := len(values)
	rows, values = a.Operator.Column(j, rows, values)
	floats.Scale(-1, values[first:])
	return rows, values
}

// magnitudeChart draws the sorted magnitudes of the elements of the eigenvectors,
// down to where they are no better than the residual allows.
func magnitudeChart(name string, exact *lobpcg) figure.Chart {
	chart := figure.Chart{
		Title: name, X: figure.Axis{Label: "Rank of the element", Log: true}, Y: figure.Axis{Label: "Magnitude", Log: true},
	}
	n := exact.basis.Rows
	sizes := make([]float64, n)
	for l := range smallStates {
		for i := range sizes {
			sizes[i] = math.Abs(exact.basis.At(i, l))
		}
		slices.Sort(sizes)
		series := figure.Series{Name: stateName(l), Colour: l}
		for rank := 1; rank <= n && sizes[n-rank] > exactResidual/100; rank += 1 + rank/50 {
			series.Points = append(series.Points, figure.Point{X: float64(rank), Y: sizes[n-rank]})
		}
		chart.Series = append(chart.Series, series)
	}
	chart.Series = append(chart.Series, figure.Series{
		Name: "Compression threshold", Style: figure.Dashed, Colour: smallStates,
		Points: []figure.Point{{X: 1, Y: smallEpsilon}, {X: float64(n), Y: smallEpsilon}},
	})
	return chart
}
