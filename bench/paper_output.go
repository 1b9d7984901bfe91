package bench

import (
	"encoding/csv"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"text/tabwriter"

	"github.com/wtpm-fci/wtpm/internal/display/figure"
	"github.com/wtpm-fci/wtpm/internal/files/atomicfile"
)

// paperTable is a table whose first row is its heading.
type paperTable struct {
	name, title string
	rows        [][]string
}

// add appends a row, whose cells are separated by | in the format.
func (t *paperTable) add(format string, arguments ...any) {
	t.rows = append(t.rows, strings.Split(fmt.Sprintf(format, arguments...), "|"))
}

func (t *paperTable) writeText(w io.Writer) error {
	text := t.title + "\n\n"
	for _, row := range t.rows {
		text += strings.Join(row, "\t") + "\n"
	}
	aligned := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	if _, err := io.WriteString(aligned, text+"\n"); err != nil {
		return err
	}
	return aligned.Flush()
}

func (t *paperTable) writeCSV(w io.Writer) error { return csv.NewWriter(w).WriteAll(t.rows) }

// save writes tables and figures to their files.
func (e *experiment) save(tables []*paperTable, figures ...figure.Figure) error {
	files := map[string]func(io.Writer) error{}
	for _, t := range tables {
		files[t.name+".txt"], files[t.name+".csv"] = t.writeText, t.writeCSV
	}
	for _, f := range figures {
		files[f.Name+".csv"] = f.WriteCSV
		for _, format := range []string{"svg", "png"} {
			files[f.Name+"."+format] = func(w io.Writer) error { return f.Draw(w, format) }
		}
	}
	for name, write := range files {
		if err := atomicfile.Write(filepath.Join(e.Out, name), func(file *os.File) error { return write(file) }); err != nil {
			return err
		}
	}
	return nil
}

// show passes tables on to the caller.
func (e *experiment) show(tables ...*paperTable) error {
	if e.Tables == nil {
		return nil
	}
	for _, t := range tables {
		if err := t.writeText(e.Tables); err != nil {
			return err
		}
	}
	return nil
}

// cells formats numbers as adjacent cells.
func cells(format string, values []float64) string {
	texts := make([]string, len(values))
	for i, value := range values {
		texts[i] = fmt.Sprintf(format, value)
	}
	return strings.Join(texts, "|")
}
