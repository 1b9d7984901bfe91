package wtpm

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/testing/reference"
)

// exactCase is an entry of testdata/exact.json.
type exactCase struct {
	Name, File, Irrep string
	MS2               int
	Dimension         int64
	Energies, S2      []float64
}

func exactCases(t *testing.T) []exactCase {
	t.Helper()
	text, err := os.ReadFile("testdata/exact.json")
	if err != nil {
		t.Fatal(err)
	}
	var cases []exactCase
	if err := json.Unmarshal(text, &cases); err != nil || len(cases) == 0 {
		t.Fatalf("read %d cases: %v", len(cases), err)
	}
	return cases
}

func (c exactCase) problem(t *testing.T) *Problem {
	t.Helper()
	p, err := ReadFile(filepath.Join("testdata", c.File), ReadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestFilesPlanTheRecordedSectors(t *testing.T) {
	for _, c := range exactCases(t) {
		plan, err := c.problem(t).plan(nil, Settings{})
		if err != nil {
			t.Fatal(err)
		}
		if plan.Irrep != c.Irrep || plan.MS2() != c.MS2 || plan.Dimension.Int64() != c.Dimension || plan.Reference().Energy < c.Energies[0] {
			t.Errorf("%s: got irrep %s, MS2=%d, dimension %v, reference %v", c.Name, plan.Irrep, plan.MS2(), plan.Dimension, plan.Reference())
		}
		if c.Dimension > 1000 {
			continue
		}
		for l, got := range reference.NewBasis(plan.Targets[0].Sector).Energies()[:len(c.Energies)] {
			if math.Abs(got-c.Energies[l]) > 1e-9 {
				t.Errorf("%s: state %d has energy %.10f, want %.10f", c.Name, l, got, c.Energies[l])
			}
		}
	}
}
