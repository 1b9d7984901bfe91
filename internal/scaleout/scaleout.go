// Package scaleout times one calculation on several numbers of ranks, and models further numbers.
package scaleout

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os/exec"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"text/tabwriter"
	"time"

	"github.com/wtpm-fci/wtpm/internal/display/report"
)

// Study describes the runs, and the network of the model.
type Study struct {
	// Launcher is the command that starts ranks, to which "-n N" is added, and Solve that of a rank.
	Launcher, Solve []string
	// Measured and Modelled list numbers of ranks. One rank is always measured.
	Measured, Modelled []int
	// Repeat is the number of times that each run is made. The fastest counts.
	Repeat    int
	Latency   time.Duration // of one message
	Bandwidth int64         // bytes a second into one rank
	Progress  func(line string)
}

// Run writes the table of a study. It is an error if the states of two runs differ in any bit.
func (s Study) Run(ctx context.Context, w io.Writer) error {
	counts := slices.Compact(slices.Sorted(slices.Values(append([]int{1}, s.Measured...))))
	if len(counts) < 2 {
		return errors.New("a study needs a run on two ranks or more")
	}
	fastest := make([]*report.Record, len(counts))
	for range s.Repeat { // in turn, so that a slow spell of the machine hits all alike
		for i, ranks := range counts {
			s.Progress(fmt.Sprint("ranks: ", ranks))
			run, err := s.measure(ctx, ranks)
			if err != nil {
				return err
			}
			if fastest[0] != nil && !reflect.DeepEqual(run.States, fastest[0].States) {
				return fmt.Errorf("the states on %d ranks differ from those on one", ranks)
			}
			if fastest[i] == nil || run.Seconds < fastest[i].Seconds {
				fastest[i] = run
			}
		}
	}
	return s.write(w, fastest)
}

func (s Study) measure(ctx context.Context, ranks int) (*report.Record, error) {
	line := slices.Concat(s.Launcher, []string{"-n", strconv.Itoa(ranks)}, s.Solve, []string{"--quiet", "--json", "-"})
	cmd := exec.CommandContext(ctx, line[0], line[1:]...)
	var out, complaints bytes.Buffer
	cmd.Stdout, cmd.Stderr = &out, &complaints
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) } // so that it ends its ranks
	if err := cmd.Run(); ctx.Err() != nil {
		return nil, ctx.Err()
	} else if err != nil {
		first, _, _ := strings.Cut(strings.Trim(complaints.String(), "-\n"), "\n")
		return nil, fmt.Errorf("%s: %w, so its time says nothing. %s", strings.Join(line, " "), err, first)
	}
	run, err := report.ReadRecord(&out)
	if err != nil || ranks > 1 && (run.Ranks == nil || run.Ranks.Ranks != ranks) {
		return nil, fmt.Errorf("%s did not give one result of %d ranks; is it the build of make mpi?", strings.Join(line, " "), ranks)
	}
	return run, nil
}

// model returns the seconds on so many ranks, given a run on several.
func (s Study) model(run *report.Record, ranks int) float64 {
	a, n := run.Ranks, float64(ranks)
	network := float64(a.Exchanges)*s.Latency.Seconds()*math.Ceil(math.Log2(n)) + float64(a.Bytes)*(n-1)/n/float64(s.Bandwidth)
	return repeated(run) + a.Divided*float64(a.Ranks)/n + network
}

// repeated returns the seconds of the work that every rank does.
func repeated(run *report.Record) float64 { return run.Seconds - run.Ranks.Divided - run.Ranks.Waiting }

func (s Study) write(w io.Writer, runs []*report.Record) error {
	one, last := runs[0], runs[len(runs)-1]
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	text := fmt.Sprintf(`Scaling of %s over ranks: states %d, tolerance %g, determinants %d, sweeps %d
The states of all runs agree to the last bit. Times leave out the launch and the reading of the file.
Rows marked model are no measurement. They divide the shared loops of the run on %d ranks evenly,
keep its repeated work, and send its messages at %v and %.3g GB/s.

kind	ranks	threads	seconds	speed-up	efficiency (%%)	repeated (s)	waiting (s)	exchanges	MB
`, report.Plain(one.Source), len(one.States), one.Tolerance, one.Determinants, one.Iterations, last.Ranks.Ranks, s.Latency, float64(s.Bandwidth)/1e9)
	row := func(kind string, ranks, threads int, seconds float64) string {
		return fmt.Sprintf("%s\t%d\t%d\t%.3f\t%.2f\t%.1f", kind, ranks, threads, seconds, one.Seconds/seconds, 100*one.Seconds/seconds/float64(ranks))
	}
	text += row("measured", 1, one.Threads, one.Seconds) + "\t-\t-\t-\t-\n"
	for _, run := range runs[1:] {
		a := run.Ranks
		text += row("measured", a.Ranks, run.Threads, run.Seconds) + fmt.Sprintf("\t%.3f\t%.3f\t%d\t%.1f\n", repeated(run), a.Waiting, a.Exchanges, float64(a.Bytes)/1e6)
	}
	for _, ranks := range s.Modelled {
		text += row("model", ranks, last.Threads, s.model(last, ranks)) + "\n"
	}
	_, err := io.WriteString(table, text)
	return errors.Join(err, table.Flush())
}
