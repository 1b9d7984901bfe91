package perturb

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/internal/numeric/poisson"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Request says how precise a sample must be. Its lists have one entry for each column.
type Request struct {
	// The standard error of PT2 may be a Share of it, or the Noise if that is more. The noise is not zero.
	Share, Noise []float64
	// Expected is a guess at |PT2|, and Scatter is that of a like sample. They size the first draw.
	// Without a scatter, that is only a trial, for denominators of about the EnergyScale.
	Expected             []float64
	Scatter, EnergyScale float64
	Pairs                [][2]int // columns whose second-order coupling is wanted
	Near                 float64  // a row of smaller denominator has no part in Spills
	Room                 int64    // bytes that the products may take
}

const (
	// A trial has this share of the rate that its denominators would need.
	trialShare = 1.0 / 256
	// The noise is trusted once one more row of the usual weight would add this share of what is allowed.
	trusted = 1.0 / 4
	// A draw is added if the rate must be at least leastStep times as high. As that factor is rough,
	// it is taken as at most mostStep.
	leastStep, mostStep = 1.3, 64
	rowsPerTask         = 1024
)

// Sample estimates PT2 after Horvitz and Thompson. A term A_kj x_j draws its row k with an exposure
// in proportion to its square. The exact y_k of a row then counts over the chance that any of its
// terms had to draw it. Large terms are sure to be drawn, so a small problem comes out exact.
//
// Draws are added to an earlier estimate for the same X and pairs, unless that is nil, until the
// noise is allowed. The random numbers are hashes, so runs repeat exactly.
func (s *Subject[K]) Sample(ctx context.Context, r Request, e *Estimate) (*Estimate, error) {
	s.Pool.Phase("sample")
	allowed := func(l int, size float64) float64 { return max(r.Share[l]*size, r.Noise[l]) }
	scatter, share, rates := r.Scatter, 1.0, make([]float64, s.X.Columns) // of the normalised columns
	if scatter == 0 {
		scatter, share = 1/r.EnergyScale, trialShare
	}
	if e == nil {
		for l, size := range r.Expected {
			rates[l] = share * scatter * max(size, r.Noise[l]/trusted) / math.Pow(allowed(l, size), 2)
		}
		e = s.estimate(ctx, r, rates, 0)
	}
	for ctx.Err() == nil {
		enough := true
		for l, pt2 := range e.PT2 {
			step := max(math.Pow(e.Noise[l]/allowed(l, -pt2), 2), scatter/e.rates[l]/allowed(l, -pt2)/trusted)
			rates[l], enough = e.rates[l]*(min(max(step, leastStep), mostStep)-1), enough && !(step >= leastStep)
		}
		if enough {
			return e, nil
		}
		e = s.estimate(ctx, r, rates, e.draws).merge(e, r.Pairs)
	}
	return nil, ctx.Err()
}

// estimate makes a draw, after so many others.
func (s *Subject[K]) estimate(ctx context.Context, r Request, rates []float64, earlier int) *Estimate {
	p, factors := s.X.Columns, slices.Clone(rates)
	floats.Mul(factors, s.Scales)
	floats.Mul(factors, s.Scales)
	rate := func(row int) (most float64) {
		for l, value := range s.X.Row(row) {
			if own := factors[l] * value * value; own > most {
				most = own
			}
		}
		return most
	}
	rows := s.draw(rate, uint64(earlier))
	defer offheap.Free(s.Memory, rows)
	y := offheap.Shared[float64](s.Memory, len(rows)*(p+1))
	defer offheap.Free(s.Memory, y)
	for first, step := 0, int(max(r.Room/s.A.RowBytes(), rowsPerTask)); first < len(rows); first += step {
		s.A.MultiplyRows(ctx, rows[first:min(first+step, len(rows))], rate, y[first*(p+1):])
	}
	totals := make(tally, 3*p+len(r.Pairs)+1+2*bins)
	tasks := min((len(rows)+rowsPerTask-1)/rowsPerTask, 512)
	parallel.Sum(s.Pool, tasks, totals, func(worker, task int, sums []float64) {
		own := sparsevec.Span{End: len(rows)}.Part(task, tasks)
		inner, energy := make([]K, 1), make([]float64, 1)
		for i := own.Start; i < own.End; i++ {
			inner[0] = rows[i][1]
			s.A.Energies(worker, rows[i][0], inner, energy)
			s.add(sums, r, rows[i], energy[0], y[i*(p+1):][:p+1])
		}
	})
	e := &Estimate{rates: slices.Clone(rates), draws: earlier + 1, rows: float64(len(rows))}
	var squares *float64
	e.PT2, e.Noise, e.Spills, e.Couplings, squares, e.Gains, e.logGaps = totals.parts(p)
	for l, variance := range e.Noise {
		e.Noise[l] = math.Sqrt(variance)
	}
	e.squares = *squares
	return e
}

// tally is the sums of a sample, end to end.
type tally []float64

func (t tally) parts(p int) (pt2, variances, spills, couplings []float64, squares *float64, gains, logGaps *Histogram) {
	rest := t[len(t)-2*bins:]
	return t[:p], t[p : 2*p], t[2*p : 3*p], t[3*p+1 : len(t)-len(rest)], &t[3*p], (*Histogram)(rest), (*Histogram)(rest[bins:])
}

// add counts a row, given its diagonal element, and its y followed by its exposure.
func (s *Subject[K]) add(sums tally, r Request, row [2]K, energy float64, y []float64) {
	p := len(y) - 1
	pt2, variances, spills, couplings, squares, gains, logGaps := sums.parts(p)
	copies, exposure := s.copies(row[0], row[1], y), y[p]
	if s.X.Parity != nil { // of a pair of mirror images only one draws
		exposure *= copies / 2
	}
	chance := poisson.Chance(exposure)
	if chance == 0 { // too small to be told from zero, and so is y
		return
	}
	count, gain, below := copies/chance, 0.0, 0.0
	for l, value := range y[:p] {
		value *= s.Scales[l]
		gap := energy - s.Values[l]
		amplitude := value / denominator(value, gap)
		term := value * amplitude
		y[l], pt2[l], variances[l] = amplitude, pt2[l]-count*term, variances[l]+(1-chance)*count*term*count*term
		if *squares += count * value * value; gap > r.Near {
			spills[l] += count * amplitude * amplitude
		}
		if term*s.Emphasis[l] > gain {
			gain, below = term*s.Emphasis[l], denominator(value, gap)
		}
	}
	for j, pair := range r.Pairs { // -c_k c_l (Δ_k + Δ_l)/2, with c = y/Δ
		k, l := pair[0], pair[1]
		couplings[j] -= count * y[k] * y[l] * max(energy-(s.Values[k]+s.Values[l])/2, 0)
	}
	if bin := binOf(float32(gain)); bin > 0 {
		gains[bin], logGaps[bin] = gains[bin]+count, logGaps[bin]+count*math.Log(below)
	}
}
