package report

import (
	"fmt"
	"io"
	"math"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/wtpm-fci/wtpm"
)

// refresh is the time between two frames of the live display.
const refresh = 250 * time.Millisecond

// Monitor shows progress and notes while a run lasts: on a terminal as a table
// that updates in place, elsewhere as plain lines. It is safe for concurrent
// use. It ignores failed writes, since a closed pipe must not end a run.
type Monitor struct {
	tolerance float64
	started   time.Time
	size      func() (columns, rows int) // nil unless the display is live

	mu     sync.Mutex
	w      io.Writer
	latest wtpm.Progress
	logged bool        // whether the log has its heading
	drawn  int         // lines of the live display that are on the screen
	timer  *time.Timer // of the next frame; nil when there is none to come
}

// NewMonitor returns a monitor for a run that began at started, with digits that suit
// tolerance. Unless it is quiet, it goes live if w is a terminal. Close it before other output.
func NewMonitor(w io.Writer, tolerance float64, started time.Time, quiet bool) *Monitor {
	m := &Monitor{w: w, tolerance: tolerance, started: started}
	if file, ok := w.(*os.File); ok && !quiet && os.Getenv("TERM") != "dumb" && IsTerminal(w) {
		m.goLive(func() (int, int) {
			columns, rows, err := term.GetSize(int(file.Fd()))
			if err != nil || columns < 2 || rows < 2 {
				return 80, 24
			}
			return columns, rows
		})
	}
	return m
}

// IsTerminal reports whether a writer is one.
func IsTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

func (m *Monitor) goLive(size func() (columns, rows int)) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.size = size
	m.timer = time.AfterFunc(refresh, m.tick)
}

// Progress records the state of the run.
func (m *Monitor) Progress(p wtpm.Progress) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.size == nil {
		m.log(p)
		return
	}
	if p.Energy == nil { // keep the last estimate in view between perturbative passes
		p.Energy, p.ErrorEstimate = m.latest.Energy, m.latest.ErrorEstimate
		p.SecondsLeft = max(m.latest.SecondsLeft-(p.Seconds-m.latest.Seconds), 0)
	}
	m.latest = p
}

// Note writes a remark that stays on the screen.
func (m *Monitor) Note(note string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.replace("note: " + Plain(note) + "\n")
}

// Close removes the live display. Notes can still be written.
func (m *Monitor) Close() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.timer != nil {
		m.timer.Stop()
		m.timer = nil
		m.replace("")
	}
}

// log writes one line for each state, in columns of fixed width.
func (m *Monitor) log(p wtpm.Progress) {
	const layout = "%10s %13s %5s %18s %10s %18s %8s %8s\n"
	var text string
	if !m.logged {
		text = fmt.Sprintf(layout, "seconds", "determinants", "state", "variational", "pt2", "energy", "error", "left")
		m.logged = true
	}
	for _, c := range m.cells(p) {
		text += fmt.Sprintf(layout, fmt.Sprintf("%.2f", p.Seconds), strconv.FormatInt(p.Determinants, 10),
			c[0], c[1], c[2], c[3], c[4], roughTime(p.SecondsLeft))
	}
	m.replace(text)
}

// cells gives, for each state, its number, variational energy, PT2, energy and error.
func (m *Monitor) cells(p wtpm.Progress) [][]string {
	energy := notationFor(p.Variational, m.tolerance).format
	rows := make([][]string, len(p.Variational))
	for n := range rows {
		cell := func(list []float64, format func(float64) string) string {
			if n >= len(list) {
				return absent
			}
			return format(list[n])
		}
		rows[n] = []string{strconv.Itoa(n), cell(p.Variational, energy), cell(p.PT2, correction),
			cell(p.Energy, energy), cell(p.ErrorEstimate, brief)}
	}
	return rows
}

// tick draws a frame of the live display, cut to the terminal so that no line
// wraps or scrolls out of reach of the next frame.
func (m *Monitor) tick() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.timer == nil {
		return
	}
	columns, rows := m.size()
	lines := m.frame()
	lines = lines[:min(len(lines), rows-1)]
	for i, line := range lines {
		lines[i] = fmt.Sprintf("%.*s\n", columns-1, line)
	}
	m.replace(strings.Join(lines, ""))
	m.drawn = len(lines)
	m.timer.Reset(refresh)
}

func (m *Monitor) frame() []string {
	elapsed := time.Since(m.started).Truncate(time.Second)
	if m.latest.Variational == nil {
		return []string{fmt.Sprintf("%v  preparing", elapsed)}
	}
	status := fmt.Sprintf("%v  %s", elapsed, plural(m.latest.Determinants, "determinant"))
	if m.latest.SecondsLeft > 0 {
		status += "  about " + roughTime(m.latest.SecondsLeft) + " left"
	}
	states := table{headings: []string{"State", "Variational", "PT2", "Energy", "Error"}, rows: m.cells(m.latest)}
	return append([]string{status}, states.lines()...)
}

// replace writes text in place of the live display, if that is on the screen.
func (m *Monitor) replace(text string) {
	if m.drawn > 0 {
		text = fmt.Sprintf("\r\x1b[%dA\x1b[J", m.drawn) + text // up, and clear to the end
		m.drawn = 0
	}
	_, _ = io.WriteString(m.w, text)
}

// roughTime gives a forecast no more digits than it deserves.
func roughTime(seconds float64) string {
	const minute, hour, day, year = 60, 3600, 86400, 365 * 86400
	switch {
	case seconds <= 0:
		return absent
	case seconds < 2*minute:
		return fmt.Sprintf("%.0fs", math.Ceil(seconds))
	case seconds < 2*hour:
		return fmt.Sprintf("%.0fm", seconds/minute)
	case seconds < 2*day:
		return fmt.Sprintf("%.0fh", seconds/hour)
	case seconds < year:
		return fmt.Sprintf("%.0fd", seconds/day)
	}
	return "years"
}
