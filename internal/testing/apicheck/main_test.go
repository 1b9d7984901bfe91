package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// release is a small module, each file of which follows a line with its name.
const release = `
== go.mod
module example.org/m
go 1.26
== m.go
package m
import "example.org/m/internal/dense"
type Settings struct{ States int }
func Solve(s Settings) dense.Matrix[float64] { return dense.Matrix[float64]{} }
func Version() string { return "" }
// more
== extra/extra.go
package extra
== internal/dense/dense.go
package dense
type Matrix[T any] struct{ Data []T; Shape Shape }
func (m Matrix[T]) At(i int) T { return m.Data[i] }
type Shape struct{ Rows int }
func Helper() {}
`

func checkout(t *testing.T, files string) string {
	root := t.TempDir()
	for _, file := range strings.Split(files, "\n== ")[1:] {
		name, text, _ := strings.Cut(file, "\n")
		path := filepath.Join(root, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return root
}

func TestBreaksAreFoundThoughInternalPackagesMove(t *testing.T) {
	record := filepath.Join(t.TempDir(), "record")
	if err := run(checkout(t, release), record, true); err != nil {
		t.Fatal(err)
	}
	moved := strings.NewReplacer("internal/dense", "internal/numeric/linalg", "dense", "linalg", "[T any]", "[T comparable]").Replace(release)
	for _, c := range []struct{ old, new, fault string }{
		{"// more", "func Added() {}", ""},
		{"States int", "States, Threads int; hidden linalg.Shape", ""},
		{"func Helper() {}", "", ""},
		{"func Version", "func version", "Version: removed"},
		{"States int", "States int64", "Settings.States: changed"},
		{"s Settings", "s *Settings", "Solve: changed"},
		{"extra/", "other/", "extra: removed"},
		{") At(", ") Get(", "At: removed"},
		{"Rows int", "Height int", "Shape.Rows: removed"},
		{"// more", "func Added(map[int][]*linalg.Shape) {}", "m.Added mentions Shape"},
		{"// more", "func (Settings) Added() func(linalg.Shape) { return nil }", "m.Settings.Added mentions Shape"},
		{"// more", "type Added = linalg.Shape", "m.Added mentions Shape"},
		{"States int", "States int; Shape linalg.Shape", "m.Settings.Shape mentions Shape"},
	} {
		err := run(checkout(t, strings.Replace(moved, c.old, c.new, 1)), record, false)
		if (err == nil) != (c.fault == "") || err != nil && !strings.Contains(err.Error(), c.fault) {
			t.Errorf("%q for %q: got %v, want %q", c.new, c.old, err, c.fault)
		}
	}
}
