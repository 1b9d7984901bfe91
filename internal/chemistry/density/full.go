package density

import (
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
)

// Array is a state with a coefficient for every determinant of its irrep, by ascending alpha
// string and then by ascending beta string.
type Array struct {
	Electrons [2]int
	Irrep     det.Irrep
	Values    []float64
}

// ArrayBytes bounds the memory that OfArray takes.
func (s Setting) ArrayBytes(a Array, twoParticle bool) int64 {
	n, strings := s.Orbitals, 0
	for _, electrons := range a.Electrons {
		for k := max(electrons-2, 0); k <= electrons; k++ {
			strings += binomial(n, k)
		}
	}
	values := 2*len(a.Values) + (2*n+2*kernel.Lanes)*strings
	if twoParticle {
		values += (3*n+s.Pool.Workers())*n*n*n + n*binomial(n, a.Electrons[ham.Alpha])*panelWidth(n, a.Electrons[ham.Alpha])*5/4
	}
	return offheap.Size[float64](values)
}

// OfArray returns the matrices of OneParticle and, if asked, those of TwoParticle.
//
// No pairs of determinants need be found. With K a string that lacks one electron or two,
// every element is a sum over K of dot products of two lines of the array, such as
//
//	⟨a†(αp) a(αq)⟩ = Σ(K) Σ(b) X(a†(p) K, b) X(a†(q) K, b)
//
// A task owns the elements with one first index, so the workers' number changes no bit.
func (s Setting) OfArray(a Array, twoParticle bool) (one, two []float64) {
	n := s.Orbitals
	f := full{Setting: s, irrep: a.Irrep, electrons: a.Electrons, dots: make([]dots, s.Pool.Workers())}
	f.ladders[ham.Alpha] = newLadder(s, a.Electrons[ham.Alpha])
	if f.ladders[ham.Beta] = f.ladders[ham.Alpha]; a.Electrons[ham.Beta] != a.Electrons[ham.Alpha] {
		f.ladders[ham.Beta] = newLadder(s, a.Electrons[ham.Beta])
	}
	defer offheap.Free(s.Memory, f.layOut(a.Values))
	mirrored := f.isMirrored()
	if one = make([]float64, 2*n*n); twoParticle {
		two = make([]float64, 3*n*n*n*n)
		f.unlike(two[len(two)/3:][:len(two)/3], mirrored)
	}
	for spin := range 2 {
		singles, pairs := one[spin*n*n:][:n*n], two[2*spin*len(two)/3:][:len(two)/3]
		if spin == ham.Beta && mirrored {
			copy(singles, one)
			copy(pairs, two)
			continue
		}
		s.Pool.Run(n, func(worker, task int) {
			if f.single(worker, spin, n-1-task, singles); twoParticle {
				f.like(worker, spin, n-1-task, pairs)
			}
		})
	}
	return one, two
}

// full is an array laid out for dot products.
type full struct {
	Setting
	irrep     det.Irrep
	electrons [2]int
	ladders   [2]*ladder
	// lines has, for each string of a spin, its coefficients with those of the other, padded.
	lines [2][][]float64
	dots  []dots // by worker
}

func padded(length int) int { return (length + kernel.Lanes - 1) / kernel.Lanes * kernel.Lanes }

// partners returns the strings of the other spin that complete one to a determinant.
func (f *full) partners(spin, number int) []int {
	return f.ladders[1-spin][0].byIrrep[f.Symmetry.Div(f.irrep, f.ladders[spin][0].irreps[number])]
}

