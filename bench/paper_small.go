package bench

import (
	"bytes"
	"compress/gzip"
	"context"
	_ "embed"
	"fmt"

	"github.com/wtpm-fci/wtpm/cd"
	"github.com/wtpm-fci/wtpm/gd"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/sector"
	"github.com/wtpm-fci/wtpm/internal/display/figure"
	"github.com/wtpm-fci/wtpm/internal/operator/columns"
)

// The settings of section 4.1.
const (
	smallStates    = 5
	smallTolerance = 1e-3

	// The paper leaves these open.
	smallEpsilon          = 1e-6 // the compression threshold
	smallMargin           = 0.5  // w_p - r_p
	maxIterations         = 500
	maxRelativeIterations = 50
)

// smallSystem is a matrix of section 4.1, with what the paper prints of it.
type smallSystem struct {
	name                string
	sector              ham.Sector
	dimension, elements int
	// published holds, for each method, the cells for error, iterations and steps.
	published      [4]string
	compareWeights bool
}

// The paper calls its small water STO-3G, but it is 3-21G with a frozen core. Psi4
// wrote this file from the input beside it.
//
//go:embed water/h2o_321g.fcidump.gz
var smallWaterFile []byte

func (e *experiment) smallWater() (ham.Sector, error) {
	if e.Water != "" {
		return e.molecule(e.Water)
	}
	text, err := gzip.NewReader(bytes.NewReader(smallWaterFile))
	if err != nil {
		return ham.Sector{}, err
	}
	return e.readMolecule(text, "h2o_321g", 1)
}

func (e *experiment) smallSystems() ([]smallSystem, error) {
	water, err := e.smallWater()
	if err != nil {
		return nil, err
	}
	// The paper gives neither U nor the momentum. This one has its dimension.
	hubbard, err := sector.ForHubbard(ham.Hubbard{Width: 4, Height: 4, T: 1, U: 4}, 8, []int{0, 2}, sector.Selection{})
	if err != nil {
		return nil, err
	}
	return []smallSystem{
		{"h2o", water, 61441, 25060625, [4]string{"8.7e-04|18|-", "3.0e-04|73|-", "4.9e-04|185|-", "3.9e-04|7|283111"}, true},
		{"ham448", hubbard.Targets[0].Sector, 207168, 32040806, [4]string{"9.9e-04|68|-", "6.2e-04|134|-", "3.7e-04|191|-", "7.3e-04|4|462000"}, false},
	}, nil
}

// smallMatrix is a small system made ready for the solvers.
type smallMatrix struct {
	smallSystem
	operator  ham.Operator[float64]
	start     columns.Rows[columns.Number, float64]
	values    []float64    // the lowest eigenvalues, one more than smallStates
	estimates []float64    // the Ritz values of the start
	objective cd.Objective // by the paper's rule for the interval
}

// small runs section 4.1. The tables are saved after each system, in case the run
// is cut short.
func (e *experiment) small(ctx context.Context, systems []smallSystem) error {
	matrices := &paperTable{name: "matrices", title: "The small matrices (the paper's table 4.1)"}
	iterations := &paperTable{name: "iterations", title: "Iterations to an error of 1e-3 for p = 5, relative ones for WTPM-CD (table 4.2)"}
	matrices.add("matrix|n|nnz(A)|paper n|paper nnz(A)|rows skipped in the start|E1|E2|E3|E4|E5")
	iterations.add("matrix|method|energies|error|iterations|steps|paper error|paper iterations|paper steps")
	for _, system := range systems {
		m, err := e.prepare(ctx, system, matrices)
		if err == nil {
			err = e.compareMethods(ctx, m, iterations)
		}
		if err == nil && system.compareWeights {
			err = e.compareWeights(ctx, m)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", system.name, err)
		}
	}
	return e.show(matrices, iterations)
}

