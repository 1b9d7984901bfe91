package whole

import (
	"math"
	"math/big"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
)

// mostStrings is what a kernel.Route can lead to.
const mostStrings = 1 << (32 - kernel.RouteBits)

// The nanoseconds that one core takes for a multiply-add of the matrix products, for one of the
// sparse ones, and for a route. They are the same on every machine, so that choices are too.
const (
	unlikeWork = 0.05
	likeWork   = 0.12
	routeWork  = 0.3
)

// Cost is what an Operator would take.
type Cost struct {
	// Bytes bounds its memory.
	Bytes int64
	// Work estimates one product, in about nanoseconds.
	Work float64
	// Strings counts those of both spins, or of one if mirrored.
	Strings int
}

// Lists reports whether an Operator can list the strings of these electrons.
func Lists(orbitals int, electrons [2]int) bool {
	return max(choose(orbitals, electrons[ham.Alpha]), choose(orbitals, electrons[ham.Beta])) <= mostStrings
}

// Estimate returns the cost on so many workers.
func (h Hamiltonian) Estimate(workers int) Cost {
	n := h.Integrals.Orbitals
	var strings, hops, elements [2]float64 // the last two are by string
	for spin, electrons := range h.Electrons {
		strings[spin], hops[spin] = choose(n, electrons), float64(electrons*(n-electrons))
		if elements[spin] = 1 + hops[spin]; movesPairs(h.Integrals.Same[spin], n) {
			elements[spin] += choose(electrons, 2) * choose(n-electrons, 2)
		}
	}
	var moves, table float64
	for _, own := range h.movesByChange() {
		moves, table = moves+float64(len(own)), table+float64(len(own)*(len(own)+kernel.BandHeight))
	}
	possible := float64(n * (n - 1))
	if h.folded() {
		possible /= 2
	}
	dimension := float64(h.Dimension().Int64())
	irreps, live := strings[ham.Alpha]*strings[ham.Beta]/dimension, (moves-float64(n))/max(possible, 1)
	padding := func(spin int) float64 { return 1 + kernel.TileWidth/2*irreps/strings[spin] }

	work := unlikeWork * (1 + live*hops[ham.Alpha]) * moves / irreps * padding(ham.Beta)
	bytes := 8*table + 8*(strings[ham.Beta]/kernel.TileWidth+float64(h.Symmetry.Order()))*(2*(moves/groupMoves+float64(h.Symmetry.Order()))+1)
	listed := 0
	for spin := range 2 {
		work += likeWork * elements[spin] / irreps * padding(1-spin)
		if spin == ham.Alpha || !h.Mirrored {
			listed += int(strings[spin])
			bytes += strings[spin] * (12*elements[spin] + 8*hops[spin] + float64(200+h.Electrons[spin]))
		}
	}
	if h.Mirrored {
		work /= 2
	}
	work += routeWork * (live*hops[ham.Beta] + float64(h.Electrons[ham.Beta]))
	if bytes += 4 * strings[ham.Beta] * (hops[ham.Beta] + float64(n)); h.Exchange != 0 {
		bytes += 12 * strings[ham.Beta] * hops[ham.Beta]
	}
	scratch := 1.25 * 8 * ((kernel.TileWidth+kernel.Ways)*(max(strings[0], strings[1])+1) + kernel.Ways*((1+hops[ham.Alpha])*groupMoves+1<<kernel.RouteBits))
	return Cost{int64(math.Ceil(bytes + float64(workers)*scratch)), work * dimension, listed}
}

func choose(n, k int) float64 {
	count, _ := new(big.Int).Binomial(int64(n), int64(k)).Float64()
	return count
}

// EstimateOn returns the cost of NewOn for so many determinants, from the neighbours of a few strings.
func EstimateOn[B det.Bits](h Hamiltonian, strings [2][]B, rows, workers int) Cost {
	const sampled, margin, pairWork = 256, 1.5, 0.1
	var hops, elements, moves [2]float64 // the first two are by string
	bytes := 0.0
	for spin, list := range strings {
		for i := range sampled {
			for _, other := range list {
				switch det.Count(det.Without(list[i*len(list)/sampled], other)) {
				case 1:
					hops[spin] += 1.0 / sampled
					fallthrough
				case 0, 2:
					elements[spin] += 1.0 / sampled
				}
			}
		}
		hops[spin] += float64(h.Electrons[spin])
		moves[spin] = min(margin*hops[spin]*float64(len(list)), float64(h.Integrals.Orbitals*h.Integrals.Orbitals))
		bytes += float64(len(list)) * (margin*(12*elements[spin]+16*hops[spin]) + float64(200+16*h.Symmetry.Order()))
	}
	longest := float64(max(len(strings[0]), len(strings[1])))
	bytes += 8*moves[0]*moves[1] + float64(workers)*1.25*8*kernel.TileWidth*(longest+moves[1]+1)
	work := (hops[0]*(1+pairWork*hops[1]) + likeWork*(elements[0]+elements[1])) / float64(len(strings[0])*len(strings[1]))
	return Cost{int64(bytes), work * float64(rows) * float64(rows), len(strings[0]) + len(strings[1])}
}
