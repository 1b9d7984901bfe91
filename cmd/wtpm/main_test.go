package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/wtpm-fci/wtpm/internal/system/overtime"
)

// asCommand, in the environment, makes the test binary act as wtpm.
const asCommand = "WTPM_TEST_AS_COMMAND"

func TestMain(m *testing.M) {
	overtime.Least, readGrace = time.Hour, 2*time.Second // a test waits for the second
	if os.Getenv(asCommand) != "" {
		main()
	}
	os.Exit(m.Run())
}

// dimer is the two-site Hubbard model with t = 1 and U = 3. Its singlets lie at
// (U ± √(U² + 16t²))/2 and U, and its triplet at 0: -1, 0, 3 and 4.
const dimer = `&FCI NORB=2, NELEC=2, MS2=0 &END
 3.0 1 1 1 1
 3.0 2 2 2 2
-1.0 2 1 0 0
 0.0 0 0 0 0
`

// inScratch moves the test to an empty directory that holds the file "dimer".
func inScratch(t *testing.T) {
	t.Chdir(t.TempDir())
	create(t, "dimer", dimer)
}

func create(t *testing.T, path, content string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
		t.Fatal(err)
	}
}

func content(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// invoke runs a command line that must end with the given code.
func invoke(t *testing.T, code int, line string) (stdout, stderr string) {
	t.Helper()
	var out, errs strings.Builder
	if got := run(strings.Fields(line), strings.NewReader(""), &out, &errs); got != code {
		t.Fatalf("wtpm %s: exit code %d, want %d\n%s", line, got, code, &errs)
	}
	return out.String(), errs.String()
}

// refused checks that each command line ends with the code and one line that names the cause.
func refused(t *testing.T, code int, causes map[string]string) {
	t.Helper()
	for line, cause := range causes {
		stdout, stderr := invoke(t, code, line)
		if stdout != "" || strings.Count(stderr, "\n") != 1 || !strings.Contains(stderr, cause) {
			t.Errorf("wtpm %s: wrote %q and %q, want one line with %q", line, stdout, stderr, cause)
		}
	}
}

func mentions(t *testing.T, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(strings.Join(strings.Fields(text), " "), phrase) {
			t.Errorf("no %q in\n%s", phrase, text)
		}
	}
}

// decode fails unless text is one JSON value and nothing else.
func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	return value
}

func TestWrongUsage(t *testing.T) {
	inScratch(t)
	refused(t, exitUsage, map[string]string{
		"slove dimer --states 2": `did you mean "solve"`,
		"bench nothing":          "unknown command",
		"completion dos":         "unknown command",
		"version now":            "unknown command",
		"solve":                  "FILE",
		"info":                   "FILE",
		"plot":                   "RESULT.json",

		"solve dimer --roots 2":             "--roots",
		"solve dimer --states":              "--states",
		"solve dimer --pt2 false":           "--pt2=false",
		"solve dimer --states 0":            "--states",
		"solve dimer --states 1.5":          "whole number",
		"solve dimer --tol 0":               "--tol",
		"solve dimer --tol NaN":             "--tol",
		"solve dimer --tol Inf":             "--tol",
		"solve dimer --threads 0":           "--threads",
		"solve dimer --frozen -1":           "--frozen",
		"solve dimer --irrep B1g":           "ORBSYM",
		"solve dimer --method davidson":     "batch, cd, gd",
		"solve dimer --max-memory lots":     "900MiB",
		"solve dimer --max-time 90":         "90s",
		"solve dimer --active 3-1":          "2-9,12",
		"solve dimer --start 2x":            "--start",
		"solve dimer --weights heavy":       "even, gap, random, or numbers",
		"solve dimer --json=":               "empty",
		"solve dimer --checkpoint -":        "needs a file",
		"solve dimer --method gd --step -1": "above zero",

		"solve dimer --ms2 2 --multiplicity 1":       "contradicts",
		"solve dimer --ms2 0 --multiplicity 2":       "contradicts",
		"solve dimer --resume a --start-from b":      "give one",
		"solve dimer --checkpoint-every 1h":          "needs --checkpoint",
		"solve dimer --rdm2":                         "needs --properties",
		"solve dimer --wavefunction-cut 0.1":         "needs --wavefunction",
		"solve dimer --profile-dir out":              "needs --profile",
		"solve dimer --weights 2,1":                  "--states",
		"solve dimer --seed 1":                       "random",
		"solve dimer --epsilon 1e-6":                 "--method cd",
		"solve dimer --step bb":                      "--method gd",
		"solve dimer --u 4":                          "needs --hubbard",
		"solve dimer --hubbard 4 --u 4":              "give one",
		"solve --hubbard 4":                          "needs --u",
		"solve --hubbard 4x --u 4":                   "4x4",
		"solve --hubbard 4 --u 4 --fold 4":           "--fold",
		"solve --hubbard 4 --u 4 --indices spin":     "--indices",
		"solve --hubbard 4 --u 4 --irrep 1":          "--momentum",
		"solve --hubbard 4 --u 4 --electrons 9":      "two a site",
		"solve --hubbard 2x2 --u 4 --momentum 1":     "KX,KY",
		"info --hubbard 4 --u 4 --open --momentum 0": "--open",

		"plot a.json --x 1":           "several",
		"plot a.json b.json --x 1":    "2 results",
		"plot a.json --format gif":    "svg, png, pdf",
		"plot a.json --out curve.png": "directory",
	})
	_, stderr := invoke(t, exitUsage, "")
	mentions(t, stderr, "Commands:")
}

func TestHelpVersionAndCompletion(t *testing.T) {
	for line, phrases := range map[string][]string{
		"--help":                     {"solve", "info", "plot", "bench", "completion", "Examples:"},
		"help solve":                 {"Examples:", "Limits and restarts: --threads N"},
		"version":                    {"commit", "go1.", "kernel"},
		"completion bash":            {"__start_wtpm"},
		"__complete solve --method=": {"batch cd gd"},
		"__complete plot --format=":  {"svg png pdf"},
	} {
		stdout, _ := invoke(t, exitOK, line)
		mentions(t, stdout, phrases...)
	}
}

func TestEveryFlagIsDocumented(t *testing.T) {
	manual := content(t, filepath.Join("..", "..", "docs", "cli.md"))
	for _, cmd := range []*cobra.Command{newSolver().command(), newInfoCommand(), newPlotCommand()} {
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			if !strings.Contains(manual, "| `--"+flag.Name) {
				t.Errorf("docs/cli.md lacks --%s of %s", flag.Name, cmd.Name())
			}
		})
	}
}
