package electronic

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/sector"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/solver/restart"
)

// givenUp ends the shape of a search whose orbitals have left the point group.
const givenUp = ", which the orbitals have given up"

// shape describes the determinants. Checkpoints store these words, so they must stay.
func (s *Solver[B]) shape() string {
	if s.choice.givenUp != "" {
		return s.choice.givenUp + givenUp
	}
	var text strings.Builder
	n, symmetry := s.Plan.Integrals.Orbitals, s.Plan.Symmetry
	fmt.Fprintf(&text, "%d orbitals, %d+%d electrons", n, s.electrons[ham.Alpha], s.electrons[ham.Beta])
	if !s.Plan.Integrals.Restricted() {
		text.WriteString(", unrestricted")
	}
	if s.Multiplicity != 0 {
		fmt.Fprintf(&text, ", multiplicity %d", s.Multiplicity)
	}
	if symmetry.Order() > 1 {
		text.WriteString(", irrep")
		for _, target := range s.Plan.Targets {
			fmt.Fprintf(&text, " %s", cmp.Or(target.Label, fmt.Sprint(target.Irrep)))
		}
		text.WriteString(symmetries)
		for p := range n {
			fmt.Fprintf(&text, " %d", symmetry.Label(p))
		}
	}
	return text.String()
}

// Fingerprint hashes the integrals, whatever the order and the dialect of their file.
func (s *Solver[B]) Fingerprint() restart.Identity {
	if s.identity == "" {
		in, n := s.Plan.Integrals, s.Plan.Integrals.Orbitals
		tensors := []*ham.Tensor{in.Mixed}
		if !in.Restricted() {
			tensors = append(tensors, in.Same[:]...)
		}
		s.identity = restart.Digest(s.env.Pool, n*n, func(_, pq int, add func(position int, value float64)) {
			add(0, in.Core)
			add(1, in.One[ham.Alpha][pq])
			add(2, in.One[ham.Beta][pq])
			for i, v := range tensors {
				for rs := 0; rs < n*n && !v.Empty(pq/n, pq%n); rs++ {
					add(3+i*n*n+rs, v.At(pq/n, pq%n, rs/n, rs%n))
				}
			}
		})
		if s.confinement != nil {
			s.identity += " on " + s.Given.Digest()
		}
	}
	identity := restart.Identity{Shape: s.shape(), Hamiltonian: s.identity, States: s.goal.States}
	if s.confinement != nil {
		identity.States = s.confinement.states
	}
	return identity
}

// Save writes a checkpoint.
func (s *Solver[B]) Save(path string) error {
	header := restart.Header{Identity: s.Fingerprint(), Penalty: s.penalty, Chosen: s.choice.final, Orbitals: string(s.choice.kind), Rounds: s.choice.rounds}
	if s.rotation != nil {
		header.Rotation, header.Leading = s.rotation.Data, make([][]string, len(s.leading))
		for i, determinants := range s.leading {
			for _, d := range determinants {
				header.Leading[i] = append(header.Leading[i], sector.Format(d, s.rotation.Rows))
			}
		}
	}
	return restart.Save(s.env.Pool, s.env.Budget, path, header, s.Search)
}

// openCheckpoint opens one of the solver's shape, and gives up the point group if that has.
func (s *Solver[B]) openCheckpoint(path string) (*restart.File, error) {
	shape := s.shape()
	file, err := restart.Open(path, shape, shape+givenUp)
	if plan, _ := s.asymmetricPlan(); err == nil && file.Shape != shape && plan != nil {
		s.Plan, s.choice.givenUp = plan, shape
	}
	return file, err
}

// adopt takes over the orbitals and the penalty of a checkpoint, and returns its rotation.
func (s *Solver[B]) adopt(file *restart.File) (*linalg.Matrix[float64], error) {
	n := s.Plan.Integrals.Orbitals
	s.penalty, s.choice.final = max(s.penalty, file.Penalty), s.choice.final || file.Chosen
	if len(file.Rotation) != n*n || len(file.Leading) != len(s.Plan.Targets) {
		return nil, nil
	}
	s.choice.kind, s.choice.rounds = cmp.Or(Kind(file.Orbitals), Natural), file.Rounds
	s.leading = make([][]det.Det[B], len(file.Leading))
	for i, texts := range file.Leading {
		for _, text := range texts {
			d, err := sector.Parse[B](text, n)
			if err != nil {
				return nil, err
			}
			s.leading[i] = append(s.leading[i], d)
		}
	}
	return new(linalg.Square(n, file.Rotation)), nil
}

// Resume goes on from a checkpoint of the same problem.
func (s *Solver[B]) Resume(ctx context.Context, path string) error {
	file, err := s.openCheckpoint(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if err := file.Resumes(s.Fingerprint()); err != nil {
		return err
	}
	rotation, err := s.adopt(file)
	if err != nil {
		return err
	}
	if s.basis, err = s.open(rotation, &file.Shift); err != nil {
		return err
	}
	return s.Load(ctx, restart.Origin[B](ctx, s.env.Pool, s.env.Budget, file))
}

// openForStart also takes a checkpoint whose orbitals have other irreps, and returns their new places.
// There is no file if they cannot be matched.
func (s *Solver[B]) openForStart(path string) (file *restart.File, places []int, err error) {
	file, err = s.openCheckpoint(path)
	misfit, other := errors.AsType[restart.Misfit](err)
	if !other {
		return file, nil, err
	}
	old, asymmetric := strings.CutSuffix(misfit.Shape, givenUp)
	switch places, alike := matchOrbitals(old, s.shape()); {
	case !alike:
		return nil, nil, err
	case places == nil || asymmetric:
		return nil, nil, nil
	default:
		if file, err = restart.Open(path, misfit.Shape); err != nil {
			return nil, nil, err
		}
		if err = reorderHeader[B](&file.Header, places); err != nil {
			file.Close()
			return nil, nil, err
		}
		s.Note("orbitals of different irreps have changed places since " + path + ": they are matched by their order within each irrep")
		return file, places, nil
	}
}

// StartFrom begins afresh in the orbitals of a checkpoint, whose integrals may differ,
// and takes in its vectors after the first levels. The fresh start guards against a
// state that has since come down from above.
func (s *Solver[B]) StartFrom(ctx, loading context.Context, path string) error {
	file, places, err := s.openForStart(path)
	if err != nil {
		return err
	} else if file == nil {
		s.Note(path + " has orbitals of other irreps, so the run starts afresh")
		return s.Begin()
	}
	defer file.Close()
	rotation, err := s.adopt(file)
	if err != nil {
		return err
	}
	if err := s.begin(rotation); err != nil {
		return err
	}
	s.choice.final, s.choice.triedLocal = true, true
	var done bool
	origin := restart.Origin[B](loading, s.env.Pool, s.env.Budget, file)
	for i := 0; places != nil && i < len(origin.Vectors); i++ {
		origin.Vectors[i] = reorderVectors(origin.Vectors[i], places)
	}
	for s.AwaitsLevel(origin.Vectors) && !done && err == nil && !s.HeadsForDense() {
		done, err = s.step(ctx)
	}
	if s.basis == nil || s.Rows() == 0 { // a fresh start with a stronger penalty has failed
		return err
	}
	return cmp.Or(s.Merge(loading, origin), err)
}
