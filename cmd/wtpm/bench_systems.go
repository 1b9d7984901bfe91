package main

import (
	"os"

	"github.com/spf13/cobra"

	"github.com/wtpm-fci/wtpm/bench"
)

func init() { benchCommands = append(benchCommands, newSystemsCommand) }

func newSystemsCommand() *cobra.Command {
	var o bench.SystemsOptions
	cmd := &cobra.Command{
		Use:   "systems",
		Short: "Time whole runs on the example molecules",
		Long: `Time wtpm solve on easy and hard molecules, each run a process of its own on two
threads, and derive how the cost grows. The tables go to standard output, and as
text and CSV to files named systems*.

Easy:    h2o, h2o_variational, c2, c2_variational, n2, h2o_tz_variational*
Hard:    f2_stretched, co_stretched*, no2_variational*, butadiene_variational*
Ratios:  determinants (ten times as many), states (10 against 3), threads (2 against 1)

A run marked * is skipped unless --out holds its integrals, which make bench has
Psi4 write.`,
		Example: `  wtpm bench systems
  wtpm bench systems --only h2o,threads --repeat 3`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if o.Program, err = os.Executable(); err != nil {
				return err
			}
			o.Tables, o.Progress = cmd.OutOrStdout(), func(line string) { cmd.PrintErrln(line) }
			return bench.Systems(cmd.Context(), o)
		},
	}
	g := group{cmd, "Flags"}
	option(g, &o.Only, "only", listOf(parseText), "only the runs and ratios with these `NAMES`")
	option(g, &o.Repeat, "repeat", integer(1, 1000), "make each run `N` times, and keep the fastest (default 1)")
	g.directory(&o.Molecules, "molecules", "read the integrals from `DIR` (default examples/molecules)")
	g.directory(&o.Out, "out", "write the files to `DIR` (default out)")
	return cmd
}
