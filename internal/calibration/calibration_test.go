package calibration

import (
	"slices"
	"strings"
	"testing"
)

func TestKnownEnergiesLieInTheirBars(t *testing.T) {
	var log []string
	samples, err := Run(t.Context(), Options{
		Shipped: "../..", Generated: t.TempDir(), Only: []string{"oh_631g", "bn_631g"},
		Progress: func(line string) { log = append(log, line) },
	})
	if err != nil {
		t.Fatal(err)
	}
	stopped := filter(samples, func(s Sample) bool { return s.Tolerance == 0 })
	if Coverage(samples) != 1 || len(stopped) == 0 || len(stopped) == len(samples) {
		t.Errorf("got %+v", samples)
	}
	if !slices.Contains(log, "bn_631g: "+errNotGenerated.Error()) {
		t.Errorf("the log is %q", log)
	}
}

func TestAnUnknownSystemIsRefused(t *testing.T) {
	if _, err := Run(t.Context(), Options{Shipped: "../..", Only: []string{"gold"}}); err == nil || !strings.Contains(err.Error(), "gold") {
		t.Errorf("got %v", err)
	}
}

func TestOnlyMissesOutsideTheFitLowerTheCoverage(t *testing.T) {
	samples := []Sample{{Fitted: true, Miss: 3, Bar: 1}, {Miss: 2, Bar: 1}, {Miss: 1, Bar: 4}, {Miss: 1, Bar: 4}, {Miss: 0, Bar: 1}}
	if got := Coverage(samples); got != 0.75 {
		t.Errorf("got %v", got)
	}
	var text strings.Builder
	if err := Write(&text, samples); err != nil {
		t.Fatal(err)
	}
	if !strings.Contains(strings.Join(strings.Fields(text.String()), " "), "outside it stopped energies 4 1 2.00 4.0") {
		t.Errorf("got\n%s", &text)
	}
}
