package main

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/internal/display/report"
)

// fileLimit, in the environment, caps the bytes of any file that the command writes.
const fileLimit = "WTPM_TEST_FILE_LIMIT"

func init() {
	if limit, err := strconv.ParseUint(os.Getenv(fileLimit), 10, 64); err == nil {
		if err := syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: limit, Max: limit}); err != nil {
			panic(err)
		}
	}
}

// solveRadical finds two states of the file that withRadical provides.
const solveRadical = "solve radical --states 2 --json - --checkpoint saved"

// withRadical moves the test to a directory that holds OH in 6-31G as "radical", and
// returns its two lowest energies.
func withRadical(t *testing.T) []float64 {
	testdata := filepath.Join("..", "..", "testdata")
	for _, c := range decode[[]struct {
		Name, File string
		Energies   []float64
	}](t, content(t, filepath.Join(testdata, "exact.json"))) {
		if c.Name == "oh_631g" {
			integrals := content(t, filepath.Join(testdata, c.File))
			t.Chdir(t.TempDir())
			create(t, "radical", integrals)
			return c.Energies[:2]
		}
	}
	t.Fatal("exact.json lacks oh_631g")
	return nil
}

func wantWithin(t *testing.T, stdout string, tolerance float64, exact []float64) {
	t.Helper()
	r := decode[report.Record](t, stdout)
	if r.Status != wtpm.Converged || len(r.States) != len(exact) {
		t.Fatalf("status %s with %d states", r.Status, len(r.States))
	}
	for k, state := range r.States {
		if !(math.Abs(state.Energy-exact[k]) <= tolerance) {
			t.Errorf("state %d at %v, want %v to %g", k, state.Energy, exact[k], tolerance)
		}
	}
}

func wantResumable(t *testing.T, exact []float64) {
	t.Helper()
	stdout, _ := invoke(t, exitOK, solveRadical+" --resume saved --tol 1e-7 --threads 3")
	wantWithin(t, stdout, 1e-7, exact)
}

// halfWritten reports whether the directory holds a part of a checkpoint.
func halfWritten() bool {
	names, _ := filepath.Glob(".saved.*") // fails only on a bad pattern
	for _, name := range names {
		if info, err := os.Stat(name); err == nil && info.Size() > 0 {
			return true
		}
	}
	return false
}

// killWhen kills a run once it has replaced the checkpoint and then met the condition.
// A run that converges first is left to end.
func killWhen(t *testing.T, line string, condition func() bool) {
	t.Helper()
	before, _ := os.Stat("saved")
	if before != nil {
		line += " --resume saved"
	}
	p, ended := launch(t, line+" --quiet"), make(chan struct{})
	go func() {
		defer close(ended)
		_ = p.Wait() // the state is looked at below
	}()
	replaced := func() bool {
		now, err := os.Stat("saved")
		return err == nil && (before == nil || !now.ModTime().Equal(before.ModTime()))
	}
	for _, met := range []func() bool{replaced, condition} {
		for !met() && p.Process.Signal(syscall.Signal(0)) == nil {
			time.Sleep(20 * time.Microsecond)
		}
	}
	_ = p.Process.Kill() // it may have ended
	if <-ended; p.ProcessState.ExitCode() > 0 {
		t.Fatalf("wtpm %s: %v", line, p.ProcessState)
	}
}

func TestSIGKILLLosesNothing(t *testing.T) {
	exact, random := withRadical(t), rand.New(rand.NewPCG(1, 2))
	const line = solveRadical + " --tol 1e-8 --pt2=false --checkpoint-every 1us --threads "
	midWrite := 0
	for kill := 0; kill < 8 || midWrite == 0 && kill < 100; kill++ {
		condition := halfWritten
		if kill%2 == 0 {
			condition = func() bool {
				time.Sleep(time.Duration(random.Int64N(int64(100 * time.Millisecond))))
				return true
			}
		}
		killWhen(t, line+strconv.Itoa(1+kill%3), condition)
		if halfWritten() {
			midWrite++
		}
	}
	if midWrite == 0 {
		t.Error("no kill landed within a write")
	}
	wantResumable(t, exact)
	if halfWritten() {
		t.Error("what a killed run was writing is still there")
	}
}

func TestTimeLimitLeavesACheckpoint(t *testing.T) {
	exact := withRadical(t)
	invoke(t, exitStopped, solveRadical+" --tol 1e-8 --max-time 1ms")
	wantResumable(t, exact)
}

func TestCheckpointOfSIGUSR1Resumes(t *testing.T) {
	inScratch(t)
	p := launch(t, endless+" --checkpoint saved")
	p.await("seconds")
	p.send(syscall.SIGUSR1)
	for _, err := os.Stat("saved"); err != nil; _, err = os.Stat("saved") {
		p.await("")
	}
	p.send(syscall.SIGKILL) // so that no later checkpoint takes its place
	p.ends(-1)
	stdout, _ := invoke(t, exitStopped, endless+" --resume saved --max-time 1ms --json -")
	if r := decode[report.Record](t, stdout); len(r.States) != 1 || r.Determinants == 0 {
		t.Errorf("%d states in %d determinants", len(r.States), r.Determinants)
	}
}

func TestFailingWritesKeepTheCheckpointAndTheRun(t *testing.T) {
	exact := withRadical(t)
	invoke(t, exitOK, solveRadical+" --tol 1e-2")
	previous := content(t, "saved")

	t.Setenv(fileLimit, strconv.Itoa(len(previous)/2))
	p := launch(t, solveRadical+" --resume saved --tol 1e-5 --checkpoint-every 1us")
	p.await("wtpm: cannot write saved")
	p.ends(exitFailure)
	wantWithin(t, p.stdout.String(), 1e-5, exact)
	mentions(t, strings.Join(decode[report.Record](t, p.stdout.String()).Notes, "\n"), "file too large; the run goes on")
	if content(t, "saved") != previous || halfWritten() {
		t.Error("the previous checkpoint has changed, or a part of a new one is left")
	}
}

func TestAProfileOnAFullDiskIsAnError(t *testing.T) {
	inScratch(t)
	t.Setenv(fileLimit, "10")
	for _, kind := range []string{"cpu", "mem", "trace"} {
		p := launch(t, "solve dimer --profile "+kind)
		p.await("--profile: write")
		p.ends(exitFailure)
		mentions(t, p.stdout.String(), "-1.0000")
	}
}
