// Wtpm finds the lowest eigenstates of molecules, Hubbard models and Hermitian
// matrices. Run "wtpm help" for its commands; docs/cli.md is the reference.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/wtpm-fci/wtpm/internal/display/report"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
)

// Exit codes.
const (
	exitOK      = 0
	exitFailure = 1
	exitUsage   = 2
	exitStopped = 3
)

// errStopped ends a command that stopped early, and has said so itself.
var errStopped = errors.New("stopped early")

// usageError is a fault in the command line itself.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// run carries out one command line and returns its exit code.
func run(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	code, _ := runRank(nil, args, stdin, stdout, stderr)
	return code
}

// runRank is run for one of several ranks, unless links is nil. Only the leader speaks, and has
// a code other than zero, as long as the links stay intact.
func runRank(links *ranks.Config, args []string, stdin io.Reader, stdout, stderr io.Writer) (code int, intact bool) {
	solve := newSolver()
	ctx, release := watchSignals(&solve.stopping)
	defer release()
	ctx, team := join(ctx, links)
	solve.Team = team
	if !team.Leads() { // it may be idle long before the run ends
		ask := team.Relay(nil)
		defer onSignal(func(os.Signal) { ask() }, syscall.SIGUSR1)()
	}
	root, err := newRootCommand(solve, stdin, stdout, stderr), error(nil)
	if !team.Leads() {
		root.SetOut(io.Discard)
		root.SetErr(io.Discard)
	}
	if team.Leads() || sharedByRanks(root, args) {
		code, err = execute(ctx, root, args)
	}
	if team.Leave(err); !team.Leads() {
		code, err = exitOK, nil
	} else if team.Failure() != nil {
		code, err = exitFailure, team.Failure()
	}
	complain(stderr, err)
	loss := team.Close()
	if loss != nil && err == nil && links.Work.Rank() <= 1 { // the leader may be the one that is lost
		complain(stderr, loss)
	}
	if loss != nil {
		return exitFailure, false
	}
	return code, true
}

func complain(stderr io.Writer, err error) {
	if err != nil {
		_, _ = fmt.Fprintf(stderr, "wtpm: %s\n", report.Plain(err.Error()))
	}
}

// execute returns the exit code of a command line, and what is yet to be said of it.
func execute(ctx context.Context, root *cobra.Command, args []string) (int, error) {
	root.SetArgs(append([]string{}, args...)) // nil would select os.Args
	parsed := false
	root.PersistentPreRun = func(*cobra.Command, []string) { parsed = true }

	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return exitOK, nil
	case errors.Is(err, errStopped):
		return exitStopped, nil
	case !parsed || errors.As(err, new(usageError)):
		return exitUsage, fmt.Errorf("%w (see '%s --help')", err, cmd.CommandPath())
	case ctx.Err() != nil && errors.Is(err, ctx.Err()):
		return exitStopped, errors.New("interrupted")
	}
	return exitFailure, err
}

func newRootCommand(solve *solver, stdin io.Reader, stdout, stderr io.Writer) *cobra.Command {
	root := &cobra.Command{
		Use:   "wtpm",
		Short: "Ground and excited states by full configuration interaction",
		Long: `wtpm finds the lowest eigenstates of molecules, Hubbard models and Hermitian
matrices by weighted trace-penalty minimisation, each with an error estimate.`,
		Example: `  wtpm info water.fcidump
  wtpm solve water.fcidump --states 3 --json water.json
  wtpm plot water.json`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	root.SetUsageFunc(writeUsage)
	root.AddCommand(solve.command(), newInfoCommand(), newPlotCommand(), newBenchCommand(), newWorkerCommand(), newVersionCommand())
	offerCompletions(root)
	root.InitDefaultCompletionCmd()
	for _, cmd := range slices.Concat(root.Commands(), []*cobra.Command{root}) {
		if !cmd.Runnable() {
			cmd.Args, cmd.RunE, cmd.SuggestionsMinimumDistance = cobra.ArbitraryArgs, demandCommand, 2
			cmd.FParseErrWhitelist.UnknownFlags = true // the missing command is the fault to name
		}
	}
	return root
}

// demandCommand runs in place of a command that only holds others.
func demandCommand(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		cmd.SetOut(cmd.ErrOrStderr())
		return errors.Join(cmd.Help(), usagef("name a command"))
	}
	if similar := cmd.SuggestionsFor(args[0]); len(similar) > 0 {
		return usagef("unknown command %q; did you mean %q?", args[0], similar[0])
	}
	return usagef("unknown command %q", args[0])
}
