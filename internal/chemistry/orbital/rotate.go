package orbital

import (
	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
	"github.com/wtpm-fci/wtpm/parallel"
)

// A task rotates a pair of indices for this many of the other pair.
const stripWidth = kernel.Lanes

// Identity returns the rotation that changes nothing.
func Identity(orbitals int) linalg.Matrix[float64] {
	u := linalg.New[float64](orbitals, orbitals)
	for p := range orbitals {
		u.Set(p, p, 1)
	}
	return u
}

// Rotate writes to out the integrals of a list in new orbitals, in O(n⁵) time. Work is a third
// list; out may be in.
func (l *Layout) Rotate(pool *parallel.Pool, out, in, work []float64, u linalg.Matrix[float64]) {
	n := l.Orbitals
	copy(out, linalg.Gram(u, linalg.Mul(linalg.Square(n, in), u)).Data)
	var blocks []kernel.Strided // of Uᵀ, by irrep
	var strips [][2]int         // the irrep, and the first column
	largest := 0
	for g, group := range l.groups {
		blocks, largest = append(blocks, kernel.Strided{Values: u.Pick(group).Data, Across: 1, Along: len(group)}), max(largest, len(group))
		for first := 0; first < len(l.pairs[g]); first += stripWidth {
			strips = append(strips, [2]int{g, first})
		}
	}
	pool.Moved(4 * 8 * int64(l.size))
	buffers := make([][]float64, pool.Workers())
	for _, half := range [2][2][]float64{{work, in}, {out, work}} {
		result := func(i int) []float64 { return l.stripRows(half[0], strips[i][0], strips[i][1]) }
		cost := func(i int) int { return len(result(i)) * largest / 3 }
		l.Team.Run(pool, ranks.Loop{Tasks: len(strips), Cost: cost, Result: result}, func(worker, i int) {
			if buffers[worker] == nil {
				buffers[worker] = make([]float64, 2*largest*largest*stripWidth)
			}
			l.rotateStrip(half[0], half[1], det.Irrep(strips[i][0]), strips[i][1], blocks, buffers[worker])
		})
	}
}

// stripRows returns the part of a list that rotateStrip sets.
func (l *Layout) stripRows(list []float64, irrep, first int) []float64 {
	pairs := l.pairs[irrep]
	return list[l.places[pairs[first][0]*l.Orbitals+pairs[first][1]].row:][:min(stripWidth, len(pairs)-first)*len(pairs)]
}

// rotateStrip sets out[c,p'q'] = Σ U[p,p'] U[q,q'] in[pq,c] for some columns c of one irrep.
func (l *Layout) rotateStrip(out, in []float64, irrep det.Irrep, first int, blocks []kernel.Strided, buffer []float64) {
	strip := l.pairs[irrep][first:min(first+stripWidth, len(l.pairs[irrep]))]
	for g, left := range l.groups {
		h := int(l.symmetry.Mul(det.Irrep(g), irrep))
		right := l.groups[h]
		if h > g {
			continue
		}
		line := len(right) * stripWidth
		a, b := buffer[:len(left)*line], buffer[len(left)*line:][:len(left)*line]
		for i, p := range left {
			for j, q := range right {
				if to, from := a[i*line+j*stripWidth:], in[l.places[p*l.Orbitals+q].row+first:]; len(from) >= stripWidth {
					*(*[stripWidth]float64)(to) = [stripWidth]float64(from) // those past a short strip are not used
				} else {
					copy(to[:len(strip)], from)
				}
			}
		}
		clear(b)
		kernel.Product(b, blocks[g], a, line, 1)
		clear(a)
		for i := range left {
			count := len(right)
			if g == h { // the rest follows by symmetry
				count = i + 1
			}
			kernel.Product(a[i*line:][:count*stripWidth], blocks[h], b[i*line:][:line], stripWidth, 1)
		}
		rows, length := l.stripRows(out, int(irrep), first), len(l.pairs[irrep])
		for i, p := range left {
			for j, q := range right {
				if g == h && j > i {
					break
				}
				column := l.places[p*l.Orbitals+q].column
				for c, value := range a[i*line+j*stripWidth:][:len(strip)] {
					rows[c*length+column] = value
				}
			}
		}
	}
}

// RotationWork returns the multiplications of one Rotate.
func (l *Layout) RotationWork() (work float64) {
	for irrep, pairs := range l.pairs {
		for g, left := range l.groups {
			right := l.groups[l.symmetry.Mul(det.Irrep(g), det.Irrep(irrep))]
			work += float64(len(pairs) * len(left) * len(right) * (len(left) + len(right)))
		}
	}
	return work
}
