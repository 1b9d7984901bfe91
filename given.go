package wtpm

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/given"
	"github.com/wtpm-fci/wtpm/internal/solver/electronic"
)

// checkGiven refuses the settings that contradict a list of determinants.
func (s Settings) checkGiven() error {
	switch {
	case s.Determinants == "" && s.Grow:
		return errors.New("there is no list of determinants to grow from")
	case s.Determinants == "":
		return nil
	case s.rotates():
		return fmt.Errorf("the determinants are in the problem's orbitals, and mean nothing in %s ones", s.Orbitals)
	case s.StartFrom != "":
		return errors.New("a run cannot both have a list of determinants and start from a checkpoint")
	case s.Start != nil && !s.Grow:
		return errors.New("start determinants do not apply to a fixed list")
	}
	return nil
}

// readGiven takes the determinants from their file, unless it has them, and from them the sector that is not set.
func (r *run) readGiven() (err error) {
	if r.Determinants != "" && r.given == nil {
		r.given, err = given.Read(r.Determinants)
	}
	if r.given == nil {
		return err
	}
	if r.MS2 == nil {
		r.MS2 = new(r.given.Electrons[ham.Alpha] - r.given.Electrons[ham.Beta])
	}
	if lattice := r.problem.lattice; !r.Grow && (lattice == nil || lattice.momentum == nil) {
		r.Irrep = cmp.Or(r.Irrep, AllIrreps)
	}
	return nil
}

// fixed reports whether the states are kept to given determinants.
func (s Settings) fixed() bool { return s.Determinants != "" && !s.Grow }

// confine narrows the plan to those. Determinants to grow from must only meet it.
func (r *run) confine() error {
	if r.given == nil {
		return nil
	}
	err := r.given.Check(r.plan.Integrals.Orbitals, r.plan.Electrons)
	if err == nil && r.Grow {
		_, err = electronic.Confine(r.plan, r.given, 1)
	} else if err == nil {
		r.plan, err = electronic.Confine(r.plan, r.given, r.States)
	}
	return err
}

func (r *run) givenToSolver() *electronic.Given {
	if r.given == nil {
		return nil
	}
	return &electronic.Given{Set: r.given, Grow: r.Grow}
}
