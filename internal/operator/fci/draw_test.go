package fci

import (
	"context"
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/numeric/poisson"
	"github.com/wtpm-fci/wtpm/internal/numeric/share"
)

// outside returns the determinants that X lacks, their numbers, and their products and exposures.
func (f *fixture[B]) outside(t *rapid.T, rate func(row int) float64) (rows [][2]B, numbers []int, y []float64) {
	for i, d := range f.determinants {
		if f.rows[i] < 0 {
			rows, numbers = append(rows, [2]B{d.Alpha, d.Beta}), append(numbers, i)
		}
	}
	if len(rows) == 0 {
		t.Skip()
	}
	y = make([]float64, len(rows)*(f.x.Columns+1))
	f.MultiplyRows(context.Background(), rows, rate, y)
	return rows, numbers, y
}

func TestProductsOnDrawnRowsAreExact(t *testing.T) { forAllWidths(t, checkRows, checkRows) }

func checkRows[B det.Bits](t *rapid.T, f *fixture[B]) {
	_, numbers, y := f.outside(t, func(int) float64 { return 1 })
	want, p := f.times(f.space.Hamiltonian()), f.x.Columns
	for k, i := range numbers {
		for l, value := range want.RawRowView(i) {
			if math.Abs(y[k*(p+1)+l]-value) > 1e-10 {
				t.Fatalf("row %v: got %v, want %v", f.determinants[i], y[k*(p+1):][:p], want.RawRowView(i))
			}
		}
	}
}

// A sample has no bias if, and only if, this holds.
func TestRowsAreDrawnAsOftenAsTheirExposuresTell(t *testing.T) {
	forAllWidths(t, checkDraws, checkDraws)
}

func checkDraws[B det.Bits](t *rapid.T, f *fixture[B]) {
	const draws = 200
	scale := rapid.Float64Range(0.01, 3).Draw(t, "rate") / float64(f.x.Rows())
	rate := func(row int) float64 { return scale * f.x.Row(row)[0] * f.x.Row(row)[0] }
	rows, _, y := f.outside(t, rate)
	counts, clock := map[[2]B]float64{}, new(poisson.Clock)
	for seed := range uint64(draws) {
		drawn := map[[2]B]bool{}
		clock.Seed(seed, 0)
		for block, span := range f.x.Spans {
			for part := range 1 + block%3 {
				f.Draw(0, block, span, share.Share{Index: part, Of: 1 + block%3}, rate, clock, func(outer, inner B) { drawn[[2]B{outer, inner}] = true })
			}
		}
		for row := range drawn {
			counts[row]++
		}
	}
	var miss, variance float64
	for k, row := range rows {
		chance := poisson.Chance(y[(k+1)*(f.x.Columns+1)-1])
		own := draws * chance * (1 - chance)
		if got := counts[row]; math.Abs(got-draws*chance) > 5*math.Sqrt(own)+3 || got > 0 && chance == 0 {
			t.Fatalf("%v was drawn %v times of %d, with a chance of %v", row, got, draws, chance)
		}
		miss, variance = miss+counts[row]-draws*chance, variance+own
	}
	if math.Abs(miss) > 4.5*math.Sqrt(variance)+2 {
		t.Fatalf("%v rows too many were drawn, with a variance of %v", miss, variance)
	}
}
