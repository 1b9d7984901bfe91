package main

import (
	"fmt"
	"go/types"
	"regexp"
	"slices"

	"golang.org/x/exp/apidiff"
)

// compare lists the ways in which the current packages break the promises of a record.
//
// No program can name an internal package, so one may move. Programs do use the members
// of an internal type that a public name hands them, so those are compared too.
func compare(record []byte, current []*types.Package) ([]string, error) {
	released, err := readRecord(record)
	if err != nil {
		return nil, err
	}
	then, now := exposureOf(released), exposureOf(current)
	for _, old := range then.types {
		if successor := now.successor(old); successor != nil {
			move(old.Pkg(), successor.Pkg())
		}
	}

	var faults []string
	for _, change := range apidiff.ModuleChanges(&apidiff.Module{Packages: released}, &apidiff.Module{Packages: current}).Changes {
		if !change.Compatible {
			faults = append(faults, change.Message)
		}
	}
	for _, old := range then.types {
		if successor := now.successor(old); successor != nil && !opaque(old) {
			faults = append(faults, memberBreaks(old, successor)...)
		}
	}
	for mention := range now.mentions {
		if !then.mentions[mention] {
			faults = append(faults, mention+", which is internal")
		}
	}
	slices.Sort(faults)
	return faults, nil
}

// successor returns the exposed type of the same name, or nil. Without one, apidiff reports
// the public names that mentioned the old type.
func (e *exposure) successor(old *types.TypeName) (found *types.TypeName) {
	for _, t := range e.types {
		if t.Name() == old.Name() && (found == nil || t.Pkg().Name() == old.Pkg().Name()) {
			found = t
		}
	}
	return found
}

// move gives a package the path of another, by which apidiff matches their types. It
// does so in place, as every object of the package points to it.
func move(p, to *types.Package) {
	moved := types.NewPackage(to.Path(), to.Name())
	for _, name := range p.Scope().Names() {
		moved.Scope().Insert(p.Scope().Lookup(name))
	}
	*p = *moved
}

// memberBreaks picks one type's breaks from those of its package, the rest of which is private.
func memberBreaks(old, successor *types.TypeName) (faults []string) {
	// No program can instantiate the type, so its constraints are no promise. Were they
	// to differ, apidiff would look no further.
	from, to := old.Type().(*types.Named).TypeParams(), successor.Type().(*types.Named).TypeParams()
	for i := range min(from.Len(), to.Len()) {
		from.At(i).SetConstraint(to.At(i).Constraint())
	}
	about := regexp.MustCompile(`^[(*]*` + old.Name() + `\b`)
	for _, change := range apidiff.Changes(old.Pkg(), successor.Pkg()).Changes {
		if !change.Compatible && about.MatchString(change.Message) {
			faults = append(faults, fmt.Sprintf("%s: %s", successor.Pkg().Path(), change.Message))
		}
	}
	return faults
}
