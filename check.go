package wtpm

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/wtpm-fci/wtpm/gd"
)

// check refuses settings that are out of range, or that do not apply to the problem.
func (s Settings) check(problem *Problem) error {
	for _, count := range []struct {
		name  string
		value int64
	}{
		{"states", int64(s.States)}, {"start size", int64(s.StartSize)}, {"threads", int64(s.Threads)},
		{"memory cap", s.MaxMemory}, {"time cap", int64(s.MaxTime)}, {"time between checkpoints", int64(s.CheckpointEvery)},
		{"cap on iterations", s.Paper.MaxIterations},
	} {
		if count.value < 0 {
			return fmt.Errorf("%s: %d is negative", count.name, count.value)
		}
	}
	electronic := s.MS2 != nil || s.Irrep != "" && s.Irrep != AllIrreps || s.Multiplicity != 0 || s.Frozen != 0 || s.Active != nil
	switch matrix := problem.matrixDimension() > 0; {
	case !(s.Tolerance >= 0) || math.IsInf(s.Tolerance, 0):
		return fmt.Errorf("the tolerance %g is not a positive number", s.Tolerance)
	case !(s.GapTolerance >= 0) || math.IsInf(s.GapTolerance, 0):
		return fmt.Errorf("the tolerance of the gaps, %g, is not a positive number", s.GapTolerance)
	case s.GapTolerance > 0 && s.States < 2:
		return errors.New("a tolerance of the gaps needs two states or more")
	case !slices.Contains([]Method{"", Batch, CD, GD}, s.Method):
		return fmt.Errorf("the method %q is none of %s, %s and %s", s.Method, Batch, CD, GD)
	case !slices.Contains([]Space{"", SpaceAuto, SpaceSparse, SpaceDense}, s.Space):
		return fmt.Errorf("the space %q is none of %s, %s and %s", s.Space, SpaceAuto, SpaceSparse, SpaceDense)
	case s.Resume != "" && s.StartFrom != "":
		return errors.New("a run cannot both resume a checkpoint and start from one")
	case matrix && (s.Determinants+s.Operators != "" || s.Entropies || s.WavefunctionForDice):
		return fmt.Errorf("%s: a plain matrix has no determinants, operators or entropies", problem.source)
	case problem.molecule == nil && s.PointGroup != "":
		return fmt.Errorf("%s: a point group names only the labels of a molecule", problem.source)
	case matrix && electronic:
		return fmt.Errorf("%s: spin, irreps and frozen or active orbitals do not apply to a plain matrix", problem.source)
	}
	return cmp.Or(s.checkOrbitals(problem), s.checkGiven(), s.checkMethod(), s.Paper.check(cmp.Or(s.States, 1)))
}

// rotates reports whether other orbitals than the problem's are asked for.
func (s Settings) rotates() bool { return s.orbitals() != OrbitalsAuto && s.orbitals() != OrbitalsFile }

func (s Settings) checkOrbitals(problem *Problem) error {
	switch kind := s.orbitals(); {
	case !slices.Contains([]Orbitals{OrbitalsAuto, OrbitalsFile, OrbitalsNatural, OrbitalsOptimised, OrbitalsLocalised}, kind):
		return fmt.Errorf("the orbitals %q are none of auto, file, natural, optimised and localised", kind)
	case problem.matrixDimension() > 0 && (s.rotates() || s.WriteRotation+s.WriteFCIDUMP != ""):
		return fmt.Errorf("%s: a plain matrix has no orbitals", problem.source)
	case s.rotates() && s.FileOrbitals:
		return fmt.Errorf("the orbitals cannot be both %s and the file's", kind)
	case s.rotates() && s.StartFrom != "":
		return fmt.Errorf("a run that starts from a checkpoint keeps the orbitals of that, so they cannot be %s", kind)
	case (kind == OrbitalsNatural || kind == OrbitalsLocalised) && s.Start != nil:
		return fmt.Errorf("start determinants are in the file's orbitals, and mean nothing in %s ones", kind)
	}
	return nil
}

// checkMethod refuses the settings that the method would ignore.
func (s Settings) checkMethod() error {
	method, p := cmp.Or(s.Method, Batch), s.Paper
	for _, setting := range []struct {
		name    string
		given   bool
		methods []Method
	}{
		{"a multiplicity", s.Multiplicity != 0, []Method{Batch}},
		{"a tolerance of the gaps", s.GapTolerance != 0, []Method{Batch}},
		{"a change of orbitals", s.rotates(), []Method{Batch}},
		{"a list of determinants", s.Determinants != "", []Method{Batch}},
		{"a checkpoint", s.Checkpoint+s.Resume+s.StartFrom != "", []Method{Batch}},
		{"the penalty μ (mu)", p.Mu != 0, []Method{CD, GD}},
		{"a choice of weights", p.WeightRule != "" || len(p.Weights) > 0, []Method{CD, GD}},
		{"a seed", p.Seed != 0, []Method{CD, GD}},
		{"the compression threshold ε (epsilon)", p.Epsilon != 0, []Method{CD}},
		{"a step", p.StepRule != "" || p.Step != 0, []Method{GD}},
	} {
		if setting.given && !slices.Contains(setting.methods, method) {
			return fmt.Errorf("%s does not apply to the method %s: use %s", setting.name, method, either(setting.methods))
		}
	}
	return nil
}

func either(methods []Method) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(methods), "[]"), " ", " or ")
}

// check refuses what is wrong whatever the eigenvalues, before any work is spent on them.
func (p PaperSettings) check(states int) error {
	rule := gd.StepRule(p.StepRule)
	switch {
	case !(p.Epsilon >= 0) || math.IsInf(p.Epsilon, 0):
		return fmt.Errorf("the compression threshold ε (epsilon) %g is not a positive number", p.Epsilon)
	case !slices.Contains([]gd.StepRule{"", gd.BarzilaiBorwein, gd.Exact, gd.Fixed}, rule):
		return fmt.Errorf("the step rule %q is none of %s, %s and %s", rule, gd.BarzilaiBorwein, gd.Exact, gd.Fixed)
	case rule == gd.Fixed && (!(p.Step > 0) || math.IsInf(p.Step, 0)):
		return fmt.Errorf("the fixed step %g is not a positive number", p.Step)
	case rule != gd.Fixed && p.Step != 0:
		return fmt.Errorf("a step length needs the step rule %s", gd.Fixed)
	case len(p.Weights) > 0 && len(p.Weights) != states:
		return fmt.Errorf("%d weights are given for %d states", len(p.Weights), states)
	}
	_, err := p.weighting().Objective(slices.Repeat([]float64{math.Inf(-1)}, max(len(p.Weights), 1)), 1, 2)
	return err
}
