package density

import (
	"math"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/sparsevec"
	"gonum.org/v1/gonum/floats"
)

// Entanglement is that of the orbitals in a state, with natural logarithms.
type Entanglement struct {
	// Entropies has s(p) = -tr ρ ln ρ for the reduced state of each orbital.
	Entropies []float64
	// Mutual has s(p) + s(q) - s(p,q), and zeros on its diagonal.
	Mutual [][]float64
}

// pairSums is the reduced state of two orbitals p < q. For each spin their filling is n(p) + 2n(q),
// and the state's number is that of alpha plus four times that of beta.
type pairSums [26]float64

// The 16 probabilities come first. These follow, for moves of an alpha electron from p to q, of a beta one, and of both.
const (
	alphaMoves = 16 // by the filling of beta
	betaMoves  = 20 // by that of alpha
	bothMove   = 24 // the same way, and then opposite ways
)

// EntanglementOf returns that of a state.
func EntanglementOf[B det.Bits](s Setting, state State[B]) (Entanglement, error) {
	const fillings, width = 4, len(pairSums{})
	n, x := s.Orbitals, state.X
	totals := make([]float64, fillings*n+width*pairIndex(0, n))
	x.SumPieces(s.Pool, totals, func(_, block int, rows sparsevec.Span, sums []float64) {
		var buffer [det.MaxOrbitals]int
		for row := rows.Start; row < rows.End; row++ {
			alpha, beta := x.Outer.Keys()[block], x.Inner.Keys()[x.Members[row]]
			value, occupied := state.Scale*x.Row(row)[state.Column], det.Occupied(buffer[:0], det.Union(alpha, beta))
			for k, p := range occupied {
				sums[fillings*p+det.Bit(alpha, p)+2*det.Bit(beta, p)] += value * value
				for _, q := range occupied[k+1:] {
					sums[fillings*n+width*pairIndex(p, q)+filling(alpha, p, q)+4*filling(beta, p, q)] += value * value
				}
				for q := p + 1; q < n; q++ {
					addMoves(s.Symmetry, state, (*pairSums)(sums[fillings*n+width*pairIndex(p, q):]), alpha, beta, p, q, value)
				}
			}
		}
	})
	e := Entanglement{make([]float64, n), make([][]float64, n)}
	for q := range n {
		own := totals[fillings*q:][:fillings]
		own[0] = 1 - floats.Sum(own)
		e.Entropies[q], e.Mutual[q] = entropy(own), make([]float64, n)
		for p := range q {
			weights, _, err := linalg.Eigen((*pairSums)(totals[fillings*n+width*pairIndex(p, q):]).matrix(totals[fillings*p:], own))
			if err != nil {
				return e, err
			}
			e.Mutual[p][q] = max(e.Entropies[p]+e.Entropies[q]-entropy(weights), 0)
			e.Mutual[q][p] = e.Mutual[p][q]
		}
	}
	return e, nil
}

func filling[B det.Bits](s B, p, q int) int { return det.Bit(s, p) + 2*det.Bit(s, q) }

// addMoves adds the terms in which a determinant with some coefficient loses an electron from p to q.
func addMoves[B det.Bits](symmetry *det.Symmetry, state State[B], sums *pairSums, alpha, beta B, p, q int, value float64) {
	const inP, inQ = 1, 2
	add := func(place int, alpha, beta B, sign float64) {
		if row := state.X.Find(alpha, beta); row >= 0 {
			sums[place] += sign * value * state.Scale * state.X.Row(row)[state.Column]
		}
	}
	a, b, alike := filling(alpha, p, q), filling(beta, p, q), symmetry.Label(p) == symmetry.Label(q)
	if b == inP && alike {
		moved, sign := det.Excite(beta, p, q)
		add(betaMoves+a, alpha, moved, sign)
	}
	if a != inP {
		return
	}
	moved, sign := det.Excite(alpha, p, q)
	if alike {
		add(alphaMoves+b, moved, beta, sign)
	}
	switch b {
	case inP:
		other, second := det.Excite(beta, p, q)
		add(bothMove, moved, other, sign*second)
	case inQ:
		other, second := det.Excite(beta, q, p)
		add(bothMove+1, moved, other, sign*second)
	}
}

// matrix returns the upper triangle of the reduced state. The sums lack the probabilities with an empty orbital, which
// follow from those of each orbital alone, by n(α) + 2n(β).
func (sums *pairSums) matrix(ofP, ofQ []float64) linalg.Matrix[float64] {
	rho := linalg.New[float64](16, 16)
	number := func(p, q int) int { return p&1 + 2*(q&1) + 4*(p>>1) + 8*(q>>1) }
	for p := 3; p >= 0; p-- {
		for q := 3; q >= 0; q-- {
			switch own := &sums[number(p, q)]; {
			case q == 0:
				*own = ofP[p] - sums[number(p, 1)] - sums[number(p, 2)] - sums[number(p, 3)]
			case p == 0:
				*own = ofQ[q] - sums[number(1, q)] - sums[number(2, q)] - sums[number(3, q)]
			}
			rho.Set(number(p, q), number(p, q), sums[number(p, q)])
		}
	}
	for other := range 4 {
		rho.Set(1+4*other, 2+4*other, sums[alphaMoves+other])
		rho.Set(other+4, other+8, sums[betaMoves+other])
	}
	rho.Set(1+4, 2+8, sums[bothMove])
	rho.Set(2+4, 1+8, sums[bothMove+1])
	return rho
}

func entropy(weights []float64) (s float64) {
	for _, w := range weights {
		if w > 0 {
			s -= w * math.Log(w)
		}
	}
	return max(s, 0)
}
