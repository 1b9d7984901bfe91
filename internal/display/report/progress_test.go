package report

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wtpm-fci/wtpm"
)

var (
	sweep = wtpm.Progress{Seconds: 0.5, Determinants: 43000, Variational: []float64{-76.2385, -75.891}}
	pass  = wtpm.Progress{Seconds: 0.25, Determinants: 9000, Variational: []float64{-76.23, -75.88},
		PT2: []float64{-0.01, -0.012}, Energy: []float64{-76.241, -75.893}, ErrorEstimate: []float64{1e-3, 2e-3}, SecondsLeft: 180}
)

func TestLogHasPlainLines(t *testing.T) {
	var out strings.Builder
	m := NewMonitor(&out, 1e-4, time.Now(), false)
	m.Progress(pass)
	m.Note("two\nlines")
	m.Progress(sweep)
	m.Close()
	const want = `   seconds  determinants state        variational        pt2             energy    error     left
      0.25          9000     0          -76.23000  -1.00e-02          -76.24100  1.0e-03       3m
      0.25          9000     1          -75.88000  -1.20e-02          -75.89300  2.0e-03       3m
note: two lines
      0.50         43000     0          -76.23850          -                  -        -        -
      0.50         43000     1          -75.89100          -                  -        -        -
`
	if out.String() != want {
		t.Errorf("got\n%s\nwant\n%s", &out, want)
	}
}

func TestLiveDisplayFitsTheTerminalAndLeavesOnlyNotes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		m := NewMonitor(&out, 1e-4, time.Now(), false)
		m.goLive(func() (int, int) { return 31, 4 })
		m.Progress(pass)
		m.Progress(sweep)
		time.Sleep(refresh * 3 / 2)
		m.Note("mind the gap")
		time.Sleep(2 * refresh)
		m.Close()
		time.Sleep(2 * refresh)

		const frame = "0s  43,000 determinants  about\nState  Variational     Energy \n    0    -76.23850  -76.24100 \n"
		const erase = "\r\x1b[3A\x1b[J"
		if want := frame + erase + "note: mind the gap\n" + frame + erase + frame + erase; out.String() != want {
			t.Errorf("got\n%q\nwant\n%q", &out, want)
		}
	})
}
