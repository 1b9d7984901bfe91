package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/wtpm-fci/wtpm/internal/system/host"
)

// claimOutputs tells copies of one run, which a launcher has started in place of ranks, from tasks that
// are independent: those have files of their own.
func (s *solver) claimOutputs(cmd *cobra.Command) (release func(), err error) {
	var claims []*os.File
	release = func() {
		for _, claim := range claims {
			_, _ = os.Remove(claim.Name()), claim.Close() // it holds nothing
		}
	}
	tasks := host.LaunchedTasks()
	if s.Team != nil || tasks == 1 {
		return release, nil
	}
	cmd.PrintErrf("note: this is one of %d tasks, and each solves alone; only wtpm-mpi shares a run among them\n", tasks)
	for _, path := range []string{s.settings.Checkpoint, s.json, s.settings.Wavefunction, s.settings.Properties, s.settings.WriteRotation, s.settings.WriteFCIDUMP} {
		if info, err := os.Stat(path); path == "" || path == standardStream || err == nil && !info.Mode().IsRegular() && !info.IsDir() {
			continue
		}
		directory, name := filepath.Split(filepath.Clean(path))
		claim, err := os.OpenFile(filepath.Join(directory, "."+name+".claim"), os.O_CREATE|os.O_RDWR, 0o666)
		if err != nil { // no reason to stop a run that may be alone
			continue
		}
		if err := syscall.Flock(int(claim.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); errors.Is(err, syscall.EWOULDBLOCK) {
			_ = claim.Close()
			release()
			return nil, fmt.Errorf("another of the %d tasks also writes %s: run wtpm-mpi to share one calculation, or give each task its own files", tasks, path)
		}
		claims = append(claims, claim)
	}
	return release, nil
}
