package policy

import (
	"math"
	"reflect"
	"testing"
)

// Each state may lie anywhere in its interval, so the worst case for a rank is at the ends.
func TestErrorsAllowForStatesThatMayChangePlaces(t *testing.T) {
	const sure, unsure = 1e-4, 1e-2 // their Ritz values lie so far above them
	for _, gap := range []float64{1e-5, 1e-4, far} {
		r := newRecord(2)
		var ends [2][2]float64
		for i, c := range []*Track{addGrown(r, sure, 0), addGrown(r, unsure, gap)} {
			guess := r.Tuning.Model.Extrapolate(c.Classes[0].Roots[0].History)
			ends[i] = [2]float64{guess.Energy - guess.Bar().Error, min(guess.Energy+guess.Bar().Error, c.Values[0])}
		}
		energies, worst := [2]float64{r.standings()[0].guess, r.standings()[1].guess}, [2]float64{}
		for _, a := range ends[0] {
			for _, b := range ends[1] {
				worst = [2]float64{max(worst[0], math.Abs(min(a, b)-energies[0])), max(worst[1], math.Abs(max(a, b)-energies[1]))}
			}
		}
		if overlap := ends[1][0] < ends[0][0]; overlap != (gap < far) {
			t.Fatalf("a gap of %g gives the intervals %v", gap, ends)
		}
		for k, got := range r.Estimates() {
			above := [2]float64{sure, unsure}[k]
			if got.Sector != k || !near(got.Energy, shift+energies[k]) || !near(got.Error, worst[k]) || !near(got.Variational, shift+float64(k)*gap+above) {
				t.Errorf("a gap of %g, rank %d: got %+v, want an error of %g", gap, k, got, worst[k])
			}
		}
	}
}

func TestABarIsProvisionalThroughANeighbourThatMayComeBelow(t *testing.T) {
	for gap, want := range map[float64]bool{1e-3: true, far: false} {
		r := newRecord(1)
		addGrown(r, settled, 0)
		if addLevel(r.AddTrack(huge, nil), 1200, 0.1, gap); r.Estimates()[0].Provisional != want {
			t.Errorf("a gap of %g: got %+v", gap, r.Estimates()[0])
		}
	}
}

func TestAGapAllowsForAGuardThatMayTakeItsPlace(t *testing.T) {
	errorBeside := func(guard float64) float64 {
		r := newRecord(2)
		addGrown(r, settled, 0, far)
		addGrown(r, 0.01, guard)
		return r.Estimates()[1].GapError
	}
	if close, distant := errorBeside(far+1e-4), errorBeside(2*far); distant > settled || close < 1e-4 {
		t.Errorf("got %v beside a close guard, and %v beside a distant one", close, distant)
	}
}

func TestPT2IsReportedOnlyForTheVectorThatItBelongsTo(t *testing.T) {
	r := newRecord(1)
	c := addGrown(r, unsettled, 0, far)
	if got := r.Estimates()[0].PT2; got == nil || *got != -unsettled {
		t.Errorf("after the pass: got %v", got)
	}
	if sweep(c, c.Values...); r.Estimates()[0].PT2 != nil {
		t.Error("PT2 outlasted a sweep")
	}
}

func TestReadingChangesNothing(t *testing.T) {
	for phase := Scouting; phase <= Finishing; phase++ {
		// A plan would drop a guard, rule a sector out and shift the emphasis.
		build := func() *Record {
			r := newRecord(2)
			r.Phase = phase
			addGrown(r, unsettled, 0, far/2, far)
			addGrown(r, settled, 2*far)
			return r
		}
		r := build()
		read := func() []any {
			return []any{r.Estimates(), r.NextEnergy(), r.Unscouted(probe{diffuse: true}), r.RitzValues()}
		}
		if first, second := read(), read(); !reflect.DeepEqual(first, second) || !reflect.DeepEqual(r, build()) {
			t.Errorf("phase %v: the record has changed; read %v and then %v", phase, first, second)
		}
	}
}
