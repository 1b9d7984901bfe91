package bench

import (
	"context"
	"encoding/csv"
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/testing/eigentest"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
)

const exampleMolecules = "../examples/molecules"

func testExperiment(t *testing.T, options PaperOptions) *experiment {
	options.Out, options.Molecules = t.TempDir(), exampleMolecules
	e, err := newExperiment(options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(e.pool.Close)
	return e
}

// readTable returns the rows of a table that an experiment wrote, by heading.
func readTable(t *testing.T, e *experiment, name string) (rows []map[string]string) {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(e.Out, name+".csv"))
	if err != nil {
		t.Fatal(err)
	}
	records, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, record := range records[1:] {
		row := map[string]string{}
		for i, heading := range records[0] {
			row[heading] = record[i]
		}
		rows = append(rows, row)
	}
	return rows
}

func cellNumbers(t *testing.T, row map[string]string, headings ...string) (numbers []float64) {
	t.Helper()
	for _, heading := range headings {
		number, err := strconv.ParseFloat(row[heading], 64)
		if err != nil {
			t.Fatalf("%v: %v", row, err)
		}
		numbers = append(numbers, number)
	}
	return numbers
}

func TestPaperSmall(t *testing.T) {
	e := testExperiment(t, PaperOptions{})
	sector := reference.Random{Seed: 2, Orbitals: 6}.Sector(2, 1, 0)
	system := smallSystem{name: "random", sector: sector, compareWeights: true, published: [4]string{"-|-|-", "-|-|-", "-|-|-", "-|-|-"}}
	if err := e.small(t.Context(), []smallSystem{system}); err != nil {
		t.Fatal(err)
	}
	got := cellNumbers(t, readTable(t, e, "matrices")[0], "E1", "E2", "E3", "E4", "E5")
	eigentest.Near(t, "exact eigenvalues", got, reference.NewBasis(sector).Energies()[:5], 1e-7)
	for _, row := range readTable(t, e, "iterations") {
		if row["energies"] == "Ritz" && cellNumbers(t, row, "error")[0] > smallTolerance {
			t.Errorf("no convergence: %v", row)
		}
	}
	if rows := readTable(t, e, "weights"); len(rows) != 5 {
		t.Errorf("the weights table is %v", rows)
	}
	if pictures, _ := filepath.Glob(filepath.Join(e.Out, "*.[sp][vn]g")); len(pictures) != 6 {
		t.Errorf("the figures are %v", pictures)
	}
}

func TestPaperMatricesHaveThePapersDimensions(t *testing.T) {
	systems, err := testExperiment(t, PaperOptions{}).smallSystems()
	if err != nil {
		t.Fatal(err)
	}
	for _, system := range systems {
		if got := system.sector.Dimension(); got.Int64() != int64(system.dimension) {
			t.Errorf("%s has dimension %v, want %d", system.name, got, system.dimension)
		}
	}
}

func TestPaperLarge(t *testing.T) {
	e := testExperiment(t, PaperOptions{})
	sector, err := e.molecule(filepath.Join(exampleMolecules, "h2o_sto3g.fcidump"))
	if err != nil {
		t.Fatal(err)
	}
	exact := reference.NewBasis(sector).Energies()[:3]
	system := largeSystem{name: "water", sector: sector, exact: exact, weights: []float64{-73, -73.4, -73.8}}
	t.Run("converged", func(t *testing.T) {
		if err := e.large(t.Context(), []largeSystem{system}); err != nil {
			t.Fatal(err)
		}
		rows := readTable(t, e, "water")
		eigentest.Near(t, "energies", cellNumbers(t, rows[len(rows)-1], "E1", "E2", "E3"), exact, 1e-4)
	})
	t.Run("interrupted", func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		err := e.large(ctx, []largeSystem{system})
		if rows := readTable(t, e, "water"); !errors.Is(err, context.Canceled) || rows[len(rows)-1]["when"] != "interrupted" {
			t.Errorf("the error is %v and the table %v", err, rows)
		}
	})
	t.Run("memory limit", func(t *testing.T) {
		systems, err := e.largeSystems()
		if err != nil {
			t.Fatal(err)
		}
		e.MaxMemory = 1
		for _, system := range systems { // with the paper's weights
			if _, end, err := e.followLarge(t.Context(), system); end != "memory limit" || err != nil {
				t.Errorf("%s ended as %q with the error %v", system.name, end, err)
			}
		}
	})
}

func TestPaperNamesAMissingFile(t *testing.T) {
	err := Paper(t.Context(), PaperOptions{Out: t.TempDir(), Molecules: t.TempDir(), Large: true})
	if err == nil || !strings.Contains(err.Error(), "h2o_ccpvdz.fcidump.gz") {
		t.Errorf("the error is %v", err)
	}
}
