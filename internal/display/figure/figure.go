// Package figure draws charts as SVG, PNG or PDF and writes their data as CSV.
// It also builds the charts that show the results of runs.
//
// All text is taken as it is: nothing is read as markup or as a formula.
package figure

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"

	"github.com/wtpm-fci/wtpm/internal/display/report"
)

// Figure is one picture: a grid of charts.
type Figure struct {
	// Name tells the figure from its fellows in a file name.
	Name   string
	Charts []Chart
}

// Chart is one pair of axes and what is drawn between them.
type Chart struct {
	Title  string
	X, Y   Axis
	Series []Series
}

// Axis describes one coordinate.
type Axis struct {
	Label string
	// Log selects a logarithmic scale, on which only positive values are drawn.
	Log bool
	// Categories, if not nil, names the positions 0, 1, 2, … of the axis.
	Categories []string
}

// Series is a set of points that are drawn alike.
type Series struct {
	// Name identifies the series in the legend and in the CSV.
	Name string
	// Unlisted keeps the series out of the legend.
	Unlisted bool
	Style    Style
	// Colour counts from 0. It selects the shape of the markers too.
	Colour int
	Points []Point
}

// Style is the way a series is drawn.
type Style int

// The styles of a series.
const (
	Solid   Style = iota // a line, with markers where they have room
	Dashed               // a dashed line
	Markers              // markers alone
	Rungs                // a short horizontal bar at each point
	Sticks               // a vertical line from zero to each point
	Cells                // a unit square around each point, as dark as its Shade is large
)

// Point is one datum.
type Point struct {
	X, Y float64
	// Error is the half-length of a vertical error bar, or zero for none.
	Error float64
	// Shade is the value of a cell. The CSV has it in the place of a remark.
	Shade float64
	// Remark is written beside the point.
	Remark string
}

// WriteCSV writes every point of the figure as one row, under a heading that
// takes its names from the axes of the first chart.
func (f Figure) WriteCSV(w io.Writer) error {
	number := func(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }
	var rows [][]string
	for _, c := range f.Charts {
		if rows == nil {
			rows = append(rows, []string{"series", csvText(c.X.Label), csvText(c.Y.Label), "error", "remark"})
		}
		for _, s := range c.Series {
			for _, p := range s.Points {
				x := number(p.X)
				if i := int(p.X); i >= 0 && i < len(c.X.Categories) {
					x = csvText(c.X.Categories[i])
				}
				remark := csvText(p.Remark)
				if s.Style == Cells {
					remark = number(p.Shade)
				}
				rows = append(rows, []string{csvText(s.Name), x, number(p.Y), number(p.Error), remark})
			}
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// csvText puts an apostrophe before text that a spreadsheet would run as a formula.
func csvText(text string) string {
	text = report.Plain(text)
	if strings.IndexAny(strings.TrimSpace(text), "=+-@") == 0 {
		return "'" + text
	}
	return text
}