// layOut fills the lines, and returns their memory.
func (f *full) layOut(values []float64) []float64 {
	size := 0
	for spin, l := range f.ladders {
		for i := range l[0].irreps {
			size += padded(len(f.partners(spin, i)))
		}
	}
	memory := offheap.Shared[float64](f.Memory, size)
	rest := memory
	for spin, l := range f.ladders {
		for i := range l[0].irreps {
			length := padded(len(f.partners(spin, i)))
			f.lines[spin], rest = append(f.lines[spin], rest[:length]), rest[length:]
		}
	}
	for i, line := range f.lines[ham.Alpha] {
		values = values[copy(line, values[:len(f.partners(ham.Alpha, i))]):]
	}
	parallel.Chunks(f.Pool, len(f.lines[ham.Beta]), linesPerTask, func(_, lo, hi int) {
		for b := lo; b < hi; b++ {
			line, position := f.lines[ham.Beta][b], f.ladders[ham.Beta][0].positions[b]
			for i, a := range f.partners(ham.Beta, b) {
				line[i] = f.lines[ham.Alpha][a][position]
			}
		}
	})
	return memory
}

// isMirrored reports whether the array has a parity.
func (f *full) isMirrored() bool {
	has := func(parity float64) bool {
		return slices.EqualFunc(f.lines[ham.Alpha], f.lines[ham.Beta], func(line, image []float64) bool {
			return slices.EqualFunc(line, image, func(x, y float64) bool { return x == parity*y })
		})
	}
	return f.ladders[ham.Alpha] == f.ladders[ham.Beta] && (has(1) || has(-1))
}

// single sets the elements [p,q] and [q,p] of one spin, for q ≤ p.
func (f *full) single(worker, spin, p int, out []float64) {
	n, d, rests := f.Orbitals, &f.dots[worker], &f.ladders[spin][1]
	var row [det.MaxOrbitals]float64
	for rest := range rests.irreps {
		steps := rests.stepsOf(rest)
		if steps[p].sign == 0 {
			continue
		}
		d.reset()
		for q, step := range steps[:p+1] {
			if step.sign != 0 && f.Symmetry.Label(q) == f.Symmetry.Label(p) {
				d.add(f.lines[spin][step.target], step.sign, q, q == p, 0)
			}
		}
		d.addTo(row[:], 1)
	}
	for q, value := range row[:p+1] {
		out[p*n+q], out[q*n+p] = value, value
	}
}

// like sets the elements of two electrons of one spin whose highest index is p.
func (f *full) like(worker, spin, p int, out []float64) {
	n, d, l := f.Orbitals, &f.dots[worker], f.ladders[spin]
	sums := make([]float64, p*n*n) // [r,q,s] for r < p, s < q
	pairs, own := make([][][2]int, f.Symmetry.Order()), make([]bool, f.Symmetry.Order())
	for q := range p + 1 {
		for s := range q {
			irrep := f.Symmetry.Mul(f.Symmetry.Label(q), f.Symmetry.Label(s))
			pairs[irrep], own[irrep] = append(pairs[irrep], [2]int{q, s}), q == p
		}
	}
	for rest := range l[2].irreps {
		steps := l[2].stepsOf(rest)
		for irrep := 0; irrep < len(pairs) && steps[p].sign != 0; irrep++ {
			d.reset()
			for i := 0; i < len(pairs[irrep]) && own[irrep]; i++ {
				q, s := pairs[irrep][i][0], pairs[irrep][i][1]
				if steps[q].sign == 0 || steps[s].sign == 0 {
					continue
				}
				second := l[1].stepsOf(int(steps[s].target))[q]
				d.add(f.lines[spin][second.target], steps[s].sign*second.sign, q*n+s, q == p, s*n*n)
			}
			d.addTo(sums, 1)
		}
	}
	for place, value := range sums {
		if value != 0 {
			setLike(out, n, [4]int{p, place / n % n, place / (n * n), place % n}, value)
		}
	}
}

// setLike sets ⟨a†(p) a†(r) a(s) a(q)⟩, and what follows by antisymmetry and Hermiticity.
func setLike(out []float64, n int, index [4]int, value float64) {
	p, q, r, s := index[0], index[1], index[2], index[3]
	set := func(p, q, r, s int, value float64) {
		out[((p*n+q)*n+r)*n+s], out[((q*n+p)*n+s)*n+r] = value, value
	}
	set(p, q, r, s, value)
	set(r, s, p, q, value)
	set(p, s, r, q, -value)
	set(r, q, p, s, -value)
}
