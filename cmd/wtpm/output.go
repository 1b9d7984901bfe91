package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/wtpm-fci/wtpm/internal/display/report"
	"github.com/wtpm-fci/wtpm/internal/files/atomicfile"
)

// standardStream, as a path, stands for standard input or output.
const standardStream = "-"

// place is a path with the flag that gave it. An empty path is not in use.
type place struct{ flag, path string }

// jsonFlag adds --json. /dev/stdout counts as -, so that no text
// is mixed into the JSON.
func jsonFlag(g group, path *string) {
	g.define("json", "write JSON to `PATH`; with -, standard output holds nothing else", func(text string) error {
		if text == "/dev/stdout" || text == "/dev/fd/1" {
			text = standardStream
		}
		return into(path, parsePath)(text)
	}, anyFile)
}

// refuseOverwrites rejects outputs that would overwrite an input or each other.
func refuseOverwrites(inputs, outputs []place) error {
	taken := append([]place{}, inputs...)
	for _, out := range outputs {
		for _, other := range taken {
			if sameFile(out.path, other.path) {
				return usagef("%s would overwrite %s, which is also %s", out.flag, out.path, other.flag)
			}
		}
		taken = append(taken, out)
	}
	return nil
}

// sameFile tells whether two paths lead to one regular file, present or to come.
func sameFile(a, b string) bool {
	if a == "" || b == "" || a == standardStream || b == standardStream {
		return false
	}
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA == nil && errB == nil {
		return os.SameFile(infoA, infoB) && infoA.Mode().IsRegular()
	}
	dirA, errA := os.Stat(filepath.Dir(a))
	dirB, errB := os.Stat(filepath.Dir(b))
	return errA == nil && errB == nil && os.SameFile(dirA, dirB) && filepath.Base(a) == filepath.Base(b)
}

// probe makes sure that the outputs can be written, before any time is spent.
func probe(outputs ...place) error {
	for _, out := range outputs {
		if out.path == "" || out.path == standardStream {
			continue
		}
		if err := atomicfile.Probe(out.path); err != nil {
			return fmt.Errorf("%s: %w", out.flag, err)
		}
	}
	return nil
}

// writeFile replaces a file in one step, or not at all.
func writeFile(path string, write func(io.Writer) error) error {
	return atomicfile.Write(path, func(file *os.File) error { return write(file) })
}

// deliver writes value as JSON to jsonPath, if that is not empty, and as text to
// standard output, unless the JSON goes there. What cannot reach its place goes
// to standard error, so that no result is lost.
func deliver(cmd *cobra.Command, jsonPath string, value any, writeText func(io.Writer) error) error {
	writeJSON := func(w io.Writer) error { return report.WriteJSON(w, value) }
	var failure error
	show := writeText
	switch jsonPath {
	case "":
	case standardStream:
		show = writeJSON
	default:
		if err := writeFile(jsonPath, writeJSON); err != nil {
			failure = fmt.Errorf("--json: %w", err)
			_ = writeJSON(cmd.ErrOrStderr())
		}
	}
	if err := show(cmd.OutOrStdout()); err != nil {
		_ = writeText(cmd.ErrOrStderr())
		if failure == nil {
			failure = fmt.Errorf("standard output: %w", err)
		}
	}
	return failure
}
