package explicit

import (
	"context"
	"fmt"
	"math/cmplx"
	"strconv"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/solver/listing"
)

// Wavefunction describes the states for a text file, with the phases that their
// outcomes show.
func (s *Solver) Wavefunction(_ context.Context, outcomes []search.Outcome, _ float64) (listing.Table, error) {
	x, copies := s.X(0), s.form.copies
	index := func(block, row int) int { return join(x.Outer.Keys()[block], x.Inner.Keys()[x.Members[row]]) }
	component := func(rows [2]int, column int) complex128 {
		var parts [2]float64
		for part, row := range rows {
			if row >= 0 {
				parts[part] = x.Row(row)[column]
			}
		}
		return complex(parts[0], parts[1])
	}
	factors := make([]complex128, len(outcomes))
	for k, o := range outcomes {
		first, err := strconv.Atoi(o.Leading[0].Name)
		if err != nil {
			return listing.Table{}, err
		}
		factors[k] = complex(o.Scale, 0) * cmplx.Conj(linalg.Phase(component(s.stored(first-1), o.Column)))
	}
	part := listing.Part{
		Spans: x.Spans,
		Name:  func(block, row int) string { return strconv.Itoa(index(block, row)/copies + 1) },
		Values: func(block, row int, out []complex128) {
			rows := s.stored(index(block, row) / copies)
			if row != max(rows[0], rows[1]) { // the other part lists both
				return
			}
			for k, o := range outcomes {
				out[k] = factors[k] * component(rows, o.Column)
			}
		},
	}
	line := "A line holds a row number, from 1, and its component in each state."
	if copies == 2 {
		line = "A line holds a row number, from 1, and the real and the imaginary part of its component in each state."
	}
	header := []string{fmt.Sprint("dimension: ", s.form.dimension/copies), line}
	return listing.Table{Header: header, States: len(outcomes), Complex: copies == 2, Parts: []listing.Part{part}}, nil
}

// stored returns the rows of X that hold the real and the imaginary part of a row of the
// matrix, or -1.
func (s *Solver) stored(i int) [2]int {
	rows := [2]int{-1, -1}
	for part := range s.form.copies {
		rows[part] = s.X(0).Find(split(i*s.form.copies + part))
	}
	return rows
}
