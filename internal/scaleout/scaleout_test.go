package scaleout

import (
	"regexp"
	"strings"
	"testing"
	"time"
)

// study has a shell in the place of the launcher, which sees the number of ranks as $1.
func study(t *testing.T, script string) (string, error) {
	var table strings.Builder
	err := Study{
		Launcher: []string{"sh", "-c", script}, Measured: []int{2}, Modelled: []int{8}, Repeat: 1,
		Latency: time.Millisecond, Bandwidth: 1e9, Progress: func(string) {},
	}.Run(t.Context(), &table)
	return table.String(), err
}

func TestTheModelFollowsFromARun(t *testing.T) {
	table, err := study(t, `echo '{"status": "converged", "states": [{"energy": -1}], "threads": 1, "seconds": '$((100 / $1 + 5 * $1 - 5))',
		"ranks": {"count": '$1', "exchanges": 1000, "bytes": 8000000000, "divided_seconds": 48, "waiting_seconds": 3}}'`)
	// On eight ranks: 4 s repeated, 96/8 s divided, 1000 messages of three hops, and 7/8 of 8 GB.
	for _, row := range []string{`measured +2 +1 +55.000 +1.82 +90.9 +4.000 +3.000 +1000 +8000.0`, `model +8 +1 +26.000 +3.85`} {
		if !regexp.MustCompile(row).MatchString(table) || err != nil {
			t.Errorf("%v: no %q in\n%s", err, row, table)
		}
	}
}

func TestRunsThatSayNothingAreErrors(t *testing.T) {
	for script, cause := range map[string]string{
		`echo '{"status": "converged", "states": [{"energy": -'$1'}], "ranks": {"count": '$1'}}'`: "differ",
		`echo '{"status": "converged", "states": [{"energy": -1}]}'`:                              "make mpi",
		`echo no such file >&2; exit 1`:                                                           "no such file",
	} {
		if _, err := study(t, script); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}