func (e *experiment) prepare(ctx context.Context, system smallSystem, matrices *paperTable) (*smallMatrix, error) {
	const wanted, spare = smallStates + 1, 2
	e.progress("%s: the matrix and its exact eigenpairs", system.name)
	// LOBPCG holds twice the vectors of gradient descent.
	enumerated, err := gd.Enumerate(ctx, system.sector, 2*(wanted+spare), e.spareMemory())
	if err != nil {
		return nil, err
	}
	m := &smallMatrix{smallSystem: system, operator: enumerated.Operator}
	if n := m.operator.Dimension(); n < 3*(wanted+spare) {
		return nil, fmt.Errorf("a matrix of dimension %d is too small for these experiments", n)
	}
	exact, err := e.eigenpairs(ctx, m.operator, wanted, spare)
	if err != nil {
		return nil, err
	}
	m.values = exact.ritzValues()[:wanted]
	var skipped int
	m.start, skipped = reachingUnits(m.operator, exact.basis)
	if err := m.start.Check(smallStates); err != nil {
		return nil, err
	}
	matrices.add("%s|%d|%d|%d|%d|%d|%s", m.name, m.operator.Dimension(), countElements(m.operator), m.dimension, m.elements,
		skipped, cells("%.7f", m.values[:smallStates]))
	if m.estimates, err = columns.Ritz(columns.NewMatrix(m.operator), m.start); err != nil {
		return nil, err
	}
	low, high := cd.Interval(m.estimates, smallMargin)
	if m.objective, err = (cd.Weighting{}).Objective(m.estimates, low, high); err != nil {
		return nil, err
	}
	return m, e.save([]*paperTable{matrices}, figure.Figure{Name: m.name + "-eigenvectors", Charts: []figure.Chart{magnitudeChart(m.name, exact)}})
}

func countElements(a ham.Operator[float64]) (count int) {
	var rows []int
	var values []float64
	for j := range a.Dimension() {
		rows, values = a.Column(j, rows[:0], values[:0])
		count += len(rows)
	}
	return count
}

func (e *experiment) compareMethods(ctx context.Context, m *smallMatrix, iterations *paperTable) error {
	methods := []struct {
		name      string
		quotients bool // its own estimates are Rayleigh quotients
		run       func() (trace, error)
	}{
		{"LOBPCG", false, func() (trace, error) { return e.followLOBPCG(ctx, m) }},
		{"EigPen-B", false, func() (trace, error) { return e.followDescent(ctx, m, eigPen(m.estimates), true) }},
		{"WTPM-GD", true, func() (trace, error) { return e.followDescent(ctx, m, m.objective, false) }},
		{"WTPM-CD", true, func() (trace, error) { return m.followSingle(ctx, m.singleSettings(), e.spareMemory()) }},
	}
	axis := figure.Axis{Label: "Iteration (relative for WTPM-CD)", Log: true}
	chart := figure.Chart{Title: m.name, X: axis, Y: figure.Axis{Label: "Largest error", Log: true}}
	var t trace
	for i, method := range methods {
		e.progress("%s: %s", m.name, method.name)
		var err error
		if t, err = method.run(); err != nil {
			return fmt.Errorf("%s: %w", method.name, err)
		}
		chart.Series = append(chart.Series, t.series(method.name, i, figure.Solid, t.ownError))
		published := m.published[i]
		if method.quotients {
			iterations.add("%s|%s|quotients|%s|%s", m.name, method.name, t.outcome(t.ownError), published)
			chart.Series = append(chart.Series, t.series(method.name+", Ritz", i, figure.Dashed, t.ritzError))
			published = "-|-|-"
		}
		iterations.add("%s|%s|Ritz|%s|%s", m.name, method.name, t.outcome(t.ritzError), published)
	}
	charts := []figure.Chart{chart, t.storageChart(m.name+", WTPM-CD", axis)}
	return e.save([]*paperTable{iterations}, figure.Figure{Name: m.name + "-convergence", Charts: charts})
}

func (m *smallMatrix) singleSettings() cd.SingleSettings[columns.Number, float64] {
	return cd.SingleSettings[columns.Number, float64]{Objective: m.objective, Epsilon: smallEpsilon, Start: m.start}
}

// outcome returns the cells for error, iterations and steps at smallTolerance.
func (t trace) outcome(errorOf func(sample) float64) string {
	s, reached := t.first(errorOf, smallTolerance)
	prefix := ""
	if !reached {
		prefix = "over "
	}
	return fmt.Sprintf("%.1e|%s%.3g|%s%d", errorOf(s), prefix, s.at, prefix, s.steps)
}
