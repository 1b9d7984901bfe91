package explicit

import (
	"context"
	"fmt"

	"github.com/wtpm-fci/wtpm/internal/solver/restart"
)

// shape describes the rows. Checkpoints store these words, so they must stay.
func (s *Solver) shape() string {
	return fmt.Sprintf("a %s matrix of dimension %d", [...]string{1: "real", 2: "complex"}[s.form.copies], s.form.dimension/s.form.copies)
}

// Fingerprint hashes the matrix.
func (s *Solver) Fingerprint() restart.Identity {
	const lists = 1024
	if s.digest == "" {
		s.digest = restart.Digest(s.env.Pool, lists, func(worker, list int, add func(int, float64)) {
			for k := list; k < min(s.form.dimension, mostScanned); k += lists {
				rows, values := s.form.column(worker, s.scanned(k))
				for e, i := range rows {
					add(i, values[e])
				}
			}
		})
	}
	return restart.Identity{Shape: s.shape(), Hamiltonian: s.digest, States: s.Goal().States / s.form.copies}
}

// Save writes a checkpoint.
func (s *Solver) Save(path string) error {
	return restart.Save(s.env.Pool, s.env.Budget, path, restart.Header{Identity: s.Fingerprint()}, s.Search)
}

// Resume goes on from a checkpoint of the same matrix.
func (s *Solver) Resume(ctx context.Context, path string) error {
	file, err := restart.Open(path, s.shape())
	if err != nil {
		return err
	}
	defer file.Close()
	if err := file.Resumes(s.Fingerprint()); err != nil {
		return err
	}
	return s.Load(ctx, restart.Origin[Key](ctx, s.env.Pool, s.env.Budget, file))
}

// StartFrom begins afresh, and takes in the vectors of a checkpoint of any matrix of
// the same dimension.
func (s *Solver) StartFrom(_, loading context.Context, path string) error {
	file, err := restart.Open(path, s.shape())
	if err != nil {
		return err
	}
	defer file.Close()
	if err := s.Start(); err != nil {
		return err
	}
	return s.Merge(loading, restart.Origin[Key](loading, s.env.Pool, s.env.Budget, file))
}
