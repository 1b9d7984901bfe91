// Wtpm finds the lowest eigenstates of molecules, Hubbard models and Hermitian
// matrices. Run "wtpm help" for its commands; docs/cli.md is the reference.
package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/wtpm-fci/wtpm/internal/display/report"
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

func main() {
	shareMallocArenas()
	os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// run carries out one command line and returns its exit code.
func run(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := newRootCommand(stdin, stdout, stderr)
	root.SetArgs(append([]string{}, args...)) // nil would select os.Args
	parsed := false
	root.PersistentPreRun = func(*cobra.Command, []string) { parsed = true }

	ctx, release := watchSignals()
	defer release()
	cmd, err := root.ExecuteContextC(ctx)
	code, hint := exitFailure, ""
	switch {
	case err == nil:
		return exitOK
	case errors.Is(err, errStopped):
		return exitStopped
	case !parsed || errors.As(err, new(usageError)):
		code, hint = exitUsage, fmt.Sprintf(" (see '%s --help')", cmd.CommandPath())
	case ctx.Err() != nil && errors.Is(err, ctx.Err()):
		code, err = exitStopped, errors.New("interrupted")
	}
	_, _ = fmt.Fprintf(stderr, "wtpm: %s%s\n", report.Plain(err.Error()), hint)
	return code
}

func newRootCommand(stdin io.Reader, stdout, stderr io.Writer) *cobra.Command {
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
	root.AddCommand(newSolver().command(), newInfoCommand(), newPlotCommand(), newBenchCommand(), newWorkerCommand(), newVersionCommand())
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
