//go:build mpi

package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/internal/display/report"
	"github.com/wtpm-fci/wtpm/internal/testing/ranktest"
)

// launchRanks starts a real rank for each command line. Rank r writes its number to the file pid<r>.
func launchRanks(t *testing.T, lines ...string) *process {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	command := ranktest.Launcher()
	for rank, line := range lines {
		command = append(command, "-np", "1", "sh", "-c", fmt.Sprintf("echo $$ >pid%d; exec '%s' %s", rank, self, line), ":")
	}
	return start(t, command[:len(command)-1])
}

func signalRank(t *testing.T, rank int, s syscall.Signal) error {
	pid, err := strconv.Atoi(strings.TrimSpace(content(t, fmt.Sprint("pid", rank))))
	if err != nil {
		t.Fatal(err)
	}
	return syscall.Kill(pid, s)
}

// water moves the test to an empty directory, and returns the start of a command line.
func water(t *testing.T) string {
	path, err := filepath.Abs("../../examples/molecules/h2o_ccpvdz.fcidump.gz")
	if err != nil {
		t.Fatal(err)
	}
	inScratch(t)
	return "solve " + path + " --pin none --json - "
}

func TestMPIChangesNoBit(t *testing.T) {
	line := water(t) + "--states 2 --tol 2e-3 --rdm2 --properties "
	stdout, _ := invoke(t, exitOK, line+"alone")
	want := decode[report.Record](t, stdout)
	for _, lines := range [][]string{{line + "shared"}, {line + "shared", line + "shared"}, {line + "shared --threads 1", line + "shared --threads 2", line + "shared --threads 1"}} {
		p := launchRanks(t, lines...)
		p.ends(exitOK)
		got := decode[report.Record](t, p.stdout.String())
		if !reflect.DeepEqual(got.States, want.States) || content(t, "shared/rdm2_1.npy") != content(t, "alone/rdm2_1.npy") {
			t.Errorf("%d ranks give %+v, one process gives %+v", len(lines), got.States, want.States)
		}
		if len(lines) > 1 && (got.Ranks.Ranks != len(lines) || got.Ranks.Divided == 0) {
			t.Errorf("%d ranks have the account %+v", len(lines), got.Ranks)
		}
	}
}

func TestMPISignalsToAnyRankReachAll(t *testing.T) {
	line := water(t) + "--tol 1e-12 --checkpoint saved"
	for rank := range 2 {
		p := launchRanks(t, line, line)
		p.await("seconds")
		if err := errors.Join(os.RemoveAll("saved"), signalRank(t, rank, syscall.SIGUSR1)); err != nil {
			t.Fatal(err)
		}
		p.awaitFile("saved")
		if err := errors.Join(os.Remove("saved"), signalRank(t, rank, syscall.SIGTERM)); err != nil {
			t.Fatal(err)
		}
		p.endsInterrupted(1)
		invoke(t, exitOK, line+" --resume saved --tol 1e-2")
	}
}

func TestMPIRankThatIsKilledEndsAllAndSparesTheCheckpoint(t *testing.T) {
	line := water(t) + "--tol 1e-12 --checkpoint saved --checkpoint-every 1ms"
	for rank := range 2 {
		p := launchRanks(t, line, line)
		p.awaitFile("saved")
		if err := signalRank(t, rank, syscall.SIGKILL); err != nil {
			t.Fatal(err)
		}
		if err := p.Wait(); p.ProcessState.ExitCode() <= 0 { // negative if the test had to end it
			t.Fatalf("the launcher ended with %v", err)
		}
		for looks := 0; running(t, 1-rank); looks++ {
			if time.Sleep(100 * time.Millisecond); looks == 600 { // only against a hang
				t.Fatalf("rank %d outlives the launcher", 1-rank)
			}
		}
		invoke(t, exitOK, line+" --resume saved --tol 1e-2 --checkpoint resumed")
		if err := os.Remove("saved"); err != nil {
			t.Fatal(err)
		}
	}
}

// running takes a rank that nobody has waited for as ended.
func running(t *testing.T, rank int) bool {
	stat, err := os.ReadFile("/proc/" + strings.TrimSpace(content(t, fmt.Sprint("pid", rank))) + "/stat")
	return err == nil && !strings.Contains(string(stat), ") Z ")
}

func TestMPIErrorOnOneRankIsOneMessage(t *testing.T) {
	p := launchRanks(t, water(t), "solve missing")
	p.await("wtpm: rank 1 on ")
	if mentions(t, p.log.Text(), "missing"); p.log.Scan() && strings.Contains(p.log.Text(), "wtpm:") {
		t.Errorf("a second message: %s", p.log.Text())
	}
	if p.ends(exitFailure); p.stdout.Len() > 0 {
		t.Errorf("a result: %s", &p.stdout)
	}
}

func TestMPILimitsOfOneRankBindAll(t *testing.T) {
	line := water(t) + "--tol 1e-12 --threads 1 "
	for status, lines := range map[wtpm.Status][]string{
		wtpm.MemoryLimit: {line, line + "--max-memory 72MiB"},
		wtpm.TimeLimit:   {line + "--max-time 2s", line + "--max-time 2s"},
	} {
		p := launchRanks(t, lines...)
		p.ends(exitStopped)
		if r := decode[report.Record](t, p.stdout.String()); r.Status != status {
			t.Errorf("status %s, want %s", r.Status, status)
		}
	}
}
