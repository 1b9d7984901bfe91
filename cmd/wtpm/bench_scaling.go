package main

import (
	"errors"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/bench"
	"github.com/wtpm-fci/wtpm/parallel"
)

func init() { benchCommands = append(benchCommands, newScalingCommand) }

// scaling is the state of one bench scaling command.
type scaling struct {
	problem  problemFlags
	settings *settingsFlags
	options  bench.ScalingOptions
}

func newScalingCommand() *cobra.Command {
	s := &scaling{settings: newSettingsFlags()}
	s.options.Threads, s.options.Barrier = []int{1, 2, 4, 8, 16, 32, 64, 128}, 5*time.Microsecond
	cmd := &cobra.Command{
		Use:   "scaling [FILE]",
		Short: "Measure and model the speed-up on several threads",
		Long: `Solve one problem on each number of threads that has CPUs, and check that the
energies agree to the last bit. For every number, also predict the time by replaying
the task times of the run on one thread: a model, in which no phase is faster than
memory can move its bytes. Tables go to standard output, and with the figures to files
named scaling*. On a large machine, scaling.txt is the report to send us.

Without FILE or --hubbard the problem is examples/molecules/c2_ccpvdz.fcidump.gz,
and the defaults become --states 3 --pt2=false.`,
		Example: `  wtpm bench scaling --threads 1,2,4,...,128 --out results
  wtpm bench scaling water.fcidump --states 3 --threads 1,2,128 --oversubscribe`,
		RunE: s.run,
	}
	study, states := group{cmd, "Study"}, group{cmd, "States"}
	option(study, &s.options.Threads, "threads", parseThreadCounts, "the numbers of threads, as a `LIST` (default 1,2,4,...,128)")
	study.toggle(&s.options.Oversubscribe, "oversubscribe", "run the numbers beyond the CPUs too, which are otherwise only modelled")
	option(study, &s.options.Repeat, "repeat", integer(1, 1000), "make each run `N` times, and keep the fastest of each run and task (default 1)")
	option(study, &s.options.Barrier, "barrier", parseDuration, "the model's `TIME` for each loop that threads share (default 5us)")
	option(study, &s.options.Bandwidth, "bandwidth", parseSize, "the model's `SIZE` that memory moves in a second (default 300GB)")
	choice(study, &s.settings.Pinning, "pin", "`PLACE` the workers: spread, compact or none (default spread)", "spread", "compact", "none")
	s.settings.registerMemory(study)
	study.directory(&s.options.Out, "out", "write the files to `DIR` (default: the current one)")
	s.settings.registerStates(states)
	s.settings.registerSector(states)
	s.problem.register(cmd)
	s.settings.registerStart(group{cmd, "Start"})
	return cmd
}

func (s *scaling) run(cmd *cobra.Command, args []string) error {
	given := cmd.Flags().Changed
	if len(args) == 0 && !given("hubbard") {
		args = []string{filepath.Join("examples", "molecules", "c2_ccpvdz.fcidump.gz")}
		s.settings.pt2 = s.settings.pt2 && given("pt2")
		if !given("states") {
			s.settings.States = 3
		}
	}
	if err := s.problem.settle(cmd, args, s.settings.Irrep); err != nil {
		return err
	}
	if err := s.settings.settle(cmd); err != nil {
		return err
	}
	o := s.options
	o.Settings = s.settings.Settings
	if !given("tol") {
		o.Settings.Tolerance = 0 // as in solve
	}
	o.LoadOn = func(pool *parallel.Pool) (*wtpm.Problem, error) { return s.problem.loadOn(pool, o.Settings.MaxMemory) }
	o.Tables, o.Progress = cmd.OutOrStdout(), func(line string) { cmd.PrintErrln(line) }
	return bench.Scaling(cmd.Context(), o)
}

// parseThreadCounts reads a list in which ... goes on as the two numbers before it
// began, by doubling or else by their difference, up to the number after it.
func parseThreadCounts(text string) ([]int, error) {
	parse := listOf(integer(1, mostThreads))
	head, tail, found := strings.Cut(text, ",...,")
	counts, err := parse(head)
	if err != nil || !found {
		return counts, err
	}
	later, err := parse(tail)
	if err != nil {
		return nil, err
	}
	n := len(counts)
	if n < 2 || counts[n-2] >= counts[n-1] {
		return nil, errors.New("want two rising numbers before ..., as in 1,2,4,...,128")
	}
	next := func(count int) int { return count + counts[n-1] - counts[n-2] }
	if counts[n-1] == 2*counts[n-2] {
		next = func(count int) int { return 2 * count }
	}
	for count := next(counts[n-1]); count < later[0]; count = next(count) {
		counts = append(counts, count)
	}
	return append(counts, later...), nil
}
