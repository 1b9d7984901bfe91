package density

import (
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
)

// A panel holds about this many values at most. Tests lower it.
var panelValues = 1 << 22

// The lines of a wider panel that meet would leave the second-level cache.
const widestPanel = 256

func panelWidth(orbitals, alphas int) int {
	return min(padded(1+panelValues/(orbitals*binomial(orbitals, alphas))), widestPanel)
}

// panel is the array with one beta electron removed, for some rests L of one irrep:
//
//	Y(a, r, L) = X(a, a†(r) L)
type panel struct {
	rests    []int
	irrep    det.Irrep
	width    int
	orbitals [][]int // by irrep of a: the r that symmetry allows
	starts   []int   // by a
	values   []float64
}

// unlike sets the elements of an alpha and a beta electron:
//
//	out[p,q,r,s] = Σ(K, L) Y(a†(p) K, r, L) Y(a†(q) K, s, L)
//
// If the array is mirrored, exchanging K and L exchanges pq and rs, so half the terms suffice.
func (f *full) unlike(out []float64, mirrored bool) {
	n, y := f.Orbitals, &panel{}
	defer func() { offheap.Free(f.Memory, y.values) }()
	widest := panelWidth(n, f.electrons[ham.Alpha])
	for irrep, all := range f.ladders[ham.Beta][1].byIrrep {
		if len(all) == 0 {
			continue
		}
		panels := (len(all) + widest - 1) / widest
		for rests := range slices.Chunk(all, padded((len(all)+panels-1)/panels)) {
			y.rests, y.irrep, y.width = rests, det.Irrep(irrep), padded(len(rests))
			f.fill(y)
			f.Pool.Run(n, func(worker, task int) { f.addPanel(worker, n-1-task, y, mirrored, out) })
		}
	}
	f.complete(out, mirrored)
}

func (f *full) fill(y *panel) {
	alphas, betas, order := &f.ladders[ham.Alpha][0], f.ladders[ham.Beta], f.Symmetry.Order()
	type source struct {
		position int
		sign     float64
	}
	sources := make([][]source, order) // by irrep of a: for each r and L
	y.orbitals = make([][]int, order)
	for r := range f.Orbitals {
		irrep := f.Symmetry.Div(f.irrep, f.Symmetry.Mul(y.irrep, f.Symmetry.Label(r)))
		line := make([]source, y.width)
		for i, rest := range y.rests {
			if step := betas[1].stepsOf(rest)[r]; step.sign != 0 {
				line[i] = source{betas[0].positions[step.target], float64(step.sign)}
			}
		}
		y.orbitals[irrep], sources[irrep] = append(y.orbitals[irrep], r), append(sources[irrep], line...)
	}
	y.starts = append(y.starts[:0], 0)
	for a, irrep := range alphas.irreps {
		y.starts = append(y.starts, y.starts[a]+len(sources[irrep]))
	}
	y.values = offheap.Resize(f.Memory, y.values[:0], y.starts[len(alphas.irreps)])
	parallel.Chunks(f.Pool, len(alphas.irreps), linesPerTask, func(_, lo, hi int) {
		for a := lo; a < hi; a++ {
			line, out := f.lines[ham.Alpha][a], y.values[y.starts[a]:y.starts[a+1]]
			if len(line) == 0 {
				clear(out)
				continue
			}
			for i, from := range sources[alphas.irreps[a]] {
				out[i] = from.sign * line[from.position]
			}
		}
	})
}

// addPanel adds a panel's terms to the elements with first index p and (q,s) up to (p,r).
func (f *full) addPanel(worker, p int, y *panel, mirrored bool, out []float64) {
	n, d, alphas := f.Orbitals, &f.dots[worker], f.ladders[ham.Alpha]
	for rest, irrep := range alphas[1].irreps {
		steps, weight := alphas[1].stepsOf(rest), 1.0
		if mirrored {
			weight = y.share(rest, irrep)
		}
		if steps[p].sign == 0 || weight == 0 || len(y.orbitals[alphas[0].irreps[steps[p].target]]) == 0 {
			continue
		}
		d.reset()
		for q, step := range steps[:p+1] {
			if step.sign == 0 {
				continue
			}
			lines := y.values[y.starts[step.target]:]
			for i, s := range y.orbitals[alphas[0].irreps[step.target]] {
				d.add(lines[i*y.width:][:y.width], step.sign, q*n*n+s, q == p, s*n)
			}
		}
		d.addTo(out[p*n*n*n:], weight)
	}
}

// share returns the weight of an alpha rest in a mirrored array: 1 if it comes before the
// panel's own, ½ among them and 0 after them.
func (y *panel) share(rest int, irrep det.Irrep) float64 {
	switch {
	case irrep < y.irrep || irrep == y.irrep && rest < y.rests[0]:
		return 1
	case irrep == y.irrep && rest <= y.rests[len(y.rests)-1]:
		return 0.5
	}
	return 0
}

// complete adds the elements that follow from those of addPanel.
func (f *full) complete(out []float64, mirrored bool) {
	n, n2 := f.Orbitals, f.Orbitals*f.Orbitals
	f.Pool.Run(n, func(_, p int) {
		for q := range p + 1 {
			from, to := out[(p*n+q)*n2:], out[(q*n+p)*n2:]
			for r := range n {
				for s := 0; s < n && (q < p || s < r); s++ {
					to[s*n+r] = from[r*n+s]
				}
			}
		}
	})
	if !mirrored {
		return
	}
	f.Pool.Run(n2, func(_, pq int) {
		for rs := range pq + 1 {
			sum := out[pq*n2+rs] + out[rs*n2+pq]
			out[pq*n2+rs], out[rs*n2+pq] = sum, sum
		}
	})
}
