package wtpm_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/ham"
)

// The two lowest totally symmetric states of water, from an FCIDUMP file.
func ExampleSolve() {
	problem, err := wtpm.ReadFile("examples/molecules/h2o_sto3g.fcidump", wtpm.ReadOptions{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := wtpm.Solve(context.Background(), problem, wtpm.Settings{States: 2, Tolerance: 1e-8})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Status)
	for _, state := range result.States {
		fmt.Printf("%.6f %s, S² = %.0f\n", state.Energy, result.Unit, math.Abs(*state.S2))
	}
	// Output:
	// converged
	// -75.012009 Eh, S² = 0
	// -74.551614 Eh, S² = 2
}

// Two electrons on two sites have the ground-state energy U/2 - √(U²/4 + 4t²).
func ExampleNewHubbard() {
	problem, err := wtpm.NewHubbard(ham.Hubbard{Width: 2, Height: 1, T: 1, U: 4}, 2, nil)
	if err != nil {
		log.Fatal(err)
	}
	result, err := wtpm.Solve(context.Background(), problem, wtpm.Settings{Tolerance: 1e-8})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.6f, exactly %.6f\n", result.States[0].Energy, 2-math.Sqrt(8))
	// Output: -0.828427, exactly -0.828427
}

// oscillator is a harmonic oscillator under a constant force, a†a + force·(a† + a), in
// its lowest energies. It implements [ham.Operator].
type oscillator struct {
	size  int
	force float64
}

func (o oscillator) Dimension() int { return o.size }

func (o oscillator) Diagonal(j int) float64 { return float64(j) }

func (o oscillator) Column(j int, rows []int, values []float64) ([]int, []float64) {
	rows, values = append(rows, j), append(values, o.Diagonal(j))
	for _, i := range []int{j - 1, j + 1} {
		if 0 <= i && i < o.size {
			rows, values = append(rows, i), append(values, o.force*math.Sqrt(float64(max(i, j))))
		}
	}
	return rows, values
}

// A matrix of one's own need not be stored. The eigenvalues of this one are n - force².
func ExampleNewMatrix() {
	problem, err := wtpm.NewMatrix("oscillator", oscillator{size: 10_000, force: 0.5})
	if err != nil {
		log.Fatal(err)
	}
	result, err := wtpm.Solve(context.Background(), problem, wtpm.Settings{States: 3, Tolerance: 1e-8})
	if err != nil {
		log.Fatal(err)
	}
	for _, state := range result.States {
		fmt.Printf("%.6f\n", state.Energy)
	}
	// Output:
	// -0.250000
	// 0.750000
	// 1.750000
}
