package main

import (
	"bytes"
	"flag"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"runtime"
	"syscall"
	"testing"
	"time"

	"github.com/wtpm-fci/wtpm/internal/display/report"
)

var kills = flag.Int("kills", 2, "how many runs to kill and resume; a quarter as many more get SIGTERM")

// killOrder, in the environment, has the command signal itself. It looks at its stacks again and
// again once it has a checkpoint, until it has seen a file so many times.
const killOrder = "WTPM_TEST_KILL"

func init() {
	var file string
	var sightings, signal int
	if _, err := fmt.Sscan(os.Getenv(killOrder), &file, &sightings, &signal); err != nil {
		return
	}
	go func() {
		for stacks := make([]byte, 1<<16); sightings > 0; {
			time.Sleep(500 * time.Microsecond)
			if _, err := os.Stat("saved"); err == nil && bytes.Contains(stacks[:runtime.Stack(stacks, true)], []byte(file)) {
				sightings--
			}
		}
		_ = syscall.Kill(os.Getpid(), syscall.Signal(signal)) // else the run ends, which is noticed
	}()
}

// target is a kind of run, and a file of the source that is at work in the phase to be hit.
type target struct {
	flags, file string
	sightings   int // that a run is thought to have
}

// hit signals a run at a random moment within the phase, and returns its exit code and output.
func (k *target) hit(t *testing.T, random *rand.Rand, signal syscall.Signal) (code int, stdout string) {
	for misses := 0; misses < 30; misses++ {
		if err := os.RemoveAll("saved"); err != nil {
			t.Fatal(err)
		}
		moment := 1 + random.IntN(k.sightings)
		t.Setenv(killOrder, fmt.Sprint(k.file, " ", moment, " ", int(signal)))
		p := launch(t, fmt.Sprintf("%s %s --quiet --checkpoint-every 1us --threads %d", solveRadical, k.flags, 1+random.IntN(3)))
		log, _ := io.ReadAll(p.stderr)
		_ = p.Wait() // its state tells more
		if code = p.ProcessState.ExitCode(); code > 0 && code != exitStopped {
			t.Fatalf("%s: %v\n%s", k.flags, p.ProcessState, log)
		} else if code != exitOK {
			k.sightings += 1 + k.sightings/8
			return code, p.stdout.String()
		}
		k.sightings = max(moment*3/4, 1)
	}
	t.Fatalf("%s: no signal has landed in %s", k.flags, k.file)
	return 0, ""
}

// make test-kills runs a hundred.
func TestRunsThatAreKilledInAnyPhaseResume(t *testing.T) {
	const tolerance, sparse, dense, orbitals = 1e-5, "/space/sparse/", "/space/dense/", "/electronic/orbitals_"
	exact, random := withRadical(t), rand.New(rand.NewPCG(1, 2))
	targets := []*target{
		{flags: "--space dense", file: dense}, {flags: "--orbitals optimised", file: orbitals}, {flags: "--space sparse --orbitals file", file: sparse},
		{flags: "--space auto --pt2=false", file: dense}, {flags: "--orbitals optimised --pt2=false", file: orbitals}, {flags: "--orbitals natural", file: sparse},
	}
	for _, k := range targets {
		k.flags, k.sightings = fmt.Sprint(k.flags, " --tol ", tolerance), 20
	}
	for round := range *kills + *kills/4 {
		k, signal := targets[round%len(targets)], syscall.SIGKILL
		if round >= *kills {
			signal = syscall.SIGTERM
		}
		code, stdout := k.hit(t, random, signal)
		if t.Logf("%v in %s with %s", signal, k.file, k.flags); code == exitStopped {
			for i, state := range decode[report.Record](t, stdout).States {
				if !(math.Abs(state.Energy-exact[i]) <= state.ErrorEstimate+1e-9) {
					t.Errorf("stopped with state %d at %+v, want %v", i, state, exact[i])
				}
			}
		}
		stdout, _ = invoke(t, exitOK, fmt.Sprintf("%s %s --resume saved --threads %d", solveRadical, k.flags, 1+random.IntN(3)))
		wantWithin(t, stdout, tolerance, exact)
	}
}
