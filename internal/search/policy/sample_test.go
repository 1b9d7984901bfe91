package policy

import (
	"math"
	"slices"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/search/estimate"
	"github.com/wtpm-fci/wtpm/internal/space"
)

func TestOnlyCloseStatesOfOneClassMayMix(t *testing.T) {
	r := newRecord(4)
	c, reach := r.AddTrack(huge, []float64{1, -1}), r.Tuning.Precision.MixingRange*r.Tuning.Start.FirstOutside
	c.Reshaped(statusOf(1000, 0, reach/4, reach/2, 2*reach))
	c.Parities = []float64{1, -1, 1, 1}
	if got := c.NextSample().Pairs; !slices.Equal(got, [][2]int{{0, 2}}) {
		t.Errorf("got %v", got)
	}
}

func TestCoupledStatesTakeTheEigenvaluesOfSecondOrder(t *testing.T) {
	values := []float64{0, 1e-3, far}
	for _, test := range []struct {
		name     string
		pt2      []float64
		coupling float64
		columns  []int // by rank
	}{
		{"uncoupled", []float64{-4e-3, -3e-3, -2e-3}, 0, []int{0, 1, 2}},
		{"coupled", []float64{-4e-3, -3e-3, -2e-3}, 1e-3, []int{0, 1, 2}},
		{"crossed", []float64{-3e-3, -6e-3, -2e-3}, -1e-3, []int{1, 0, 2}},
	} {
		t.Run(test.name, func(t *testing.T) {
			explored := func(coupling float64) []*Root {
				c := newRecord(2).AddTrack(huge, nil)
				c.Reshaped(statusOf(1000, values...))
				sweep(c, values...)
				outside := outsideOf(test.pt2...)
				outside.Couplings = []float64{coupling}
				if err := c.Explored(space.Request{Pairs: [][2]int{{0, 1}}}, outside); err != nil {
					t.Fatal(err)
				}
				return c.Classes[0].Roots
			}
			a, b := values[0]+test.pt2[0], values[1]+test.pt2[1]
			mean, half := (a+b)/2, math.Hypot((a-b)/2, test.coupling)
			plain, want := explored(0), []float64{mean - half, mean + half, values[2] + test.pt2[2]}
			for rank, root := range explored(test.coupling) {
				got, unmixed := root.latest(), plain[rank].latest()
				if !near(got.Total(), want[rank]) || root.Column != test.columns[rank] {
					t.Errorf("rank %d: got %v in column %d, want %v in %d", rank, got.Total(), root.Column, want[rank], test.columns[rank])
				}
				if doubt := Default().Precision.SecondOrder * math.Abs(want[rank]-unmixed.Total()); !near(got.Doubt-unmixed.Doubt, doubt) {
					t.Errorf("rank %d: mixing added a doubt of %g, want %g", rank, got.Doubt-unmixed.Doubt, doubt)
				}
			}
		})
	}
}

func TestColumnsThatShareAPartnerMixAsOneSet(t *testing.T) {
	points := []estimate.Point{{Ritz: 1, PT2: -1}, {Ritz: 1, PT2: -1}, {Ritz: 1, PT2: -1}}
	if err := mix(points, [][2]int{{0, 2}, {1, 2}}, []float64{0.03, 0.04}, 0.25); err != nil {
		t.Fatal(err)
	}
	for l, want := range []float64{-0.05, 0, 0.05} { // the eigenvalues of a star are 0 and ± the norm of its arms
		if !near(points[l].Total(), want) {
			t.Errorf("column %d: got %v, want %v", l, points[l].Total(), want)
		}
	}
}

func TestAnImpurityIsDoubtedWherePT2CannotMendIt(t *testing.T) {
	const pt2, gap = 1e-3, 0.1
	for impurity, least := range map[float64]float64{0: 0, pt2: 0, 0.3: 0.3*gap - pt2} {
		c := addGrown(newRecord(1), pt2, 0, gap)
		c.Mixed([]float64{impurity, 0})
		if got := c.Classes[0].Roots[0].latest().Impurity; got < least || got > gap || least == 0 && got != 0 {
			t.Errorf("impurity %v: got %v", impurity, got)
		}
	}
}

// A hydrogen chain: sweeps ended early, as far more was expected outside than the sample then found.
func TestSweepsThatOutweighPT2AreDoubted(t *testing.T) {
	const exact = -5.29287
	r := newRecord(1)
	c := r.AddTrack(huge, nil)
	c.Reshaped(statusOf(lastRows, -5.27951))
	sweep(c, -5.28822)
	sweep(c, -5.29006)
	if err := c.Explored(space.Request{}, outsideOf(-5e-5)); err != nil {
		t.Fatal(err)
	}
	if got := c.Classes[0].Roots[0].latest(); got.Ritz-got.Doubt > exact {
		t.Errorf("got %+v, want a doubt that reaches %v", got, exact)
	}
}

func TestASampleGoesOnOnlyIfThatWouldMeetTheGoal(t *testing.T) {
	for _, test := range []struct {
		name       string
		pt2, noise float64
		again      bool
	}{
		{"met", settled, settled / 100, false},
		{"missed by noise", 8 * tolerance, 0.25 * tolerance, true},
		{"missed by far", unsettled, unsettled / 100, false},
	} {
		c := addGrown(newRecord(1), test.pt2, 0)
		request, outside := c.NextSample(), outsideOf(-test.pt2)
		outside.Noise[0], c.Classes[0].Roots[0].History[3].Noise = test.noise, test.noise
		c.extrapolate()
		if again := c.Sharpen(&request, outside); again != test.again || request.Again != again || again && request.Noise[0] != test.noise/2 {
			t.Errorf("%s: got %v and %+v", test.name, again, request)
		}
	}
}
