package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/wtpm-fci/wtpm/internal/calibration"
)

func init() { benchCommands = append(benchCommands, newErrorsCommand) }

func newErrorsCommand() *cobra.Command {
	o := calibration.Options{Shipped: ".", Generated: "out"}
	cmd := &cobra.Command{
		Use:   "errors",
		Short: "Check the error bars against known energies",
		Long: `Solve molecules and lattices of known energy in the sparse space, to several
tolerances, and count how often the bars of energies and gaps hold: in converged and in stopped
runs, on the systems that its constants were fitted to and on others. It fails if
under 99% of the others hold.

Most molecules are skipped unless --out holds their integrals, which make histories
has PySCF write.`,
		Example: `  wtpm bench errors
  wtpm bench errors --only h2o_631g,oh_631g`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			o.Progress = func(line string) { cmd.PrintErrln(line) }
			samples, err := calibration.Run(cmd.Context(), o)
			if len(samples) > 0 {
				err = errors.Join(err, calibration.Write(cmd.OutOrStdout(), samples))
			}
			if coverage := calibration.Coverage(samples); err == nil && coverage < calibration.LeastCoverage {
				return fmt.Errorf("only %.1f%% of the bars outside the fit hold", 100*coverage)
			}
			return err
		},
	}
	g := group{cmd, "Flags"}
	option(g, &o.Only, "only", listOf(parseText), "only the systems with these `NAMES`")
	g.directory(&o.Shipped, "repository", "read the shipped integrals from the clone in `DIR` (default .)")
	g.directory(&o.Generated, "out", "read the others from `DIR` (default out)")
	return cmd
}
