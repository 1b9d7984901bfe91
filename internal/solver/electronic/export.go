package electronic

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/chemistry/density"
	"github.com/wtpm-fci/wtpm/internal/chemistry/orbital"
	"github.com/wtpm-fci/wtpm/internal/chemistry/sector"
	"github.com/wtpm-fci/wtpm/internal/files/atomicfile"
	"github.com/wtpm-fci/wtpm/internal/files/npy"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
)

// densitySetting describes the orbitals to package density.
func (s *Solver[B]) densitySetting() density.Setting {
	return density.Setting{Pool: s.env.Pool, Team: s.env.Team, Memory: &s.env.Budget.Ledger, Orbitals: s.Plan.Integrals.Orbitals, Symmetry: s.Plan.Symmetry}
}

// vectors returns the states with the signs that their outcomes show.
func (s *Solver[B]) vectors(outcomes []search.Outcome) ([]density.State[B], error) {
	states, expansions := make([]density.State[B], len(outcomes)), map[int]orbital.Expansion[B]{}
	for k, o := range outcomes {
		x := s.X(o.Sector)
		states[k] = density.State[B]{X: x, Column: o.Column, Scale: o.Scale}
		if len(o.Leading) == 0 {
			continue
		}
		d, err := sector.Parse[B](o.Leading[0].Name, s.Plan.Integrals.Orbitals)
		if err != nil {
			return nil, err
		}
		if s.rotation == nil {
			states[k].Scale *= linalg.Phase(x.Row(x.Find(d.Alpha, d.Beta))[o.Column])
			continue
		}
		if _, done := expansions[o.Sector]; !done {
			expansions[o.Sector] = s.expansion(o.Sector, rowsForLeading)
		}
		back := func(p, q int) float64 { return s.rotation.At(q, p) }
		states[k].Scale *= linalg.Phase(orbital.Project(s.env.Pool, expansions[o.Sector], back, []det.Det[B]{d}).At(0, o.Column))
	}
	return states, nil
}

// WriteProperties writes the density matrices of the states, in the plan's orbitals, to a
// directory, in place of those of any earlier run. All ranks compute them, and the leader writes.
func (s *Solver[B]) WriteProperties(directory string, outcomes []search.Outcome, twoParticle, threeParticle bool) error {
	states, err := s.vectors(outcomes)
	if err != nil {
		return err
	}
	files := propertyFiles{Setting: s.densitySetting(), directory: directory, rotation: s.rotation, restricted: s.Plan.Integrals.Restricted()}
	if err := files.Team.Lead(files.removeAll); err != nil {
		return err
	}
	var bras, kets []density.State[B]
	var pairs [][2]int
	for k, ket := range states {
		for j, bra := range states[:k+1] {
			bras, kets, pairs = append(bras, bra), append(kets, ket), append(pairs, [2]int{j, k})
		}
	}
	err = density.OneParticle(files.Setting, bras, kets, func(i int, matrices []float64) error {
		return files.Team.Lead(func() error { return files.writeOneParticle(pairs[i][0], pairs[i][1], matrices) })
	})
	if err == nil && twoParticle {
		err = density.TwoParticle(files.Setting, states, func(k int, matrices []float64) error {
			return files.Team.Lead(func() error { return files.writeTwoParticle(k, matrices) })
		})
	}
	if err != nil || !threeParticle {
		return err
	}
	return files.Team.Lead(func() error { return s.writeThreeParticle(files, states) })
}

func (s *Solver[B]) writeThreeParticle(f propertyFiles, states []density.State[B]) error {
	n, room := f.Orbitals, s.env.Budget.Room()-density.ThreeBytes(f.Orbitals, f.Symmetry)
	matrix := offheap.Shared[float64](f.Memory, n*n*n*n*n*n)
	defer offheap.Free(f.Memory, matrix)
	for k, state := range states {
		if density.ThreeParticle(f.Setting, state, nil, room, matrix); f.rotation != nil {
			f.RotateBack(matrix, 3, *f.rotation)
		}
		if err := f.write("rdm3", k, matrix, n, n, n, n, n, n); err != nil {
			return err
		}
	}
	return nil
}

// propertyFiles is a directory of density matrices.
type propertyFiles struct {
	density.Setting
	directory  string
	rotation   *linalg.Matrix[float64]
	restricted bool // else sums over spin mean nothing
}

var propertyName = regexp.MustCompile(`^(rdm[123]s?|natural_occupations|natural_orbitals|trans_rdm1s?_\d+)_\d+\.npy$`)

// removeAll leaves no file that could be taken for one of this run's.
func (f propertyFiles) removeAll() error {
	atomicfile.Tidy(f.directory)
	entries, err := os.ReadDir(f.directory)
	for _, entry := range entries {
		if err == nil && propertyName.MatchString(entry.Name()) {
			err = os.Remove(filepath.Join(f.directory, entry.Name()))
		}
	}
	return err
}

func (f propertyFiles) write(name string, k int, values []float64, shape ...int) error {
	return npy.Write(filepath.Join(f.directory, fmt.Sprintf("%s_%d.npy", name, k)), shape, values)
}

func (f propertyFiles) writeOneParticle(j, k int, matrices []float64) error {
	n, bySpin, summed := f.Orbitals, "rdm1s", "rdm1"
	if j != k {
		bySpin, summed = fmt.Sprint("trans_rdm1s_", j), fmt.Sprint("trans_rdm1_", j)
	}
	if f.rotation != nil {
		f.RotateBack(matrices, 1, *f.rotation)
	}
	if err := f.write(bySpin, k, matrices, 2, n, n); err != nil || !f.restricted {
		return err
	}
	sum := linalg.Square(n, matrices)
	floats.Add(sum.Data, matrices[n*n:])
	if err := f.write(summed, k, sum.Data, n, n); err != nil || j != k {
		return err
	}
	occupations, orbitals, err := density.Natural(sum, f.Symmetry)
	if err != nil {
		return err
	}
	if err := f.write("natural_occupations", k, occupations, n); err != nil {
		return err
	}
	return f.write("natural_orbitals", k, orbitals.Data, n, n)
}

func (f propertyFiles) writeTwoParticle(k int, matrices []float64) error {
	n := f.Orbitals
	if f.rotation != nil {
		f.RotateBack(matrices, 2, *f.rotation)
	}
	if err := f.write("rdm2s", k, matrices, 3, n, n, n, n); err != nil || !f.restricted {
		return err
	}
	return f.write("rdm2", k, f.SumSpins(matrices), n, n, n, n)
}
