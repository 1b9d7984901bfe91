package listing

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

func TestLinesComeInRunsWithoutRoom(t *testing.T) {
	const rows = 45_000
	pool := parallel.NewPool(parallel.Config{Workers: 3})
	defer pool.Close()
	value := func(row int) float64 { return float64(row*7919%rows) / rows } // every multiple of 1/rows once
	part := func(spans ...sparsevec.Span) Part {
		return Part{spans, func(_, row int) string { return strconv.Itoa(row) }, func(_, row int, out []complex128) { out[1] = complex(-value(row), 0) }}
	}
	table := Table{States: 2, Parts: []Part{
		part(sparsevec.Span{End: 25_000}, sparsevec.Span{Start: 25_000, End: 30_000}),
		part(sparsevec.Span{Start: 30_000, End: 35_000}, sparsevec.Span{Start: 35_000, End: rows}),
	}}
	for room, runs := range map[int64]int{0: 3, 1 << 30: 1} {
		path := filepath.Join(t.TempDir(), "states")
		if err := (Writer{Pool: pool, Room: room, Cut: 0.1}).Write(path, table); err != nil {
			t.Fatal(err)
		}
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		seen, rises, last := map[string]bool{}, 0, 0.0
		for line := range strings.Lines(string(text)) {
			if line[0] == '#' {
				continue
			}
			fields := strings.Fields(line)
			row, _ := strconv.Atoi(fields[0])
			if seen[fields[0]] || fields[2] != fmt.Sprintf("%.16e", -value(row)) {
				t.Fatalf("the line %q is wrong, or comes twice", line)
			}
			if value(row) > last {
				rises++
			}
			seen[fields[0]], last = true, value(row)
		}
		if len(seen) != rows*9/10 || rises != runs || strings.Contains(string(text), "# order: 3 runs") != (runs == 3) {
			t.Errorf("with room for %d bytes, got %d lines in %d runs", room, len(seen), rises)
		}
	}
}
