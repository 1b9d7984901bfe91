package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/wtpm-fci/wtpm/internal/display/figure"
	"github.com/wtpm-fci/wtpm/internal/display/report"
)

// plotter is the state of one plot command.
type plotter struct {
	dir, format string
	x           []float64
	xLabel      string
}

func newPlotCommand() *cobra.Command {
	p := &plotter{dir: ".", format: "svg", xLabel: "Run"}
	cmd := &cobra.Command{
		Use:   "plot RESULT.json...",
		Short: "Draw results",
		Long: `Draw what 'wtpm solve --json' wrote, and write the data of each figure as CSV.

One result NAME.json gives NAME-convergence, NAME-extrapolation and NAME-levels,
and with --operators or --entropies NAME-spectrum or NAME-entanglement. Several
give curves, which follow the states through crossings, against --x or else the
runs' labels. The paths of the files go to standard output.`,
		Example: `  wtpm plot water.json
  wtpm plot r1.json r2.json r3.json --x 1.0,1.1,1.2 --x-label "R (Å)" --format pdf --out figures`,
		ValidArgsFunction: cobra.FixedCompletions([]string{"json"}, cobra.ShellCompDirectiveFilterFileExt),
		RunE:              p.run,
	}
	g := group{cmd, "Flags"}
	g.directory(&p.dir, "out", "write the files to `DIR` (default: the current one)")
	choice(g, &p.format, "format", "draw as `svg|png|pdf` (default svg)", figure.Formats...)
	option(g, &p.x, "x", listOf(parseReal), "positions `X1,X2,...` of the results on a curve (default: their labels)")
	option(g, &p.xLabel, "x-label", parseText, "`TEXT` under the horizontal axis of a curve")
	return cmd
}

func (p *plotter) run(cmd *cobra.Command, paths []string) error {
	if len(paths) == 0 {
		return usagef("name at least one RESULT.json")
	}
	if err := check(cmd,
		rule{"x", len(paths) == 1, "needs several results"},
		rule{"x-label", len(paths) == 1, "needs several results"},
		rule{"x", len(p.x) != len(paths), fmt.Sprintf("has %d values for %d results", len(p.x), len(paths))},
		rule{"out", p.dir == standardStream || slices.Contains(figure.Formats, strings.TrimPrefix(filepath.Ext(p.dir), ".")),
			"names a directory; --format chooses the kind of file"},
	); err != nil {
		return err
	}
	figures, err := p.figures(cmd, paths)
	if err != nil {
		return err
	}
	var inputs, outputs []place
	for _, path := range paths {
		inputs = append(inputs, place{"a result", path})
	}
	var writers []func(io.Writer) error
	for _, f := range figures {
		base := filepath.Join(p.dir, f.Name)
		outputs = append(outputs, place{"plot", base + "." + p.format}, place{"plot", base + ".csv"})
		writers = append(writers, func(w io.Writer) error { return f.Draw(w, p.format) }, f.WriteCSV)
	}
	if err := refuseOverwrites(inputs, outputs); err != nil {
		return err
	}
	if err := os.MkdirAll(p.dir, 0o777); err != nil {
		return fmt.Errorf("--out: %w", err)
	}
	for i, out := range outputs {
		if err := writeFile(out.path, writers[i]); err != nil {
			return err
		}
		cmd.Println(out.path)
	}
	return nil
}

// figures reads the results and makes their figures, named as their files will be.
func (p *plotter) figures(cmd *cobra.Command, paths []string) ([]figure.Figure, error) {
	var runs []*report.Record
	for _, path := range paths {
		run, err := await(cmd.Context(), func() (*report.Record, error) { return readRecord(path, cmd.InOrStdin()) })
		if err != nil {
			return nil, err
		}
		runs = append(runs, run)
	}
	if len(runs) == 1 {
		figures := figure.OfRun(runs[0])
		for i := range figures {
			figures[i].Name = stem(paths[0]) + "-" + figures[i].Name
		}
		return figures, nil
	}
	for i, run := range runs {
		run.Label = cmp.Or(run.Label, stem(paths[i]))
	}
	curves, err := figure.Curves(runs, p.x, p.xLabel)
	return []figure.Figure{curves}, err
}

func readRecord(path string, input io.Reader) (*report.Record, error) {
	if path != standardStream {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer func() { _ = file.Close() }()
		input = file
	}
	record, err := report.ReadRecord(input)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return record, nil
}

// stem is the name of a result's file without its directory and .json.
func stem(path string) string {
	if path == standardStream {
		return "result"
	}
	return strings.TrimSuffix(filepath.Base(path), ".json")
}
