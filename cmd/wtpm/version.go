package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
)

// release overrides the version that Go records: -ldflags "-X main.release=v1.0.0".
var release string

func newVersionCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "version",
		Short:             "Name the build and the vector kernel in use",
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := fmt.Fprintf(cmd.OutOrStdout(), "wtpm    %s\ncommit  %s\ngo      %s %s/%s\nkernel  %s\n",
				version(), commit(), runtime.Version(), runtime.GOOS, runtime.GOARCH, kernel.Name())
			return err
		},
	}
}

func buildInfo() *debug.BuildInfo {
	if info, ok := debug.ReadBuildInfo(); ok {
		return info
	}
	return &debug.BuildInfo{}
}

func version() string { return cmp.Or(release, buildInfo().Main.Version, "unknown") }

func commit() string {
	revision, state := "unknown", ""
	for _, setting := range buildInfo().Settings {
		switch {
		case setting.Key == "vcs.revision":
			revision = setting.Value
		case setting.Key == "vcs.modified" && setting.Value == "true":
			state = " (modified)"
		}
	}
	return revision + state
}
