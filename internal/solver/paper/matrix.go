package paper

import (
	"context"
	"math/big"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/operator/columns"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/solver/explicit"
	"github.com/wtpm-fci/wtpm/internal/space"
)

// ForMatrix returns a solver for the matrix that a check was made for. Starts are rows for
// the start space.
func ForMatrix[T ham.Scalar](env search.Environment, check *explicit.Solver, matrix ham.Operator[T], starts []int, options Options) *Solver[explicit.Key, columns.Number, T] {
	numbered := Numbered[columns.Number, T]{
		Operator: matrix,
		Key:      func(row int) columns.Number { return columns.Number{uint64(row)} },
		Row:      func(number columns.Number) int { return int(number[0]) },
	}
	sector := Submatrix[columns.Number, T]{
		Source: columns.NewMatrix(matrix), Dimension: big.NewInt(int64(matrix.Dimension())),
		Number: func(context.Context, int, int64) (Numbered[columns.Number, T], error) { return numbered, nil },
	}
	for _, i := range starts {
		sector.Chosen = append(sector.Chosen, numbered.Key(i))
	}
	return newSolver(env, check, view[explicit.Key, columns.Number, T]{
		sectors: []Submatrix[columns.Number, T]{sector},
		search:  func() *search.Search[explicit.Key] { return check.Search },
		rowOf: func(number columns.Number, part int) space.Row[explicit.Key] {
			return check.RowOf(numbered.Row(number), part)
		},
		keyOf: func(row space.Row[explicit.Key]) columns.Number { return numbered.Key(check.IndexOf(row)) },
	}, options)
}
