package main

import (
	"encoding/json"
	"flag"
	"io"
	"math"
	"os"
	"os/exec"
	"runtime"
	"runtime/debug"
	"testing"
	"weak"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/internal/solver/handover"
	"github.com/wtpm-fci/wtpm/internal/worker"
)

// PySCF offers as little as 400 MB, which the scratch space of so many threads would exceed.
func TestAWorkerOnManyCoresFitsASmallCap(t *testing.T) {
	if alone := "^" + t.Name() + "$"; flag.Lookup("test.run").Value.String() != alone { // what other tests hold would count against the cap
		if output, err := exec.CommandContext(t.Context(), os.Args[0], "-test.run="+alone).CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, output)
		}
		return
	}
	cpus = func() int { return 512 }
	arguments := [][]byte{[]byte("--max-memory=400MB"), []byte("--tol=1e-2"), []byte("../../examples/molecules/h2o_631g.fcidump.gz")}
	request := &worker.Request{Arguments: arguments, Handover: &handover.Handover{}}
	solved := answer(t.Context(), request, io.Discard)
	var result wtpm.Result
	if err := json.Unmarshal(solved.Result, &result); err != nil || result.Status != wtpm.Converged || result.Threads < 2 {
		t.Fatalf("the run ends with %q and %q on %d threads", solved.Error, result.Status, result.Threads)
	}
	debug.FreeOSMemory() // as a worker does between requests
	reply := answer(t.Context(), &worker.Request{Arguments: arguments, Densities: solved.States, Particles: 2}, io.Discard)
	if reply.Error != "" {
		t.Fatal(reply.Error)
	}
	n, pairs := result.Sector.Orbitals, 0.0
	for pr := range n * n {
		pairs += reply.Arrays[1][n*n*n*n+pr/n*(n+1)*n*n+pr%n*(n+1)]
	}
	if math.Abs(pairs-5*5) > 1e-9 {
		t.Errorf("there are %g pairs of an alpha and a beta electron, want 25", pairs)
	}
}

// A CASSCF makes thousands of requests, each with its integrals.
func TestNothingKeepsTheSolverOfARequest(t *testing.T) {
	s := newSolver()
	s.command()
	kept := weak.Make(s)
	if runtime.GC(); kept.Value() != nil {
		t.Error("the solver outlives its command")
	}
}
