package cd

import (
	"slices"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// domain is where a column picks from: the pattern of the column of A that it last
// used. Only this column's steps change its elements of Y, so the copies made by
// its last step are current, and picking needs no look-up. An empty domain stands
// for all rows.
type domain[K sparsevec.Key, T ham.Scalar] struct {
	keys []K
	y    []T
	inX  []member
}

// member is a row of a domain that is in X.
type member struct {
	place int // in the domain
	row   int // in X
}

func (d *domain[K, T]) reset() { d.keys, d.y, d.inX = d.keys[:0], d.y[:0], d.inX[:0] }

// admit notes that a key has become a row of X.
func (d *domain[K, T]) admit(key K, row int) {
	if place := slices.Index(d.keys, key); place >= 0 {
		d.inX = append(d.inX, member{place, row})
	}
}

// pick returns the row of the domain of column l at which the gradient
//
//	G[k,l] = Y[k,l] + μ Σ X[k,m]·(S - W)[m,l]
//
// is largest, and that gradient. It uses the domain up.
func (s *Single[K, T]) pick(l int) (key K, gradient T) {
	for m := range s.penalty {
		s.penalty[m] = linalg.From[T](s.objective.Mu) * s.xx.at(m, l)
	}
	s.penalty[l] -= linalg.From[T](s.objective.Mu * s.objective.Weights[l])
	d := &s.domains[l]
	if len(d.keys) == 0 {
		return s.pickAnywhere(l)
	}
	gradients := d.y
	for _, m := range d.inX {
		gradients[m.place] += s.penaltyAt(m.row)
	}
	best, largest := 0, -1.0
	for place, g := range gradients {
		if size := linalg.Abs2(g); size > largest {
			best, largest = place, size
		}
	}
	return d.keys[best], gradients[best]
}

func (s *Single[K, T]) pickAnywhere(l int) (key K, gradient T) {
	largest := -1.0
	for e := range s.y[l].all() {
		g := e.y
		if e.tag&tagInX != 0 {
			g += s.penaltyAt(e.row())
		}
		if size := linalg.Abs2(g); size > largest {
			key, gradient, largest = e.key, g, size
		}
	}
	return key, gradient
}

// penaltyAt returns the penalty's part of the gradient in a row of X.
func (s *Single[K, T]) penaltyAt(row int) (sum T) {
	x := s.x.Values.Data[row*len(s.penalty):]
	for m, factor := range s.penalty {
		sum += x[m] * factor
	}
	return sum
}
