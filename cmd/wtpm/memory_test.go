//go:build linux && !race

package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/display/report"
	"github.com/wtpm-fci/wtpm/internal/testing/thorough"
)

const tightWater = "solve ../../examples/molecules/h2o_ccpvdz.fcidump.gz --states 2 --tol 1e-6 --threads 2 --json - --max-memory "

func TestMemoryCapBindsThePeakAndLeavesAnHonestResult(t *testing.T) {
	const limit, exact = 44 << 20, -76.2418601 // the published FCI energy, to 1e-6
	p := launch(t, tightWater+"44MiB --tol 2e-5")
	p.ends(3)
	r := decode[report.Record](t, p.stdout.String())
	if r.Status != wtpm.MemoryLimit || r.PeakMemory > limit || r.Determinants < 10_000 {
		t.Errorf("status %s with %d determinants and a peak of %d bytes", r.Status, r.Determinants, r.PeakMemory)
	}
	if state := r.States[0]; state.PT2 == nil || math.Abs(state.Energy-exact) > state.ErrorEstimate+1e-6 {
		t.Errorf("got %+v, want %v", state, exact)
	}
}

// A run may stop with room for a fifth more rows. What is resident outside the ledger differs by
// some MiB between processes, which may be worth a quarter again. The plan itself is tested in
// package sparse, free of such noise.
func TestACappedRunLeavesLittleRoomForMoreRows(t *testing.T) {
	thorough.Only(t)
	var rows []int64
	file := filepath.Join(t.TempDir(), "capped.ckpt")
	for _, use := range []string{" --checkpoint ", " --resume "} {
		p := launch(t, strings.Replace(tightWater, "states 2", "states 4", 1)+"48MiB --frozen 1 --pt2=false"+use+file)
		p.ends(3)
		rows = append(rows, decode[report.Record](t, p.stdout.String()).Determinants)
	}
	if rows[1] > rows[0]*6/5*5/4 {
		t.Errorf("the run stopped with %d determinants, and went on to %d", rows[0], rows[1])
	}
}

func TestSeveralIrrepsStayUnderTheCapAndResumeUnderIt(t *testing.T) {
	file := filepath.Join(t.TempDir(), "capped.ckpt")
	for _, use := range []string{" --checkpoint ", " --resume "} {
		p := launch(t, tightWater+"56MiB --irrep all --frozen 1 --states 4 --pt2=false"+use+file)
		p.ends(3)
		if peak := decode[report.Record](t, p.stdout.String()).PeakMemory; peak > 56<<20 {
			t.Errorf("with%sthe peak is %d bytes", use, peak)
		}
	}
}

func TestTheAmountThatARefusalNamesSuffices(t *testing.T) {
	p := launch(t, tightWater+"20MiB")
	p.await("needs at least")
	amount := regexp.MustCompile(`(\d+) MiB$`).FindStringSubmatch(p.log.Text())
	p.ends(1)
	launch(t, tightWater+amount[1]+"MiB --max-iterations 20").ends(3)
}

// The exact energy is that of testdata/exact.json.
func TestADenseSpaceIsChosenOnlyIfItFitsTheCap(t *testing.T) {
	const water, exact, dimension = "solve ../../examples/molecules/h2o_631g.fcidump.gz --tol 1e-7 --threads 2 --json - --max-memory ", -76.1223049682, 414441
	for limit, dense := range map[int64]bool{72: true, 52: false} {
		p := launch(t, fmt.Sprint(water, limit, "MiB"))
		p.ends(0)
		r := decode[report.Record](t, p.stdout.String())
		if r.PeakMemory > limit<<20 || r.Determinants == dimension != dense || math.Abs(r.States[0].Energy-exact) > 1e-7 {
			t.Errorf("under %d MiB: %d determinants, a peak of %d bytes, and %+v", limit, r.Determinants, r.PeakMemory, r.States[0])
		}
	}
}

const lattice = "solve --hubbard 6x6 --u 4 --electrons 16 --pt2=false --tol 1e-6 --orbitals file --json - "

// In the site basis, each worker's scratch space is as large as the coefficients.
func TestResumingWithManyMoreThreadsKeepsTheCap(t *testing.T) {
	thorough.Only(t)
	file := filepath.Join(t.TempDir(), "capped.ckpt")
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	problem, errModel := wtpm.NewHubbard(ham.Hubbard{Width: 6, Height: 6, T: 1, U: 4}, 16, nil)
	saved, err := wtpm.Solve(ctx, problem, wtpm.Settings{Variational: true, FileOrbitals: true, Checkpoint: file, Progress: func(p wtpm.Progress) {
		if p.Determinants > 80_000 {
			stop()
		}
	}})
	if err := errors.Join(errModel, err); err != nil {
		t.Fatal(err)
	}
	for limit := int64(120); limit < 600; limit += limit / 8 { // up to the first that is accepted
		p := launch(t, fmt.Sprintf("%s--threads 128 --max-iterations %d --resume %s --max-memory %dMiB", lattice, saved.Iterations+1, file, limit))
		_, _ = io.Copy(io.Discard, p.stderr)
		if _ = p.Wait(); p.ProcessState.ExitCode() == exitFailure {
			continue
		}
		if r := decode[report.Record](t, p.stdout.String()); r.PeakMemory > limit<<20 || r.Determinants < saved.Determinants {
			t.Errorf("%d determinants, with a peak of %d bytes under a cap of %d MiB", r.Determinants, r.PeakMemory, limit)
		}
		return
	}
	t.Error("every cap was refused")
}

