package main

import (
	"syscall"
	"testing"
)

func TestTasksOfALauncherMayNotShareFiles(t *testing.T) {
	inScratch(t)
	t.Setenv("OMPI_COMM_WORLD_SIZE", "8")
	first := launch(t, endless+" --json - --checkpoint saved")
	first.await("one of 8 tasks")
	first.await("seconds")
	_, stderr := invoke(t, exitFailure, "solve dimer --checkpoint saved")
	mentions(t, stderr, "also writes saved", "wtpm-mpi")
	invoke(t, exitOK, "solve dimer --checkpoint own")
	first.send(syscall.SIGTERM)
	first.endsInterrupted(1)
	invoke(t, exitOK, "solve dimer --checkpoint saved")
}
