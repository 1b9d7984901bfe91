package wtpm

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// layers returns the row of each package in the architecture's table, from the top.
func layers(t *testing.T) map[string]int {
	text, err := os.ReadFile("docs/architecture.md")
	if err != nil {
		t.Fatal(err)
	}
	_, table, _ := strings.Cut(string(text), "## Layers")
	table, _, _ = strings.Cut(table, "\n## ")
	rows := map[string]int{}
	for row, cell := range regexp.MustCompile(`(?m)^\|[^|]*`).FindAllString(table, -1) {
		for _, name := range regexp.MustCompile("`([^`]+)`").FindAllStringSubmatch(cell, -1) {
			folder := name[1]
			if folder == "wtpm" {
				folder = "."
			}
			if _, err := os.Stat(folder); err != nil {
				t.Errorf("the table names %s: %v", folder, err)
			}
			rows[folder] = row
		}
	}
	return rows
}

func TestImportsFollowTheLayers(t *testing.T) {
	const module = "github.com/wtpm-fci/wtpm"
	rows, exempt := layers(t), regexp.MustCompile(`^(examples|internal/testing|\.\w)|(^|/)(_|testdata/)|_test\.go$`)
	err := filepath.WalkDir(".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".go" || exempt.MatchString(path) {
			return err
		}
		own, listed := rows[filepath.Dir(path)]
		if !listed {
			t.Errorf("the package of %s is not in the table", path)
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, spec := range file.Imports {
			if name, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), module); ours && rows[filepath.Clean("."+name)] <= own {
				t.Errorf("%s imports %s, which is not in a lower row", path, spec.Path.Value)
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

// Else TestTollsAreFewBesideTheWork would not see them.
func TestInnerLoopsShareOnlyThroughTolls(t *testing.T) {
	listing, err := exec.Command("go", "list", "-f", "{{.ImportPath}} {{join .Imports \" \"}}",
		"./sparsevec", "./cd", "./ham/...", "./internal/chemistry/...", "./internal/numeric/davidson", "./internal/operator/cliques",
		"./internal/operator/fci", "./internal/operator/whole", "./internal/space/perturb", "./internal/space/sparse", "./internal/search/...").Output()
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(listing)) {
		if fields := strings.Fields(line); slices.Contains(fields, "sync") || slices.Contains(fields, "sync/atomic") || slices.Contains(fields, "syscall") {
			t.Errorf("%s may lock, count or call the system unseen", fields[0])
		}
	}
}
