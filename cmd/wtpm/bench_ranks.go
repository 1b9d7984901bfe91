package main

import (
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/wtpm-fci/wtpm/internal/scaleout"
)

func init() { benchCommands = append(benchCommands, newRanksCommand) }

func newRanksCommand() *cobra.Command {
	s := scaleout.Study{Measured: []int{1, 2}, Modelled: []int{4, 8, 16, 32, 64}, Repeat: 1, Latency: 5 * time.Microsecond, Bandwidth: 10e9}
	launcher, binary := "mpirun", "./wtpm-mpi"
	cmd := &cobra.Command{
		Use:   "ranks -- FILE [FLAGS OF SOLVE]",
		Short: "Measure and model the speed-up on several MPI ranks",
		Long: `Launch wtpm-mpi on each number of ranks, and check that the states agree to the
last bit. For further numbers, predict the time from the work that was divided, the
work that every rank repeated, and the messages: a model, which takes the division
to be even.`,
		Example: `  wtpm bench ranks -- water.fcidump --states 3 --threads 1
  wtpm bench ranks --ranks 1,2,4,8 --launcher "srun --ntasks-per-node=1" -- big.fcidump.gz`,
		RunE: func(cmd *cobra.Command, args []string) error {
			if s.Launcher = strings.Fields(launcher); len(args) == 0 || len(s.Launcher) == 0 {
				return usagef("name a launcher, and after -- what to solve")
			}
			s.Solve, s.Progress = append([]string{binary, "solve"}, args...), func(line string) { cmd.PrintErrln(line) }
			return s.Run(cmd.Context(), cmd.OutOrStdout())
		},
	}
	study, model := group{cmd, "Study"}, group{cmd, "Model"}
	option(study, &s.Measured, "ranks", parseThreadCounts, "run on the numbers of ranks in `LIST` (default 1,2)")
	option(study, &s.Repeat, "repeat", integer(1, 1000), "make each run `N` times, and keep the fastest (default 1)")
	option(study, &launcher, "launcher", parseText, "the `COMMAND` that starts them, to which -n N is added (default mpirun)")
	study.file(&binary, "binary", "the `FILE` that make mpi has built (default ./wtpm-mpi)")
	option(model, &s.Modelled, "model", parseThreadCounts, "model the numbers of ranks in `LIST` (default 4,8,...,64)")
	option(model, &s.Latency, "latency", parseDuration, "the `TIME` of a message (default 5us)")
	option(model, &s.Bandwidth, "bandwidth", parseSize, "the `SIZE` that a rank receives in a second (default 10GB)")
	return cmd
}
