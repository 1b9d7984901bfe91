package main

import (
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/display/report"
	"github.com/wtpm-fci/wtpm/internal/system/host"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
	"github.com/wtpm-fci/wtpm/internal/testing/ranktest"
)

// invokeRanks runs a command line on each rank. The leader must end with the code, and the
// others silently and with zero.
func invokeRanks(t *testing.T, code int, lines ...string) (stdout, stderr string) {
	t.Helper()
	ranktest.Each(len(lines), func(rank int, config ranks.Config) {
		var out, errs strings.Builder
		got, intact := runRank(&config, strings.Fields(lines[rank]), strings.NewReader(dimer), &out, &errs)
		if rank == 0 {
			stdout, stderr = out.String(), errs.String()
		}
		if !intact || rank == 0 && got != code || rank > 0 && got+out.Len()+errs.Len() > 0 {
			t.Errorf("wtpm %s on rank %d: exit code %d\n%s%s", lines[rank], rank, got, &out, &errs)
		}
	})
	return stdout, stderr
}

func TestOnlyTheLeaderReports(t *testing.T) {
	inScratch(t)
	const line = "solve --hubbard 6 --u 4 --space sparse --profile mem --profile-dir . --json "
	stdout, _ := invokeRanks(t, exitOK, line+"result", line+"missing/result")
	mentions(t, stdout, "-3.6687", "on 2 ranks of") // the ring of six by Bethe's ansatz
	if r := decode[report.Record](t, content(t, "result")); r.Ranks.Ranks != 2 || r.Ranks.Bytes == 0 || r.Threads > max(host.CPUs()/2, 1) {
		t.Errorf("%d threads on each of %+v", r.Threads, r.Ranks)
	}
	stdout, _ = invokeRanks(t, exitOK, "info dimer", "info dimer")
	mentions(t, stdout, "dimer")
}

func TestAnErrorOnAnyRankIsReportedOnce(t *testing.T) {
	inScratch(t)
	for _, c := range []struct {
		code                 int
		leader, other, cause string
	}{
		{exitFailure, "dimer", "missing", "wtpm: rank 1 on here: "},
		{exitFailure, "missing", "dimer", "missing"},
		{exitFailure, "missing", "missing", "missing"},
		{exitFailure, "dimer --json missing/result", "dimer", "--json"},
		{exitUsage, "dimer --states 0", "dimer --states 0", "--states"},
		{exitUsage, "-", "-", "standard input"},
		{exitUsage, "dimer --pin compact", "dimer --pin compact", "launcher"},
	} {
		stdout, stderr := invokeRanks(t, c.code, "solve "+c.leader, "solve "+c.other)
		if stdout != "" || strings.Count(stderr, "\n") != 1 || !strings.Contains(stderr, c.cause) {
			t.Error(c, stdout, stderr)
		}
	}
}
