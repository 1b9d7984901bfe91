package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"os"
	"strconv"
	"sync"

	"github.com/spf13/cobra"

	"github.com/wtpm-fci/wtpm/internal/display/report"
	"github.com/wtpm-fci/wtpm/internal/system/host"
	"github.com/wtpm-fci/wtpm/internal/worker"
)

func newWorkerCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "worker DESCRIPTOR",
		Short: "Serve the Python package",
		Long: `Answer the requests of the Python package, which starts this command itself, on the
open socket with the number DESCRIPTOR. The worker ends when the socket is closed.`,
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			descriptor, err := strconv.ParseUint(args[0], 10, 31)
			if err != nil {
				return usagef("%q is not the number of a file descriptor", args[0])
			}
			return worker.Serve(cmd.Context(), os.NewFile(uintptr(descriptor), "the socket"), answer)
		},
	}
}

// answer treats a request as a command line of solve, in a process that has just begun.
func answer(ctx context.Context, request *worker.Request, log io.Writer) (reply worker.Reply) {
	host.Restart()
	s := newSolver()
	cmd := s.command()
	cmd.SetErr(log)
	cmd.SetContext(ctx)
	err := s.adopt(cmd, request)
	if request.Relaxation == nil && (request.Densities == nil || request.Particles == 3) { // these need the memory
		keeper.Drop()
	}
	switch {
	case err != nil:
	case request.Relaxation != nil:
		limited, cancel := context.WithTimeout(ctx, cmp.Or(s.settings.MaxTime, math.MaxInt64))
		defer cancel()
		reply, err = keeper.Relax(limited, request, s.settings.Threads, s.settings.MaxMemory)
	case request.Excerpt != nil:
		reply, err = request.Cut(ctx, s.settings.Threads, s.settings.MaxMemory)
	case request.Densities != nil:
		reply.Arrays, err = request.Matrices(ctx, s.settings.Threads, s.settings.MaxMemory)
	default:
		reply, err = s.solveFor(cmd, request)
	}
	if err != nil {
		return worker.Reply{Error: report.Plain(err.Error())}
	}
	return reply
}

var keeper worker.Keeper

// cpus spares each request the reading of the cgroup.
var cpus = sync.OnceValue(host.CPUs)

// adopt takes over the directory and the flags of a request.
func (s *solver) adopt(cmd *cobra.Command, request *worker.Request) error {
	if len(request.Directory) > 0 {
		if err := os.Chdir(string(request.Directory)); err != nil {
			return err
		}
	}
	var args []string
	for _, argument := range request.Arguments {
		args = append(args, string(argument))
	}
	if err := cmd.ParseFlags(args); err != nil {
		return err
	}
	if s.settings.Threads == 0 {
		s.settings.Threads = request.Threads(cpus(), s.settings.States, s.settings.MaxMemory)
	}
	return nil
}

func (s *solver) solveFor(cmd *cobra.Command, request *worker.Request) (reply worker.Reply, err error) {
	if request.Molecule != nil {
		if s.problem.given, err = request.Molecule.Problem(cmd.Flags().Arg(0)); err != nil {
			return reply, err
		}
	}
	if s.Given, err = request.Given(); err != nil {
		return reply, err
	} else if s.Given != nil {
		s.settings.Determinants = s.Given.Source
	}
	var result bytes.Buffer
	cmd.SetOut(&result)
	s.Handover, s.Keepsake = request.Handover, request.Keepsake
	s.json = standardStream
	if err := s.run(cmd, cmd.Flags().Args()); err != nil && !errors.Is(err, errStopped) {
		return reply, err
	}
	reply.Result = result.Bytes()
	if s.Keepsake != nil {
		reply.SetKeepsake(s.Keepsake)
	}
	if h := request.Handover; h != nil && len(h.Found.Each) > 0 {
		reply.Lessons, reply.Available = h.Lessons, h.Available
		reply.SetStates(h.Found)
	}
	return reply, nil
}
