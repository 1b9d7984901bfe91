package estimate

import (
	"math"
	"slices"
	"testing"
)

// line returns levels of an exact energy of zero, which second order misses by a share of PT2.
func line(levels int, share float64) (points []Point) {
	for size, rows := 0.1, 1200; len(points) < levels; size, rows = size/4, rows*5 {
		spill := size / 4
		points = append(points, Point{Rows: rows, Ritz: (1 + share) * size / (1 + spill), PT2: -size, Noise: size / 200, Spill: spill, Correlation: 0.25})
	}
	return points
}

func TestTheBarHoldsAndNarrowsSmoothlyFromTheFirstLevel(t *testing.T) {
	for _, share := range []float64{-0.1, 0, 0.1, 0.4} {
		points, before := line(8, share), math.Inf(1)
		for n, p := range points {
			e := Fitted.Extrapolate(points[:n+1])
			bar := e.Bar().Error
			if math.Abs(e.Energy) > bar || bar > before || n > 0 && bar < before/20 || n > 3 && bar > -(0.1+share*share)*p.PT2 {
				t.Errorf("share %v, level %d: got %v ± %v after a bar of %v", share, n, e.Energy, bar, before)
			}
			before = bar
		}
	}
}

func TestTheSeedHasNoPartOnceThreeLevelsFollow(t *testing.T) {
	points := line(4, 0.1)
	want := Fitted.Extrapolate(points)
	points[0].Ritz += 0.5
	if got := Fitted.Extrapolate(points); got.Energy != want.Energy || got.Bar() != want.Bar() {
		t.Errorf("got %v ± %v, want %v ± %v", got.Energy, got.Bar(), want.Energy, want.Bar())
	}
}

func TestAWholeSpaceLeavesNoDoubtFromEarlierLevels(t *testing.T) {
	if got := Fitted.Extrapolate(append(line(3, 1), Point{Rows: 1e6, Doubt: 1e-9})); got.Energy != 0 || got.Bar() != (Bar{Error: 1e-9}) {
		t.Errorf("got %v ± %v", got.Energy, got.Bar())
	}
}

func TestWhatIsKnownToBeUncertainWidensTheBar(t *testing.T) {
	const amount = 1e-3
	for name, change := range map[string]func(*Point){
		"noise":    func(p *Point) { p.Noise = amount },
		"doubt":    func(p *Point) { p.Doubt = amount },
		"impurity": func(p *Point) { p.Impurity = amount },
		"scatter":  func(p *Point) { p.Ritz -= 2 * amount },
	} {
		points := line(4, 0.1)
		plain := Fitted.Extrapolate(points).Bar().Error
		if change(&points[3]); Fitted.Extrapolate(points).Bar().Error < max(2*plain, amount/2) {
			t.Errorf("%s: the bar goes from %v to %v", name, plain, Fitted.Extrapolate(points).Bar())
		}
	}
}

func TestABarIsProvisionalWhileItIsAGuess(t *testing.T) {
	runaway, mixed := line(4, 0.1), line(4, 0.1)
	runaway[3].Ritz, mixed[3].Impurity = -0.02, 0.01
	for name, points := range map[string][]Point{"one level": line(1, 0.1), "two levels": line(2, 0.1), "a runaway": runaway, "mixed spins": mixed} {
		if got := Fitted.Extrapolate(points).Bar(); !got.Provisional {
			t.Errorf("%s: got %+v", name, got)
		}
	}
	if got := Fitted.Extrapolate(line(3, 0.1)).Bar(); got.Provisional {
		t.Errorf("a steady line: got %+v", got)
	}
}

// Older checkpoints have neither number.
func TestLevelsWithoutSpillAndCorrelationKeepAnHonestBar(t *testing.T) {
	points := line(5, 0.15)
	for known := range 3 {
		old := slices.Clone(points)
		for i := range old[:len(old)-known] {
			old[i].Ritz, old[i].Spill, old[i].Correlation = -1.15*old[i].PT2, 0, 0
		}
		if e := Fitted.Extrapolate(old); math.Abs(e.Energy) > e.Bar().Error || e.Bar().Error > -old[4].PT2/4 {
			t.Errorf("%d new levels: got %v ± %v", known, e.Energy, e.Bar())
		}
	}
}

func TestAnOutlookIsTheBarThatComes(t *testing.T) {
	points := line(6, 0.1)
	got, want := Fitted.Outlook(Fitted.Extrapolate(points[:4]), 2, 25, 16, 1.0/200).Bar().Error, Fitted.Extrapolate(points).Bar().Error
	if got < want/1.5 || got > 1.5*want {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestScatterThatTwoStatesShareCancelsInTheirGap(t *testing.T) {
	gapError := func(shared bool) (gap, own float64) {
		a, b := line(5, 0.1), line(5, 0.1)
		if a[3].Ritz -= 0.1 * a[3].PT2; shared {
			b[3] = a[3]
		}
		return Fitted.GapError(Fitted.Extrapolate(a), Fitted.Extrapolate(b)), Fitted.Extrapolate(a).Bar().Error
	}
	shared, own := gapError(true)
	if alone, _ := gapError(false); shared > own/2 || alone < 2*shared {
		t.Errorf("beside a bar of %v, the gap has %v if the scatter is shared, and else %v", own, shared, alone)
	}
}