// mappingLimit, in the environment, is the MiB that the command may map beyond what it starts with.
const mappingLimit = "WTPM_TEST_MAPPING_LIMIT"

func init() {
	if more, err := strconv.ParseUint(os.Getenv(mappingLimit), 10, 64); err == nil {
		status, _ := os.ReadFile("/proc/self/status")
		kB, err := strconv.ParseUint(string(regexp.MustCompile(`VmData:\s*(\d+)`).FindSubmatch(status)[1]), 10, 64)
		var limit syscall.Rlimit
		err = errors.Join(err, syscall.Getrlimit(syscall.RLIMIT_DATA, &limit))
		limit.Cur = kB<<10 + more<<20
		if err := errors.Join(err, syscall.Setrlimit(syscall.RLIMIT_DATA, &limit)); err != nil {
			panic(err)
		}
	}
}

func TestALimitOnMappingsEndsInAResultAndACheckpoint(t *testing.T) {
	file := filepath.Join(t.TempDir(), "capped.ckpt")
	t.Setenv(mappingLimit, "48")
	p := launch(t, lattice+"--threads 2 --max-memory 8GiB --checkpoint "+file)
	p.ends(3)
	r := decode[report.Record](t, p.stdout.String())
	if _, err := os.Stat(file); err != nil || r.Status != wtpm.MemoryLimit || r.Determinants < 10_000 || r.States[0].PT2 == nil {
		t.Errorf("status %s with %d determinants and the states %+v: %v", r.Status, r.Determinants, r.States, err)
	}
}

// The C library would map a stack of ulimit -s for each thread.
func TestTheStacksOfThreadsLeaveRoomUnderALimitOnMappings(t *testing.T) {
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	t.Setenv(mappingLimit, "80")
	p := start(t, append([]string{"sh", "-c", `ulimit -s 24576; exec "$@"`, "sh", self}, strings.Fields(lattice+"--threads 8 --pin none --max-iterations 2")...))
	p.ends(3)
	if r := decode[report.Record](t, p.stdout.String()); r.Status != wtpm.IterationLimit {
		t.Errorf("status %s", r.Status)
	}
}

// addressLimit, in the environment, is the argument of ulimit -v.
const addressLimit = "WTPM_TEST_ADDRESS_LIMIT"

func init() {
	if kB, err := strconv.ParseUint(os.Getenv(addressLimit), 10, 64); err == nil {
		if err := syscall.Setrlimit(syscall.RLIMIT_AS, &syscall.Rlimit{Cur: kB << 10, Max: kB << 10}); err != nil {
			panic(err)
		}
	}
}

// Go itself reserves 1.2 GB, and the C library's arenas for its threads once took all the rest.
func TestALimitOnAddressesLeavesRoomForARun(t *testing.T) {
	t.Setenv(addressLimit, "1800000")
	t.Setenv("GOMAXPROCS", "2")
	p := launch(t, lattice+"--max-iterations 2")
	p.ends(3)
	if r := decode[report.Record](t, p.stdout.String()); r.Status != wtpm.IterationLimit || len(r.States) != 1 {
		t.Errorf("status %s with the states %+v", r.Status, r.States)
	}
}

var caps = flag.Int("caps", 3, "how many runs to make under random caps")

// A run is refused with an amount that suffices, or else it has states and stays under its cap.
func TestThePeakStaysUnderRandomCaps(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	phases := []string{"--orbitals optimised", "--rdm2 --properties DIR --wavefunction DIR/w", "--multiplicity 1 --checkpoint DIR/c", "--irrep all --states 3", "--space dense --active 2-13"}
	for i := range *caps {
		flags := strings.ReplaceAll(phases[i%len(phases)], "DIR", t.TempDir())
		line := fmt.Sprintf("solve ../../examples/molecules/h2o_ccpvdz.fcidump.gz --tol 1e-7 --max-iterations 30 --json - --pin none --threads %d %s --max-memory ", 1<<random.IntN(7), flags)
		limit := 30 + random.Int64N(50)
		p := launch(t, fmt.Sprint(line, limit, "MiB"))
		log, _ := io.ReadAll(p.stderr)
		if amount := regexp.MustCompile(`needs at least (\d+) MiB`).FindSubmatch(log); p.Wait() != nil && p.ProcessState.ExitCode() == exitFailure && amount != nil {
			limit, _ = strconv.ParseInt(string(amount[1]), 10, 64)
			p = launch(t, fmt.Sprint(line, limit, "MiB"))
			log, _ = io.ReadAll(p.stderr)
			_ = p.Wait() // the result tells
		}
		if p.stdout.Len() == 0 {
			t.Fatalf("%s%dMiB: %s", line, limit, log)
		}
		if r := decode[report.Record](t, p.stdout.String()); r.PeakMemory > limit<<20 || len(r.States) == 0 {
			t.Errorf("%s%dMiB: %d states, and a peak of %d bytes", line, limit, len(r.States), r.PeakMemory)
		}
	}
}
