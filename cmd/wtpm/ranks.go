package main

import (
	"cmp"
	"context"
	"os"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"github.com/wtpm-fci/wtpm/internal/system/host"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
)

// join makes this process one of a team, unless links is nil.
func join(ctx context.Context, links *ranks.Config) (context.Context, *ranks.Team) {
	if links == nil {
		return ctx, nil
	}
	config := *links
	name, _ := os.Hostname() // without one, all ranks are taken to share a host
	config.Host, config.CPUs = cmp.Or(config.Host, name), host.AllowedCPUs()
	config.Build = strings.Join([]string{version(), commit(), runtime.Version(), runtime.GOARCH}, " ")
	for _, setting := range buildInfo().Settings {
		if strings.HasPrefix(setting.Key, "GO") { // GOAMD64 decides whether products and sums are fused
			config.Build += " " + setting.Value
		}
	}
	return ranks.Join(ctx, config)
}

// sharedByRanks reports whether a command line is one that every rank carries out.
func sharedByRanks(root *cobra.Command, args []string) bool {
	cmd, _, err := root.Find(args)
	return err == nil && cmd.Name() == "solve"
}

// shareHost divides the default threads and memory among the ranks that would all claim them.
func (s *solver) shareHost(team *ranks.Team) error {
	neighbours, rivals := team.Sharing()
	switch {
	case team != nil && s.problem.path == standardStream:
		return usagef("several ranks cannot read standard input; name a file that each of them sees")
	case rivals > 1 && s.settings.Pinning == "compact":
		return usagef("--pin compact needs CPUs for each rank alone, but %d ranks have the same; have the launcher bind them", rivals)
	}
	if rivals > 1 && s.settings.Threads == 0 {
		s.settings.Threads = min(max(host.CPUs()/rivals, 1), runtime.GOMAXPROCS(0))
	}
	if neighbours > 1 && s.settings.MaxMemory == 0 {
		s.settings.MaxMemory = host.ShareOfMemory(neighbours)
	}
	return nil
}
