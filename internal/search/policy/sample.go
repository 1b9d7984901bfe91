package policy

import (
	"slices"

	"github.com/wtpm-fci/wtpm/internal/space"
)

// NextSample says what the next sample of the rows outside X is to tell.
func (c *Track) NextSample() space.Request {
	r, t, p := c.record, c.record.Tuning.Precision, len(c.Values)
	request := space.Request{
		Emphasis: c.Emphasis(), Near: r.near(), Expected: make([]float64, p),
		Share: slices.Repeat([]float64{2 * t.Roughest}, p), Noise: slices.Repeat([]float64{t.NoiseOfGoal * r.Resolution()}, p),
	}
	for _, class := range c.Classes {
		columns := c.Columns(class)
		for rank, l := range columns {
			request.Expected[l] = c.outside(class, rank)
			for _, k := range columns[:rank] {
				if c.Values[l]-c.Values[k] < t.MixingRange*request.Expected[l] {
					request.Pairs = append(request.Pairs, [2]int{k, l})
				}
			}
		}
	}
	if c.Estimated() {
		c.allowNoise(request)
	}
	return request
}

// OnlySample is NextSample for so many columns of an X that never grows. Its noise is within the
// tolerance while the rows outside are few enough to be all but listed.
func (c *Track) OnlySample(columns int) space.Request {
	const sharePerRow = 1e-8
	r, t := c.record, c.record.Tuning
	each := func(value float64) []float64 { return slices.Repeat([]float64{value}, columns) }
	return space.Request{
		Emphasis: each(1), Near: r.near(), Expected: each(t.Start.FirstOutside * r.EnergyScale),
		Share: each(min(sharePerRow*float64(c.Rows), r.precision(c.Rows)/2)), Noise: each(t.Precision.NoiseOfGoal * r.tolerance()),
	}
}

// allowNoise sets that of each root's PT2, which is reported however loose the goal.
func (c *Track) allowNoise(request space.Request) {
	r, t, all := c.record, c.record.Tuning.Precision, c.record.standings()
	last := r.lastGuess(all)
	for _, s := range all {
		if l := s.column; s.track == c {
			request.Share[l] = r.precision(c.sampledAs())
			request.Noise[l] = min(t.NoiseOfGoal*r.strictest(), 2*t.Roughest*request.Expected[l]+r.rounding()) + t.NoiseOfGoal*max(s.guess-last, 0)/2
		}
	}
}

// sampledAs returns the rows that set the precision of a sample. The noise of the last level but one
// weighs on a gap as much as that of the last, and costs less, so it is sampled as that will be.
func (c *Track) sampledAs() int {
	if c.record.GapTolerance > 0 && c.needed > 1 && c.needed <= c.record.Tuning.Growth.Fastest {
		return int(c.needed * float64(c.Rows))
	}
	return c.Rows
}

// Sharpen reports, after Explored, whether half the noise of a sample would meet the sector's
// goals. That costs far less than a level. It then changes the request to ask for it.
func (c *Track) Sharpen(request *space.Request, outside space.Outside) (pays bool) {
	r, all := c.record, c.record.standings()
	last := r.lastGuess(all)
	for _, s := range all {
		if s.track == c && !r.meets(s, last) {
			sharper := slices.Clone(s.History)
			if sharper[len(sharper)-1].Noise /= 2; r.Variational || r.cautious(r.Tuning.Model.Extrapolate(sharper).Bar()) > r.goal(s, last) {
				return false
			}
			request.Share[s.column], request.Noise[s.column], request.Again, pays = 0, outside.Noise[s.column]/2, true, true
		}
	}
	return pays
}
