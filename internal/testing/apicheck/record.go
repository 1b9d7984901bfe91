package main

import (
	"archive/zip"
	"bytes"
	"fmt"
	"go/token"
	"go/types"
	"os"
	"strings"

	"golang.org/x/tools/go/gcexportdata"
	"golang.org/x/tools/go/packages"
)

func isInternal(p *types.Package) bool {
	return p != nil && strings.Contains("/"+p.Path()+"/", "/internal/")
}

// load returns the packages of a checkout that a user can import.
func load(checkout string) ([]*types.Package, error) {
	all, err := packages.Load(&packages.Config{Dir: checkout, Mode: packages.NeedName | packages.NeedTypes, BuildFlags: []string{"-trimpath"}}, "./...")
	if err != nil {
		return nil, err
	}
	var public []*types.Package
	for _, p := range all {
		if len(p.Errors) > 0 {
			return nil, p.Errors[0]
		}
		if p.Name != "main" && !isInternal(p.Types) {
			public = append(public, p.Types)
		}
	}
	if len(public) == 0 {
		return nil, fmt.Errorf("%s has no public package", checkout)
	}
	return public, nil
}

// writeRecord stores each package's export data, as apidiff's own command does, in one
// archive. A record needs no history, which a shallow clone lacks.
func writeRecord(path string, public []*types.Package) error {
	var record bytes.Buffer
	archive := zip.NewWriter(&record)
	for _, p := range public {
		entry, err := archive.Create(p.Path())
		if err != nil {
			return err
		}
		if err := gcexportdata.Write(entry, nil, p); err != nil {
			return err
		}
	}
	if err := archive.Close(); err != nil {
		return err
	}
	return os.WriteFile(path, record.Bytes(), 0o666)
}

func readRecord(record []byte) (public []*types.Package, err error) {
	known, files := map[string]*types.Package{}, token.NewFileSet()
	archive, err := zip.NewReader(bytes.NewReader(record), int64(len(record)))
	if err != nil {
		return nil, err
	}
	for _, file := range archive.File {
		entry, err := file.Open()
		if err != nil {
			return nil, err
		}
		p, err := gcexportdata.Read(entry, files, known, file.Name)
		if err != nil {
			return nil, err
		}
		public = append(public, p)
	}
	return public, nil
}
