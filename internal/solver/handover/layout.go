package handover

import (
	"fmt"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/density"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

const (
	pointGroupOrder = 8
	stringsPerTask  = 16
)

// Layout gives each determinant of one irrep its place in an array: the start of its alpha
// string plus the position of its beta string.
type Layout[B det.Bits] struct {
	pool     *parallel.Pool
	alphas   []B
	partners [][]B // by alpha string: its beta strings
	start    map[B]int
	position map[B]int // among the beta strings of one irrep
	size     int
}

// NewLayout lists the strings of a shape.
func NewLayout[B det.Bits](pool *parallel.Pool, shape Shape, irrep int) *Layout[B] {
	l := &Layout[B]{pool: pool, start: map[B]int{}, position: map[B]int{}}
	var betas [pointGroupOrder][]B
	eachString(shape, ham.Beta, func(s B, g int) { l.position[s], betas[g] = len(betas[g]), append(betas[g], s) })
	eachString(shape, ham.Alpha, func(s B, g int) {
		l.alphas, l.partners = append(l.alphas, s), append(l.partners, betas[g^irrep])
		l.start[s], l.size = l.size, l.size+len(betas[g^irrep])
	})
	return l
}

// eachString visits the strings of one spin, with their irreps, in ascending order.
func eachString[B det.Bits](shape Shape, spin int, visit func(s B, irrep int)) {
	density.EachString(len(shape.Irreps), shape.Electrons[spin], func(occupied []int) {
		irrep := 0
		for _, p := range occupied {
			irrep ^= shape.Irreps[p]
		}
		visit(det.Pack[B](occupied), irrep)
	})
}

// Check refuses an array of another length.
func (l *Layout[B]) Check(array []float64) error {
	if len(array) != l.size {
		return fmt.Errorf("an array has %d coefficients for %d determinants", len(array), l.size)
	}
	return nil
}

// Array returns the coefficients of a state.
func (l *Layout[B]) Array(state density.State[B]) []float64 {
	x, array := state.X, make([]float64, l.size)
	positions := lookUp(l.position, x.Inner.Keys())
	x.EachPiece(l.pool, func(_, block int, rows sparsevec.Span) {
		line := array[l.start[x.Outer.Keys()[block]]:]
		for row := rows.Start; row < rows.End; row++ {
			line[positions[x.Members[row]]] = state.Scale * x.Row(row)[state.Column]
		}
	})
	return array
}

func lookUp[B det.Bits](table map[B]int, strings []B) []int {
	numbers := make([]int, len(strings))
	for i, s := range strings {
		numbers[i] = table[s]
	}
	return numbers
}

// images returns the place of the mirror image of each determinant, at MS2 = 0.
func (l *Layout[B]) images() []int {
	images, starts := make([]int, 0, l.size), map[B][]int{}
	for i, alpha := range l.alphas {
		if len(l.partners[i]) == 0 {
			continue
		}
		first, position := l.partners[i][0], l.position[alpha]
		if starts[first] == nil {
			starts[first] = lookUp(l.start, l.partners[i])
		}
		for _, start := range starts[first] {
			images = append(images, start+position)
		}
	}
	return images
}

// Parities returns, at MS2 = 0, the parity that has the larger share in each array, and
// whether all arrays have no share of the other.
func (l *Layout[B]) Parities(arrays [][]float64) (parities []float64, pure bool) {
	images, pure := l.images(), true
	for _, array := range arrays {
		var even, odd float64
		for i, image := range images {
			even += (array[i] + array[image]) * (array[i] + array[image])
			odd += (array[i] - array[image]) * (array[i] - array[image])
		}
		parity := 1.0
		if odd > even {
			parity = -1
		}
		parities, pure = append(parities, parity), pure && min(even, odd) == 0
	}
	return parities, pure
}

// Vectors returns arrays without the rows in which all are zero. If parities is not nil, the
// vectors are mirrored, and hold each array's share of its parity.
func (l *Layout[B]) Vectors(arrays [][]float64, parities []float64) space.Vectors[B] {
	vectors := space.Vectors[B]{Parities: slices.Repeat([]float64{1}, len(arrays)), Count: l.size}
	var images []int
	if parities != nil {
		vectors.Parities, vectors.Count, images = parities, (l.size+1)/2, l.images()
	}
	vectors.Rows = func(visit func(int, B, []B, []float64)) error {
		parallel.Chunks(l.pool, len(l.alphas), stringsPerTask, func(worker, lo, hi int) {
			var betas []B
			var values []float64
			for i := lo; i < hi; i++ {
				betas, values = l.appendLine(betas[:0], values[:0], i, arrays, parities, images)
				if len(betas) > 0 {
					visit(worker, l.alphas[i], betas, values)
				}
			}
		})
		return nil
	}
	return vectors
}

// appendLine appends the rows of alpha string i, of which a mirrored pair gives its first.
func (l *Layout[B]) appendLine(betas []B, values []float64, i int, arrays [][]float64, parities []float64, images []int) ([]B, []float64) {
	start := l.start[l.alphas[i]]
	for j, beta := range l.partners[i] {
		place, zero := start+j, true
		if images != nil && images[place] < place {
			continue
		}
		for k, array := range arrays {
			value := array[place]
			if images != nil {
				value = (value + parities[k]*array[images[place]]) / 2
			}
			values, zero = append(values, value), zero && value == 0
		}
		if zero {
			values = values[:len(values)-len(arrays)]
		} else {
			betas = append(betas, beta)
		}
	}
	return betas, values
}
