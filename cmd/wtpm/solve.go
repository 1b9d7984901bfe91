package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/internal/display/report"
	"github.com/wtpm-fci/wtpm/internal/rig"
	"github.com/wtpm-fci/wtpm/internal/rig/rigged"
	"github.com/wtpm-fci/wtpm/internal/solver/listing"
	"github.com/wtpm-fci/wtpm/internal/system/host"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
)

// solver is the state of one solve command.
type solver struct {
	rig.Rig
	problem   problemFlags
	settings  *settingsFlags
	profile   profileFlags
	json      string
	label     string
	quiet     bool
	objective bool
	stopping
}

func newSolver() *solver { return &solver{settings: newSettingsFlags()} }

func (s *solver) command() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "solve FILE",
		Short: "Find the lowest states",
		Long: `Find the lowest states of the Hamiltonian in FILE, or of a Hubbard model.

FILE is an FCIDUMP or Matrix Market file, plain, gzip or zstd; - is standard input.
Results go to standard output, progress and notes to standard error. The exit code
is 0 if converged, 1 on failure, 2 for wrong usage, and 3 if a limit or a signal
stopped the run, which still reports its best result.`,
		Example: `  wtpm solve water.fcidump
  wtpm solve water.fcidump --states 3 --multiplicity 1 --tol 1e-5 --json water.json
  wtpm solve --hubbard 4x4 --u 4 --electrons 8 --momentum 0,2
  wtpm solve big.fcidump.gz --max-memory 900GB --max-time 2d --checkpoint big.ckpt`,
		RunE: s.run,
	}
	states, output := group{cmd, "States"}, group{cmd, "Output"}
	s.settings.registerStates(states)
	s.settings.registerSector(states)
	s.problem.register(cmd)
	jsonFlag(output, &s.json)
	option(output, &s.label, "label", parseText, "`TEXT` that names the run in the JSON and in plots")
	s.settings.registerProperties(output)
	output.toggle(&s.quiet, "quiet", "show no progress; notes still appear")
	output.toggle(&s.objective, "objective", "show the function that is minimised and its condition number, as cd and gd always do")
	s.settings.registerResources(group{cmd, "Limits and restarts"})
	s.settings.registerStart(group{cmd, "Start"})
	s.settings.registerMethod(group{cmd, "Method"})
	s.profile.register(group{cmd, "Profiling"})
	return cmd
}

func (s *solver) run(cmd *cobra.Command, args []string) error {
	if err := s.prepare(cmd, args); err != nil {
		return err
	}
	if !s.Team.Leads() {
		s.profile = profileFlags{}
	}
	if s.settings.Threads > runtime.GOMAXPROCS(0) {
		runtime.GOMAXPROCS(s.settings.Threads)
	}
	release, err := s.claimOutputs(cmd)
	if err != nil {
		return err
	}
	defer release()
	stopProfile, err := s.profile.start()
	if err != nil {
		return err
	}
	result, failure := s.solve(cmd)
	profiling := stopProfile()
	if result == nil || !s.Team.Leads() {
		return errors.Join(failure, profiling)
	}
	checkpoint := s.settings.Checkpoint
	if failure != nil {
		checkpoint = "" // it may be what failed, so do not advise resuming from it
	}
	record := &report.Record{Label: s.label, Result: *result, Ranks: s.Team.Account()}
	err = deliver(cmd, s.json, record, func(w io.Writer) error {
		return report.WriteResult(w, record, report.Options{
			Checkpoint: checkpoint, Objective: s.objective, NotesShown: report.IsTerminal(w) && report.IsTerminal(cmd.ErrOrStderr()),
		})
	})
	if err = errors.Join(failure, profiling, err); err == nil && result.Status != wtpm.Converged {
		return errStopped
	}
	return err
}

// prepare finds every fault in the command line and its output paths.
func (s *solver) prepare(cmd *cobra.Command, args []string) error {
	if err := s.problem.settle(cmd, args, s.settings.Irrep); err != nil {
		return err
	}
	if err := s.settings.settle(cmd); err != nil {
		return err
	}
	const noStream = "needs a file, not -"
	if err := check(cmd,
		rule{"profile-dir", s.profile.kind == "", "needs --profile"},
		rule{"checkpoint", s.settings.Checkpoint == standardStream, noStream},
		rule{"wavefunction", s.settings.Wavefunction == standardStream, noStream},
		rule{"write-rotation", s.settings.WriteRotation == standardStream, noStream},
		rule{"write-fcidump", s.settings.WriteFCIDUMP == standardStream, noStream},
		rule{"determinants", s.settings.Determinants == standardStream, noStream},
		rule{"operators", s.settings.Operators == standardStream, noStream},
		rule{"properties", s.settings.Properties == standardStream, "needs a directory, not -"},
	); err != nil {
		return err
	}

	if err := s.shareHost(s.Team); err != nil {
		return err
	}
	return s.Team.Lead(s.probeOutputs)
}

