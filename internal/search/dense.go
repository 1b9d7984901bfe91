package search

import (
	"context"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/search/policy"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Kind is a kind of space.
type Kind = policy.Kind

// The kinds that a goal may demand. Its zero value leaves the choice to the search.
const (
	Sparse = policy.Sparse
	Dense  = policy.Dense
)

// HeadsForDense reports whether some sector has a dense space, or is expected to get one.
// Better orbitals are then not worth their cost.
func (s *Search[K]) HeadsForDense() bool {
	return slices.ContainsFunc(s.open(), func(p *part[K]) bool {
		return p.record.Dense || p.record.HeadsForDense() && p.affordsDense(len(p.record.Values))
	})
}

// DenseIsModest reports whether every sector has a dense space, or could have one at little cost.
func (s *Search[K]) DenseIsModest() bool {
	return !slices.ContainsFunc(s.open(), func(p *part[K]) bool {
		return !p.record.Dense && (!p.record.DenseIsModest() || !p.affordsDense(len(p.record.Values)))
	})
}

func (p *part[K]) affordsDense(columns int) bool {
	return p.search.env.Budget.Fits(p.sector.Dense.Bytes(columns))
}

func (p *part[K]) openDense() space.Space[K] {
	p.search.env.Team.Withdraw("a dense space is not divided")
	p.search.env.Pool.Phase("integrals")
	return p.sector.Dense.Open(p.layout())
}

// choosesDense reports whether a sector that is about to get so many rows and columns is to be
// dense. It fails if that is demanded and does not fit.
func (p *part[K]) choosesDense(rows, columns int) (bool, error) {
	if columns == 0 || p.record.Dense || !p.record.SuitsDense(rows) {
		return false, nil
	}
	if p.search.record.Kind == Dense {
		return true, p.search.env.Budget.Reserve(p.sector.Dense.Bytes(columns))
	}
	return p.affordsDense(columns), nil
}

// rowsOf counts the rows of stored vectors, with their images.
func (p *part[K]) rowsOf(vectors space.Vectors[K]) int {
	if p.sector.Parities != nil {
		return 2 * vectors.Count
	}
	return vectors.Count
}

// sparseRows counts those that will go to sparse spaces. A dense one checks its own memory.
func (s *Search[K]) sparseRows(vectors []space.Vectors[K]) (rows int) {
	for i, p := range s.parts {
		if dense, _ := p.choosesDense(p.rowsOf(vectors[i]), len(p.record.Values)+len(vectors[i].Parities)); !dense && !p.record.Dense {
			rows += p.rowsOf(vectors[i])
		}
	}
	return rows
}

// loadFirst gives a sector its first vectors, in the kind of space that suits them.
func (p *part[K]) loadFirst(ctx context.Context, vectors space.Vectors[K]) error {
	dense, err := p.choosesDense(p.rowsOf(vectors), p.search.record.FirstColumns(len(vectors.Parities)))
	if err != nil {
		return err
	}
	if dense {
		p.space.Close()
		p.space, p.selecting = p.openDense(), nil
	}
	return p.load(ctx, vectors)
}

// turnDenseIfDue moves the columns that stay to a dense space, if the policy wants that and it fits.
func (p *part[K]) turnDenseIfDue(ctx context.Context) error {
	if !p.record.TurnsDense() || !p.affordsDense(len(p.record.Values)) {
		return nil
	}
	return p.turnDense(ctx, p.record.KeptForDense())
}

// turnDense takes some columns along. It leaves the sparse space as it was if it fails.
func (p *part[K]) turnDense(ctx context.Context, kept []int) error {
	var dense space.Space[K]
	env, vectors := p.search.env, p.vectors(kept)
	err := env.Budget.Attempt(ctx, env.Pool, func() error {
		dense = p.openDense()
		return dense.Load(ctx, vectors)
	}, nil)
	if err != nil {
		return err
	}
	p.space.Close()
	p.space, p.selecting, p.candidates = dense, nil, nil
	p.record.TurnedDense(len(vectors.Parities))
	p.observe()
	return nil
}

// vectors returns some columns of X.
func (p *part[K]) vectors(columns []int) space.Vectors[K] {
	x, vectors := p.space.X(), space.Vectors[K]{}
	for _, l := range columns {
		vectors.Parities = append(vectors.Parities, p.record.Parities[l])
	}
	vectors.Rows = func(visit func(int, K, []K, []float64)) error {
		x.EachPiece(p.search.env.Pool, func(worker, block int, rows sparsevec.Span) {
			inner, values := make([]K, 1), make([]float64, len(columns))
			for row := rows.Within(x.Computed(block)).Start; row < rows.End; row++ {
				inner[0] = x.Inner.Keys()[x.Members[row]]
				for i, l := range columns {
					values[i] = x.Row(row)[l]
				}
				visit(worker, x.Outer.Keys()[block], inner, values)
			}
		})
		return nil
	}
	return vectors
}

// diagonaliseIfDue replaces the columns of a small dense space by exact ones, once sweeps have
// cost as much. It takes all that a class may have, so that no scouts need follow.
func (p *part[K]) diagonaliseIfDue(ctx context.Context) error {
	if !p.record.PaysToDiagonalise() {
		return nil
	}
	p.record.Diagonalising()
	pool, count, rows := p.search.env.Pool, p.record.MostStartVectors(), p.sector.Dimension/len(p.record.Classes)
	if p.space.Idle(); 2*offheap.Size[float64](rows*rows) > p.search.env.Budget.Room() || !p.space.Affords(count*len(p.record.Classes)) {
		return nil
	}
	pool.Phase("start")
	all := p.sector.distinct(p.sector.Lowest(p.sector.Dimension), map[space.Row[K]]bool{})
	for _, class := range p.record.Classes {
		columns := len(p.record.Columns(class))
		if columns == 0 {
			continue
		}
		st := &start[K]{part: p, parity: class.Parity, rows: carriers(all, class.Parity)}
		err := pool.Interruptible(ctx, func() (err error) {
			st.fill(pool)
			st.values, st.vectors, err = linalg.LowestPolling(st.matrix, max(count, columns), pool.Poll)
			return err
		})
		if err != nil {
			return err
		}
		quotas := make([]int, len(p.record.Classes))
		for i, other := range p.record.Classes {
			if quotas[i] = len(p.record.Columns(other)); other == class {
				quotas[i] = len(st.values)
			}
		}
		// Not to be cut short, as a space may be lost that way.
		if err := p.load(context.WithoutCancel(ctx), p.listStarts(all, []*start[K]{st})); err != nil {
			return err
		}
		if err := p.keep(ctx, p.record.Lowest(quotas), false); err != nil {
			return err
		}
	}
	return nil
}
