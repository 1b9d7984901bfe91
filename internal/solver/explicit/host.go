package explicit

import (
	"context"
	"math/big"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/operator/columns"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/solver/paper"
)

// Host is the paper.Host of a solver and the matrix that it was made for.
type Host[T ham.Scalar] struct {
	*Solver
	Matrix ham.Operator[T]
}

// Sectors implements paper.Host.
func (h Host[T]) Sectors() []paper.Sector[columns.Number, T] {
	numbered := paper.Numbered[columns.Number, T]{
		Operator: h.Matrix,
		Key:      func(row int) columns.Number { return columns.Number{uint64(row)} },
		Row:      func(number columns.Number) int { return int(number[0]) },
	}
	sector := paper.Sector[columns.Number, T]{
		Source: columns.NewMatrix(h.Matrix), Dimension: big.NewInt(int64(h.Matrix.Dimension())),
		Number: func(context.Context, int, int64) (paper.Numbered[columns.Number, T], error) { return numbered, nil },
	}
	for _, i := range distinct(h.starts, h.form.copies) {
		sector.Chosen = append(sector.Chosen, numbered.Key(i/h.form.copies))
	}
	return []paper.Sector[columns.Number, T]{sector}
}

// RowOf implements paper.Host.
func (h Host[T]) RowOf(number columns.Number, part int) (row search.Row[key]) {
	row.Outer, row.Inner = split(int(number[0])*h.form.copies + part)
	return row
}

// KeyOf implements paper.Host.
func (h Host[T]) KeyOf(row search.Row[key]) columns.Number {
	return columns.Number{uint64(join(row.Outer, row.Inner) / h.form.copies)}
}
