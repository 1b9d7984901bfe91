package handover

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/density"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/solver/restart"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/system/budget"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Densities returns matrices of package density, in the problem's orbitals: those of one
// particle between the first state and the last, and then, if asked, those of two particles
// in the first. The budget must not have been employed.
func (s States) Densities(ctx context.Context, pool *parallel.Pool, memory *budget.Budget, twoParticle bool) ([][]float64, error) {
	symmetry, err := s.symmetry()
	if err != nil {
		return nil, err
	}
	n := len(s.Irreps)
	orbitals := density.Setting{Pool: pool, Orbitals: n, Symmetry: symmetry}
	if array, full := s.fullArray(symmetry); full && memory.Reserve(orbitals.ArrayBytes(array, twoParticle)) == nil {
		one, two := orbitals.OfArray(array, twoParticle)
		if !twoParticle {
			return [][]float64{one}, nil
		}
		return [][]float64{one, two}, nil
	}
	memory.Employ(pool) // only now, as its arenas take longer to set up than a small array takes
	orbitals.Memory = &memory.Ledger
	if err := memory.Reserve(density.Bytes(n, symmetry, 1, pool.Workers(), twoParticle)); err != nil {
		return nil, fmt.Errorf("for the density matrices, %w", err)
	}
	compute := densities[[4]uint64]
	if n <= 64 {
		compute = densities[[1]uint64]
	} else if n <= 128 {
		compute = densities[[2]uint64]
	}
	var results [][]float64
	err = memory.Attempt(ctx, pool, func() (err error) {
		results, err = compute(ctx, s, orbitals, memory, twoParticle)
		return err
	}, nil)
	return results, err
}

// An array with fewer coefficients that are not zero than this share is quicker as a sparse matrix.
const leastFilling = 0.02

// fullArray reports whether there is just one state, whose array is well filled.
func (s States) fullArray(symmetry *det.Symmetry) (density.Array, bool) {
	array := density.Array{Electrons: s.Electrons, Irrep: det.Irrep(s.Each[0].Irrep), Values: s.Each[0].Array}
	size := symmetry.Dimensions(s.Electrons[ham.Alpha], s.Electrons[ham.Beta])[array.Irrep]
	filled := floats.Count(func(value float64) bool { return value != 0 }, array.Values)
	return array, len(s.Each) == 1 && size.Cmp(big.NewInt(int64(len(array.Values)))) == 0 && float64(filled) > leastFilling*float64(len(array.Values))
}

// symmetry checks the description of the states, and returns the smallest group that holds them.
func (s States) symmetry() (*det.Symmetry, error) {
	n, irreps := len(s.Irreps), slices.Clone(s.Irreps)
	for _, state := range s.Each {
		irreps = append(irreps, state.Irrep)
	}
	switch {
	case n < 1 || n > det.MaxOrbitals || len(s.Each) == 0:
		return nil, fmt.Errorf("density matrices need a state in 1 to %d orbitals", det.MaxOrbitals)
	case slices.Min(s.Electrons[:]) < 0 || slices.Max(s.Electrons[:]) > n:
		return nil, fmt.Errorf("%d orbitals cannot hold the electrons %v", n, s.Electrons)
	case slices.Min(irreps) < 0 || slices.Max(irreps) >= pointGroupOrder:
		return nil, fmt.Errorf("the irreps %v are not of a point group", irreps)
	}
	labels := make([]det.Irrep, n)
	for p := range labels {
		labels[p] = det.Irrep(irreps[p])
	}
	return det.NewSymmetry(labels, slices.Repeat([]int{2}, bits.Len(uint(slices.Max(irreps))))...)
}

// loaded is some states as sparse matrices.
type loaded[B det.Bits] struct {
	density.Setting
	states   []density.State[B]
	rotation []float64 // nil in the problem's orbitals
}

func densities[B det.Bits](ctx context.Context, s States, orbitals density.Setting, memory *budget.Budget, twoParticle bool) (results [][]float64, err error) {
	l := &loaded[B]{Setting: orbitals}
	defer func() {
		for _, state := range l.states {
			state.X.Free()
		}
	}()
	if s.Each[0].Array != nil {
		err = l.readArrays(s)
	} else {
		err = l.readCheckpoint(ctx, memory, s)
	}
	if err != nil {
		return nil, err
	}
	keep := func(_ int, matrices []float64) error {
		if results = append(results, slices.Clone(matrices)); l.rotation != nil {
			l.RotateBack(results[len(results)-1], len(results), linalg.Square(l.Orbitals, l.rotation))
		}
		return nil
	}
	bra, ket := l.states[:1], l.states[len(l.states)-1:]
	if bra[0].X.Rows() == 0 || ket[0].X.Rows() == 0 {
		return nil, errors.New("a vector of zeros has no density matrices")
	}
	if err = density.OneParticle(orbitals, bra, ket, keep); err == nil && twoParticle {
		err = density.TwoParticle(orbitals, bra, keep)
	}
	return results, err
}

func (l *loaded[B]) readArrays(s States) error {
	mirrored := s.Electrons[ham.Alpha] == s.Electrons[ham.Beta]
	layouts, parities := make([]*Layout[B], len(s.Each)), make([][]float64, len(s.Each))
	for k, state := range s.Each {
		layouts[k] = NewLayout[B](l.Pool, s.Shape, state.Irrep)
		if err := layouts[k].Check(state.Array); err != nil {
			return err
		}
		if mirrored {
			parities[k], mirrored = layouts[k].Parities([][]float64{state.Array})
		}
	}
	if !mirrored {
		clear(parities)
	}
	for k, state := range s.Each {
		if err := l.add(layouts[k].Vectors([][]float64{state.Array}, parities[k]), 1, mirrored); err != nil {
			return err
		}
	}
	return nil
}

func (l *loaded[B]) readCheckpoint(ctx context.Context, memory *budget.Budget, s States) error {
	file, err := restart.Open(s.Checkpoint, s.Identity)
	if err != nil {
		return err
	}
	defer file.Close()
	l.rotation = file.Rotation
	for k, state := range s.Each {
		sectors, err := Stored[B](ctx, l.Pool, memory, file, s.Each[k:k+1])
		if err == nil {
			err = l.add(sectors[state.Sector], state.Scale, s.Mirrored)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// add makes a state of vectors that have one column.
func (l *loaded[B]) add(vectors space.Vectors[B], scale float64, mirrored bool) error {
	var parity []float64
	if mirrored {
		parity = vectors.Parities
	}
	x := sparsevec.NewMatrix[B](l.Memory, 0, nil)
	l.states = append(l.states, density.State[B]{X: x, Scale: scale})
	if err := x.GrowBy(context.Background(), l.Pool, vectors.Growth(), []int{-1}, parity); err != nil {
		return err
	}
	return vectors.Rows(func(_ int, alpha B, betas []B, values []float64) {
		for i, beta := range betas {
			if x.Values[x.Find(alpha, beta)] = values[i]; mirrored && alpha != beta {
				x.Values[x.Find(beta, alpha)] = parity[0] * values[i]
			}
		}
	})
}
