package whole

import (
	"math"
	"math/big"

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
