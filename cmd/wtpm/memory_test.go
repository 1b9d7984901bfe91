//go:build linux && !race

package main

import (
	"math"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/internal/display/report"
)

const tightWater = "solve ../../examples/molecules/h2o_ccpvdz.fcidump.gz --states 2 --tol 1e-9 --threads 2 --json - --max-memory "

func TestMemoryCapBindsThePeakAndLeavesAnHonestResult(t *testing.T) {
	const limit, exact = 56 << 20, -76.2418601 // the published FCI energy, to 1e-6
	p := launch(t, tightWater+"56MiB")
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
// up to 3 MiB between processes, which is worth another fifth, so the second gets that much less.
// The plan itself is tested in package sparse, free of such noise.
func TestACappedRunLeavesLittleRoomForMoreRows(t *testing.T) {
	file, rows := filepath.Join(t.TempDir(), "capped.ckpt"), []int64{}
	for _, flags := range []string{"60MiB --checkpoint ", "57MiB --resume "} {
		p := launch(t, strings.Replace(tightWater, "states 2", "states 4", 1)+flags+file)
		p.ends(3)
		rows = append(rows, decode[report.Record](t, p.stdout.String()).Determinants)
	}
	if rows[1] > rows[0]+rows[0]/4 {
		t.Errorf("the run stopped at %d determinants, but went on to %d with no more room", rows[0], rows[1])
	}
}

func TestSeveralIrrepsStayUnderTheCapAndResumeUnderIt(t *testing.T) {
	file := filepath.Join(t.TempDir(), "capped.ckpt")
	for _, flag := range []string{" --checkpoint ", " --resume "} {
		p := launch(t, tightWater+"56MiB --irrep all"+flag+file)
		p.ends(3)
		if peak := decode[report.Record](t, p.stdout.String()).PeakMemory; peak > 56<<20 {
			t.Errorf("with%sthe peak is %d bytes", flag, peak)
		}
	}
}

func TestTheAmountThatARefusalNamesSuffices(t *testing.T) {
	p := launch(t, tightWater+"20MiB")
	p.await("needs at least")
	amount := regexp.MustCompile(`(\d+) MiB$`).FindStringSubmatch(p.log.Text())
	p.ends(1)
	launch(t, tightWater+amount[1]+"MiB").ends(3)
}
