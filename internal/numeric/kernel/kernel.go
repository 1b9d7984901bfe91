// Package kernel holds the inner loops of Y = AX and of the steps. Each has a pure Go twin,
// which is its definition, and assembly for AVX2 and AVX-512 that is chosen at start-up.
//
// All variants fuse the same multiplications and additions in the same order, so
// they agree to the last bit. All check their indices and panic as Go would.
package kernel

//go:generate go generate -C _generate

// Lanes is the number of values in the widest vector.
const Lanes = 8

// Strided is a matrix whose element (i, j) is Values[i·Across + j·Along].
type Strided struct {
	Values        []float64
	Across, Along int
}

// Product adds factor·a·b to c. Both c and b have the given columns, and no padding.
func Product(c []float64, a Strided, b []float64, columns int, factor float64) {
	if len(c) > 0 && len(b) > 0 {
		current.product(c, a, b, columns, factor)
	}
}

// variant is one implementation of all the kernels.
type variant struct {
	name    string
	cliques func(cells []float64, width int, t *Integrals, r Run)
	product func(c []float64, a Strided, b []float64, columns int, factor float64)
	tiles   tileKernels
}

var current = variants()[0]

// Name names the variant in use.
func Name() string { return current.name }

// checked panics on the status by which a kernel tells of a bad index.
func checked(status int) int {
	if status < 0 {
		panic("kernel: index out of range")
	}
	return status
}
