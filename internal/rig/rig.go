// Package rig holds what this module's own commands attach to a run, and no user has to be promised.
package rig

import (
	"github.com/wtpm-fci/wtpm/internal/chemistry/given"
	"github.com/wtpm-fci/wtpm/internal/search/policy"
	"github.com/wtpm-fci/wtpm/internal/solver/handover"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
	"github.com/wtpm-fci/wtpm/parallel"
)

// Rig is the attachments of one run. Any of them may be nil.
type Rig struct {
	// Team shares the work with other processes.
	Team *ranks.Team
	// Handover gives the run its first vectors, and takes its states.
	Handover *handover.Handover
	// Keepsake takes the states too, whatever their irreps, and changes nothing in the run.
	Keepsake *handover.Keepsake
	// Given takes the place of a file of determinants.
	Given *given.Set
	// Trace receives the run's pool, which then records the time of every task.
	Trace func(*parallel.Pool)
	// Tuning takes the place of the default.
	Tuning *policy.Tuning
	// Exporting is told when the run begins to write its files, and how to make it give them up.
	Exporting func(giveUp func()) (done func())
	// Level receives the states after each level.
	Level func([]policy.State)
}

// Entry is the function of package wtpm that takes a Rig. It is not exported there, as it would
// have to be kept for ever, and has no type here, as that would be an import cycle.
var Entry any
