package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/internal/display/report"
)

// describer is the state of one info command.
type describer struct {
	problem  problemFlags
	settings *settingsFlags
	json     string
}

func newInfoCommand() *cobra.Command {
	d := &describer{settings: newSettingsFlags()}
	cmd := &cobra.Command{
		Use:   "info FILE",
		Short: "Describe a problem without solving it",
		Long: `Tell how FILE is understood: its dialect, orbitals, electrons and labels, the
dimension and lowest determinant of each irrep, and the sector that 'wtpm solve'
would search with the same flags.`,
		Example: `  wtpm info water.fcidump
  wtpm info water.fcidump --frozen 1 --ms2 2 --json -
  wtpm info --hubbard 4x4 --u 4 --electrons 8 --momentum 0,0`,
		RunE: d.run,
	}
	d.settings.registerSector(group{cmd, "Sector"})
	d.problem.register(cmd)
	others := group{cmd, "Flags"}
	jsonFlag(others, &d.json)
	d.settings.registerMemory(others)
	return cmd
}

func (d *describer) run(cmd *cobra.Command, args []string) error {
	if err := d.problem.settle(cmd, args, d.settings.Irrep); err != nil {
		return err
	}
	if err := d.settings.settle(cmd); err != nil {
		return err
	}
	json := place{"--json", d.json}
	if err := refuseOverwrites([]place{d.problem.place()}, []place{json}); err != nil {
		return err
	}
	if err := probe(json); err != nil {
		return err
	}
	problem, err := d.problem.load(cmd.Context(), d.settings.MaxMemory, 0)
	if err != nil {
		return err
	}
	info, err := await(cmd.Context(), func() (*wtpm.Info, error) { return wtpm.Describe(problem, d.settings.Settings) })
	if err != nil {
		return err
	}
	return deliver(cmd, d.json, info, func(w io.Writer) error { return report.WriteInfo(w, info) })
}
