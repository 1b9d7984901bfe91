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
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/system/budget"
	"github.com/wtpm-fci/wtpm/parallel"
)

// Order says which density matrices are wanted.
type Order struct {
	// Particles is 1 for those between the first state and the last, and 2 to add those of two
	// particles in the first. With 3 there is only density.ThreeParticle of the first.
	Particles int
	// Integrals are for that, in the orbitals of the states. They may be nil.
	Integrals *ham.Integrals
}

// Densities returns matrices of package density, in the problem's orbitals. The budget must not
// have been employed.
func (s States) Densities(ctx context.Context, pool *parallel.Pool, memory *budget.Budget, order Order) ([][]float64, error) {
	symmetry, err := s.Symmetry()
	if err != nil {
		return nil, err
	}
	n, twoParticle := len(s.Irreps), order.Particles == 2
	orbitals := density.Setting{Pool: pool, Orbitals: n, Symmetry: symmetry}
	var results [][]float64
	if array, full := s.fullArray(symmetry); full && order.Particles < 3 && memory.Reserve(orbitals.ArrayBytes(array, twoParticle)) == nil {
		one, two := orbitals.OfArray(array, twoParticle)
		results = [][]float64{one, two}[:order.Particles]
	} else if results, err = s.sparseDensities(ctx, orbitals, memory, order); err != nil {
		return nil, err
	}
	for i := 0; s.Rotation != nil && i < len(results); i++ {
		orbitals.RotateBack(results[i], order.Particles+1+i-len(results), linalg.Square(n, s.Rotation))
	}
	return results, nil
}

func (s States) sparseDensities(ctx context.Context, orbitals density.Setting, memory *budget.Budget, order Order) (results [][]float64, err error) {
	memory.Employ(orbitals.Pool) // only now, as its arenas take longer to set up than a small array takes
	orbitals.Memory = &memory.Ledger
	n := orbitals.Orbitals
	bytes := density.Bytes(n, orbitals.Symmetry, 1, orbitals.Pool.Workers(), order.Particles == 2)
	if order.Particles == 3 {
		bytes = density.ThreeBytes(n, orbitals.Symmetry)
	}
	if err := memory.Reserve(bytes); err != nil {
		return nil, fmt.Errorf("for the density matrices, %w", err)
	}
	compute := densities[[4]uint64]
	if n <= 64 {
		compute = densities[[1]uint64]
	} else if n <= 128 {
		compute = densities[[2]uint64]
	}
	err = memory.Attempt(ctx, orbitals.Pool, func() (err error) {
		results, err = compute(s, orbitals, order, func() int64 { return memory.Room() - bytes })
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
	return array, len(s.Each) == 1 && !s.Listed && size.Cmp(big.NewInt(int64(len(array.Values)))) == 0 && float64(filled) > leastFilling*float64(len(array.Values))
}

// Symmetry checks the description of the states, and returns the smallest group that holds them.
func (s States) Symmetry() (*det.Symmetry, error) {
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
	case s.Rotation != nil && len(s.Rotation) != n*n:
		return nil, fmt.Errorf("a rotation of %d orbitals has %d elements", n, len(s.Rotation))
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
	states []density.State[B]
}

func densities[B det.Bits](s States, orbitals density.Setting, order Order, room func() int64) (results [][]float64, err error) {
	l := &loaded[B]{Setting: orbitals}
	defer func() {
		for _, state := range l.states {
			state.X.Free()
		}
	}()
	read := l.readArrays
	if s.Listed {
		read = l.readList
	}
	if err := read(s); err != nil {
		return nil, err
	}
	keep := func(_ int, matrices []float64) error {
		results = append(results, slices.Clone(matrices))
		return nil
	}
	bra, ket := l.states[:1], l.states[len(l.states)-1:]
	if bra[0].X.Rows() == 0 || ket[0].X.Rows() == 0 {
		return nil, errors.New("a vector of zeros has no density matrices")
	}
	if cube := l.Orbitals * l.Orbitals * l.Orbitals; order.Particles == 3 {
		left := room()
		matrix := make([]float64, cube*cube)
		density.ThreeParticle(orbitals, bra[0], order.Integrals, left, matrix)
		return [][]float64{matrix}, nil
	}
	if err = density.OneParticle(orbitals, bra, ket, keep); err == nil && order.Particles == 2 {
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
		if err := l.add(layouts[k].Vectors([][]float64{state.Array}, parities[k]), mirrored); err != nil {
			return err
		}
	}
	return nil
}

func (l *loaded[B]) readList(s States) error {
	for k := range s.Each {
		one := s
		one.Each = s.Each[k : k+1]
		sketch, err := Sketch[B](one)
		if err == nil {
			err = l.add(sketch.Vectors(l.Pool), s.Mirrored)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// add makes a state of vectors that have one column.
func (l *loaded[B]) add(vectors space.Vectors[B], mirrored bool) error {
	x, err := vectors.Matrix(l.Pool, l.Memory, mirrored)
	l.states = append(l.states, density.State[B]{X: x, Scale: 1})
	return err
}