// probeOutputs makes sure that they can be written, and replace nothing that is needed.
func (s *solver) probeOutputs() error {
	inputs := []place{s.problem.place(), {"--determinants", s.settings.Determinants}, {"--operators", s.settings.Operators}}
	checkpoint := place{"--checkpoint", s.settings.Checkpoint}
	files := []place{
		{"--json", s.json}, {"--wavefunction", s.settings.Wavefunction},
		{"--write-rotation", s.settings.WriteRotation}, {"--write-fcidump", s.settings.WriteFCIDUMP},
	}
	for k := 1; s.settings.WavefunctionForDice && k < s.settings.States; k++ {
		files = append(files, place{"--wavefunction", listing.DicePath(s.settings.Wavefunction, k)})
	}
	if err := refuseOverwrites(inputs, []place{checkpoint}); err != nil {
		return err
	}
	// A checkpoint may replace the one that the run starts from; nothing else may.
	kept := slices.Concat(inputs, []place{checkpoint, {"--resume", s.settings.Resume}, {"--start-from", s.settings.StartFrom}})
	if err := refuseOverwrites(kept, append(files, place{"--properties", s.settings.Properties}, place{"--profile", s.profile.path()})); err != nil {
		return err
	}
	if dir := s.settings.Properties; dir != "" {
		if err := os.MkdirAll(dir, 0o777); err != nil {
			return fmt.Errorf("--properties: %w", err)
		}
	}
	return probe(append(files, checkpoint)...)
}

// solve reads the problem and solves it, showing progress meanwhile.
func (s *solver) solve(cmd *cobra.Command) (*wtpm.Result, error) {
	settings := s.settings.Settings
	monitor := report.NewMonitor(cmd.ErrOrStderr(), cmp.Or(settings.Tolerance, settings.GapTolerance), host.Started(), s.quiet)
	defer monitor.Close()
	if !cmd.Flags().Changed("tol") {
		settings.Tolerance = 0 // the solver's default follows the scale of a plain matrix
	}
	settings.Note = monitor.Note
	if !s.quiet {
		settings.Progress = monitor.Progress
	}
	defer relayCheckpointRequests(&settings, s.Team)()
	s.saving.Store(settings.Checkpoint != "")
	s.Exporting = s.exporting

	reading, deadline := cmd.Context(), host.Started().Add(settings.MaxTime)
	if settings.MaxTime > 0 && s.Team.Leads() {
		var cancel context.CancelFunc
		reading, cancel = context.WithDeadline(reading, deadline)
		defer cancel()
	}
	problem, err := s.problem.load(reading, settings.MaxMemory, settings.Threads)
	if err != nil && err == reading.Err() {
		if s.Team.Leave(err); s.Team.Failure() != nil {
			return nil, s.Team.Failure()
		}
		return s.unsolved(err, monitor), nil
	} else if err != nil {
		return nil, err
	}
	defer limitGarbage(settings.MaxMemory)()
	if settings.MaxTime > 0 {
		settings.MaxTime = max(time.Until(deadline), 1)
	}
	return rigged.Solve(cmd.Context(), problem, settings, s.Rig)
}

// limitGarbage keeps that of the Go heap small beside a cap. Else it would grow as large as the integrals.
func limitGarbage(limit int64) (restore func()) {
	before := debug.SetGCPercent(100)
	if limit > 0 && before > 0 {
		debug.SetGCPercent(int(min(max(100*(4<<20+limit/512)/max(host.Resident()-16<<20, 1), 3), 100)))
	} else {
		debug.SetGCPercent(before)
	}
	return func() { debug.SetGCPercent(before) }
}

// unsolved is the result of a run that was stopped, by cause, before it had a problem.
func (s *solver) unsolved(cause error, monitor *report.Monitor) *wtpm.Result {
	const note = "stopped while the input was still being read"
	monitor.Note(note)
	status := wtpm.Interrupted
	if errors.Is(cause, context.DeadlineExceeded) {
		status = wtpm.TimeLimit
	}
	return &wtpm.Result{
		Status: status, Method: s.settings.Method, Tolerance: s.settings.Tolerance, GapTolerance: s.settings.GapTolerance, Source: s.problem.path,
		Dimension: "0", States: []wtpm.State{}, History: []wtpm.Progress{}, Notes: []string{note},
		Seconds: time.Since(host.Started()).Seconds(),
	}
}

// relayCheckpointRequests passes SIGUSR1 to the leader's solver until release is called.
func relayCheckpointRequests(settings *wtpm.Settings, team *ranks.Team) (release func()) {
	note, requests := settings.Note, make(chan struct{}, 1)
	answer := func() { note("SIGUSR1 ignored: there is no --checkpoint to write") }
	if settings.Checkpoint != "" {
		settings.CheckpointNow, answer = requests, func() {
			select {
			case requests <- struct{}{}:
			default: // one is waiting already
			}
		}
	}
	ask := team.Relay(answer)
	return onSignal(func(os.Signal) { ask() }, syscall.SIGUSR1)
}
