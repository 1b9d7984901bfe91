package cd

import (
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/system/prefetch"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// step is one turn of the loop of Algorithm 1, for column l.
func (s *Single[K, T]) step(l int) {
	key, gradient := s.pick(l)
	row, diagonal := s.enter(key), s.source.Diagonal(key)-s.shift
	alpha := s.search(row, l, diagonal, gradient)
	s.move(key, row, l, diagonal, alpha)
	s.history.add(linalg.Abs(alpha))
	s.steps++
}

// search returns the change of x = X[row,l] that minimises f. The new element z
// solves the paper's cubic, z|z|² + c₁z + c₀ = 0, whose left side is the gradient
// over μ. Real or complex, z is a real multiple of c₀.
func (s *Single[K, T]) search(row, l int, diagonal float64, gradient T) T {
	mu, weight, norm := s.objective.Mu, s.objective.Weights[l], linalg.Real(s.xx.at(l, l))
	xs := s.x.Values.Row(row)
	x := xs[l]
	c1 := diagonal/mu - weight + norm + linalg.Real(linalg.Dot(xs, xs)) - 2*linalg.Abs2(x)
	c0 := gradient/linalg.From[T](mu) - x*linalg.From[T](linalg.Abs2(x)+c1)
	direction, size := linalg.Phase(c0), linalg.Abs(c0)
	// Where x is alone in its column, c₀ is zero and x and -x are equally good.
	// Rounding must not flip the sign for ever.
	if noise := 0x1p-46 * linalg.Abs(x) * (math.Abs(diagonal/mu) + math.Abs(weight) + norm); size <= noise {
		direction, size = linalg.Phase(x), 0
	}
	return direction*linalg.From[T](Quartic{size, c1 / 2, 0, 0.25}.Minimum()) - x
}

// move adds alpha to X[row,l], and brings Y, XᴴX, XᴴAX and the domain up to date.
func (s *Single[K, T]) move(key K, row, l int, diagonal float64, alpha T) {
	xs := s.x.Values.Row(row)
	old := xs[l]
	xs[l] += alpha
	alpha = xs[l] - old // as rounded
	if old == 0 && alpha != 0 {
		s.nonZerosX++
	} else if old != 0 && xs[l] == 0 {
		s.nonZerosX--
	}

	d := &s.domains[l]
	s.scatter(key, l, alpha)
	ax := s.gather(d, xs, diagonal)
	s.hold(l, key).y = ax[l]
	d.inX = append(d.inX, member{len(d.keys), row})
	d.keys, d.y = append(d.keys, key), append(d.y, ax[l])

	for m := range xs {
		if m != l {
			s.xx.add(m, l, linalg.Conj(xs[m])*alpha)
			s.xax.add(m, l, linalg.Conj(ax[m])*alpha)
		}
	}
	s.xx.add(l, l, linalg.From[T](2*linalg.Inner(alpha, old)+linalg.Abs2(alpha)))
	s.xax.add(l, l, linalg.From[T](2*linalg.Inner(alpha, ax[l])-linalg.Abs2(alpha)*diagonal))
}

// scatter adds alpha times the off-diagonal part of a column of A to column l of Y,
// with compression. It leaves the rows in the domain and the elements in s.values.
func (s *Single[K, T]) scatter(key K, l int, alpha T) {
	d := &s.domains[l]
	d.reset()
	d.keys, s.values = s.source.OffDiagonal(key, d.keys, s.values[:0])
	n := len(d.keys)
	s.hashes, s.homes, d.y = resized(s.hashes, n), resized(s.homes, n), resized(d.y, n)
	s.y[l].locate(d.keys, s.hashes, s.homes)
	// Nearly every look-up misses the cache, so each is announced well ahead.
	const batch, ahead = 8, 32
	prefetch.Lines(s.homes[:min(ahead, n)])
	for first := 0; first < n; first += batch {
		prefetch.Lines(s.homes[min(first+ahead, n):min(first+ahead+batch, n)])
		s.scatterPart(l, alpha, first, min(first+batch, n))
	}
}

func (s *Single[K, T]) scatterPart(l int, alpha T, first, last int) {
	d, column, threshold := &s.domains[l], s.y[l], s.epsilon*s.epsilon
	for i := first; i < last; i++ {
		e, change := column.find(d.keys[i], s.hashes[i]), alpha*s.values[i]
		if e.tag&tagHeld != 0 {
			e.y += change
		} else if linalg.Abs2(change) > threshold {
			e = s.hold(l, d.keys[i])
			e.y = change
		}
		d.y[i] = e.y
		if e.tag&tagInX != 0 {
			d.inX = append(d.inX, member{i, e.row()})
		}
	}
}

func resized[E any](s []E, n int) []E { return slices.Grow(s[:0], n)[:n] }

// gather returns the exact row of AX for the column of A that scatter last used.
func (s *Single[K, T]) gather(d *domain[K, T], xs []T, diagonal float64) []T {
	ax, data := s.ax, s.x.Values.Data
	clear(ax)
	for _, m := range d.inX {
		element, x := linalg.Conj(s.values[m.place]), data[m.row*len(ax):][:len(ax)]
		for i := range ax {
			ax[i] += element * x[i]
		}
	}
	linalg.AddScaled(ax, linalg.From[T](diagonal), xs)
	return ax
}

// hold returns the element of Y in a row and column l, which is stored from now on.
func (s *Single[K, T]) hold(l int, key K) *yEntry[K, T] {
	e := s.y[l].insert(key, sparsevec.Hash(key))
	if e.tag&tagHeld == 0 {
		e.tag |= tagHeld
		s.nonZerosY++
	}
	return e
}

// accountForRow adds to Y the part of AX that comes from the next row of X.
func (s *Single[K, T]) accountForRow() {
	key := s.x.Keys[s.accounted]
	diagonal := linalg.From[T](s.source.Diagonal(key) - s.shift)
	for l, x := range s.x.Values.Row(s.accounted) {
		if x != 0 {
			s.scatter(key, l, x)
			s.hold(l, key).y += diagonal * x
			s.domains[l].reset()
		}
	}
	s.accounted++
}

// enter returns the number of a row of X, and adds a row of zeros for a new key.
func (s *Single[K, T]) enter(key K) int {
	hash := sparsevec.Hash(key)
	if e := s.y[0].find(key, hash); e.tag&tagInX != 0 {
		return e.row()
	}
	x, row := &s.x, len(s.x.Keys)
	if row == cap(x.Keys) {
		s.growX()
	}
	x.Keys, x.Values.Data = append(x.Keys, key), x.Values.Data[:(row+1)*x.Values.Cols]
	x.Values.Rows++
	clear(x.Values.Row(row))
	s.accounted++
	for l, column := range s.y {
		column.insert(key, hash).tag |= tagInX | uint64(row)*tagRowUnit
		s.domains[l].admit(key, row)
	}
	return row
}

// makeRoom grows the tables that the next step may fill, and reports whether the
// limit allowed it.
func (s *Single[K, T]) makeRoom(limit int64) bool {
	for _, column := range s.y {
		if !column.makeRoom(limit) {
			return false
		}
	}
	rows := s.nextCapacity()
	return len(s.x.Keys) < cap(s.x.Keys) || affordable(s.memory, offheap.Size[K](rows)+offheap.Size[T](rows*len(s.y)), limit)
}

func (s *Single[K, T]) nextCapacity() int { return len(s.x.Keys)*3/2 + 64 }

func (s *Single[K, T]) growX() {
	x := &s.x
	x.Keys = offheap.Resize(s.memory, x.Keys, s.nextCapacity())[:len(x.Keys)]
	x.Values.Data = offheap.Resize(s.memory, x.Values.Data, cap(x.Keys)*x.Values.Cols)[:len(x.Values.Data)]
}

// hermitianSum is a Hermitian matrix that takes billions of small updates, and so
// carries the rounding error of each element along.
type hermitianSum[T ham.Scalar] struct {
	sum, lost linalg.Matrix[T]
}

func newHermitianSum[T ham.Scalar](p int) hermitianSum[T] {
	return hermitianSum[T]{linalg.New[T](p, p), linalg.New[T](p, p)}
}

func (h *hermitianSum[T]) at(i, j int) T { return h.sum.At(i, j) + h.lost.At(i, j) }

// add adds term to the element (i, j), by Knuth's two-sum, and mirrors it.
func (h *hermitianSum[T]) add(i, j int, term T) {
	old := h.sum.At(i, j)
	sum := old + term
	taken := sum - old
	lost := h.lost.At(i, j) + ((old - (sum - taken)) + (term - taken))
	h.sum.Set(j, i, linalg.Conj(sum))
	h.lost.Set(j, i, linalg.Conj(lost))
	h.sum.Set(i, j, sum)
	h.lost.Set(i, j, lost)
}

func (h *hermitianSum[T]) matrix() linalg.Matrix[T] {
	m := linalg.Square(h.sum.Rows, slices.Clone(h.sum.Data))
	linalg.AddScaled(m.Data, 1, h.lost.Data)
	return m
}
