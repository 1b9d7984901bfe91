//go:build mpi

package mpi

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/system/ranks"
	"github.com/wtpm-fci/wtpm/internal/testing/ranktest"
	"github.com/wtpm-fci/wtpm/parallel"
)

// asRank, in the environment, makes the test binary one of the ranks of sendMany.
const asRank = "WTPM_TEST_AS_RANK"

func TestMain(m *testing.M) {
	if os.Getenv(asRank) == "" {
		os.Exit(m.Run())
	}
	if err := sendMany(); err != nil {
		fmt.Println(err)
		os.Exit(1)
	}
}

// sendMany has rank 1 send more than 2³¹ records, each of which is its own number.
func sendMany() error {
	const records = 1<<31 + 12345
	work, pulse, err := Open()
	if err != nil {
		return err
	}
	_, team := ranks.Join(context.Background(), ranks.Config{Work: work, Pulse: pulse})
	pool := parallel.NewPool(parallel.Config{Workers: 1})
	defer pool.Close()
	var inOrder uint64
	team.Merge(pool, ranks.List{
		Records: work.Rank() * records, Width: 1,
		Write: func(first int, words []uint64) {
			for i := range words {
				words[i] = uint64(first + i)
			}
		},
		Read: func(_, _ int, words []uint64) {
			if words[0] == inOrder && words[len(words)-1] == inOrder+uint64(len(words)-1) {
				inOrder += uint64(len(words))
			}
		},
	})
	if team.Leads() {
		fmt.Println(inOrder, "records")
	}
	return errors.Join(team.Close(), Close())
}

func output(t *testing.T, variable string, command ...string) string {
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	cmd.Env = append(os.Environ(), asRank+"=1", variable)
	text, _ := cmd.CombinedOutput()
	return string(text)
}

func TestMPICountsMayPass31Bits(t *testing.T) {
	if text := output(t, "", append(ranktest.Launcher(), "-np", "2", os.Args[0])...); !strings.Contains(text, "2147495993 records") {
		t.Error(text)
	}
}

func TestMPILauncherOfAnotherLibraryIsRefused(t *testing.T) {
	if text := output(t, "SLURM_STEP_NUM_TASKS=4", os.Args[0]); !strings.Contains(text, "4 ranks were launched, but MPI finds only one") {
		t.Error(text)
	}
}
