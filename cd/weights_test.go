package cd

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/testing/eigentest"
)

func TestWeights(t *testing.T) {
	for _, c := range []struct {
		name      string
		weighting Weighting
		estimates []float64
		want      []float64
	}{
		{"even", Weighting{}, []float64{0, 1, 4}, []float64{10, 7.5, 5}},
		{"mu", Weighting{Mu: 5}, []float64{0, 1, 4}, []float64{2, 1.5, 1}},
		{"gap", Weighting{Rule: GapWeights}, []float64{0, 1, 4}, []float64{10, 6.25, 5}},
		{"one state", Weighting{Rule: GapWeights}, []float64{4}, []float64{5}},
		{"all degenerate", Weighting{Rule: GapWeights}, []float64{4, 4, 4}, []float64{6, 5.5, 5}},
		{"a degenerate pair", Weighting{Rule: GapWeights}, []float64{0, 4, 4}, []float64{10, 10 - 5.0/101, 5}},
		{"given", Weighting{Rule: GapWeights, Given: []float64{9, 8}}, []float64{0, 1}, []float64{9, 8}},
	} {
		low, high := Interval(c.estimates, 1)
		o, err := c.weighting.Objective(c.estimates, low, high)
		if err != nil {
			t.Fatalf("%s: %v", c.name, err)
		}
		eigentest.Near(t, c.name, o.Weights, c.want, 1e-14)
	}
}

func TestRandomWeights(t *testing.T) {
	draw := func(seed uint64) []float64 {
		o, err := Weighting{Rule: RandomWeights, Seed: seed}.Objective([]float64{-4, -3, -2, -1}, 0, 3)
		if err != nil {
			t.Fatal(err)
		}
		return o.Weights
	}
	if !slices.Equal(draw(1), draw(1)) || slices.Equal(draw(1), draw(2)) {
		t.Error("the seed does not decide the weights")
	}
	// The larger of two uniform numbers below 3 is below 1.5 one time in four.
	const draws = 4000
	below := 0.0
	for seed := range uint64(draws) {
		w := draw(seed)
		eigentest.Near(t, "ends", []float64{w[0], w[3]}, []float64{3, 0}, 0)
		if w[1] < 1.5 {
			below++
		}
	}
	eigentest.Near(t, "share", []float64{below / draws}, []float64{0.25}, 0.03)
}

func TestWeightsRefused(t *testing.T) {
	for message, w := range map[string]Weighting{
		"must be positive":        {Mu: -1},
		"unknown weight rule":     {Rule: "odd"},
		"3 weights for 2 states":  {Given: []float64{5, 4, 3}},
		"must strictly descend":   {Given: []float64{3, 3}},
		"weight 1 is NaN":         {Given: []float64{math.NaN(), 3}},
		"is estimated at 1, or":   {Given: []float64{3, 1}},
		"is estimated at 100, or": {Mu: 0.01, Given: []float64{3, 2}},
	} {
		if _, err := w.Objective([]float64{0, 1}, 2, 3); err == nil || !strings.Contains(err.Error(), message) {
			t.Errorf("%+v gave the error %v, want %q", w, err, message)
		}
	}
}
