// Package rigged lets the commands of this module solve with attachments.
package rigged

import (
	"context"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/internal/rig"
)

// Solve is wtpm.Solve on a rig.
func Solve(ctx context.Context, problem *wtpm.Problem, settings wtpm.Settings, attached rig.Rig) (*wtpm.Result, error) {
	solve := rig.Entry.(func(context.Context, *wtpm.Problem, wtpm.Settings, rig.Rig) (*wtpm.Result, error))
	return solve(ctx, problem, settings, attached)
}
