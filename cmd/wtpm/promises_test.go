package main

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var recordFrom = flag.String("record", "", "write the record of promises from this `binary` of a release")

// program runs a command line: in this process, or in a release's binary.
type program func(args ...string) (stdout string, code int)

func thisProgram(args ...string) (string, int) {
	var stdout, stderr strings.Builder
	code := run(args, strings.NewReader(""), &stdout, &stderr)
	return stdout.String(), code
}

func binaryProgram(t *testing.T, path string) program {
	return func(args ...string) (string, int) {
		cmd := exec.Command(path, args...)
		stdout, err := cmd.Output()
		if err != nil && !errors.As(err, new(*exec.ExitError)) {
			t.Fatal(err)
		}
		return string(stdout), cmd.ProcessState.ExitCode()
	}
}

// promises holds words about each subject. A later release may add subjects and words.
type promises map[string][]string

func (p promises) add(subject string, words ...string) {
	p[subject] = append(p[subject], words...)
	slices.Sort(p[subject])
	p[subject] = slices.Compact(p[subject])
}

func (p promises) String() (text string) {
	for _, subject := range slices.Sorted(maps.Keys(p)) {
		text += subject + ": " + strings.Join(p[subject], " ") + "\n"
	}
	return text
}

func TestPromisesOfTheRelease(t *testing.T) {
	record, err := filepath.Abs("../../testdata/release/command.txt")
	if err != nil {
		t.Fatal(err)
	}
	inScratch(t)
	if *recordFrom != "" {
		create(t, record, observe(t, binaryProgram(t, *recordFrom)).String())
	}
	kept := observe(t, thisProgram)
	for line := range strings.SplitSeq(strings.TrimSpace(content(t, record)), "\n") {
		subject, words, found := strings.Cut(line, ": ")
		if !found {
			t.Fatalf("the record has the line %q", line)
		}
		for word := range strings.FieldsSeq(words) {
			if !slices.Contains(kept[subject], word) {
				t.Errorf("%s: the release has %s, but this build has %v", subject, word, kept[subject])
			}
		}
	}
}

// observe looks only from outside, so that it sees a release as it sees this build.
func observe(t *testing.T, wtpm program) promises {
	create(t, "complex", "%%MatrixMarket matrix coordinate complex hermitian\n2 2 3\n1 1 1 0\n2 1 0 1\n2 2 2 0\n")
	create(t, "molecule", "&FCI NORB=3, NELEC=4, MS2=0, ORBSYM=1,1,2, ISYM=1 /\n"+
		"0.7 1 1 1 1\n0.6 2 2 2 2\n0.6 3 3 3 3\n0.1 3 2 3 2\n0.5 3 3 2 2\n-5 1 1 0 0\n-1 2 2 0 0\n-0.5 3 3 0 0\n0.7 0 0 0 0\n")
	create(t, "unrestricted", "&FCI NORB=2, NELEC=1, MS2=1, UHF=.TRUE. /\n0.5 1 1 2 2\n-1 1 1 0 0\n-2 2 2 0 0\n0.1 0 0 0 0\n")
	create(t, "position", "x\n0.5 3 2\ny\nz\n1 2 2\n")
	p := promises{}
	p.observeCommand(wtpm)
	for _, line := range exitLines {
		_, code := wtpm(strings.Fields(line)...)
		p.add("exit code of wtpm "+line, fmt.Sprint(code))
	}
	for _, line := range jsonLines {
		args := strings.Fields(line + " --json -")
		stdout, _ := wtpm(args...)
		p.observeJSON("JSON of "+args[0]+" ", decode[any](t, stdout))
	}
	stdout, _ := wtpm("solve", "dimer", "--json", "-")
	plain := decode[map[string]any](t, stdout)
	p.add("defaults in effect", fmt.Sprint("method=", plain["method"]), fmt.Sprint("tolerance=", plain["tolerance"]),
		fmt.Sprint("states=", len(plain["states"].([]any))))
	return p
}

var exitLines = []string{
	"version", "info dimer", "solve dimer --json result.json", "plot result.json",
	"solve absent", "info absent", "plot dimer", "solve dimer --states 9", "solve dimer --resume dimer.ckpt",
	"bench", "unknown", "solve", "solve dimer --unknown", "solve dimer --states 0",
	"solve --hubbard 8 --u 4 --max-iterations 1", "solve --hubbard 8 --u 4 --max-time 1ns",
}

// jsonLines write every key between them.
var jsonLines = []string{
	"solve molecule --frozen 1 --multiplicity 1 --label name",
	"solve molecule --frozen 1 --states 2 --irrep all --point-group Cs --operators position --entropies --wavefunction list",
	"solve molecule --frozen 1 --determinants list",
	"solve complex",
	"solve --hubbard 8 --u 4 --max-iterations 1",
	"solve --hubbard 8 --u 4 --max-time 1ns",
	"solve --hubbard 6 --u 4 --start-size 20 --tol 1e-2",
	"info molecule --frozen 1 --multiplicity 1",
	"info molecule --irrep 7",
	"info unrestricted",
	"info complex",
}

func (p promises) observeJSON(path string, value any) {
	switch value := value.(type) {
	case map[string]any:
		for key, member := range value {
			p.observeJSON(path+"."+key, member)
		}
	case []any:
		for _, element := range value {
			p.observeJSON(path+"[]", element)
		}
	case float64:
		p.add(path, "number")
	default:
		if p.add(path, fmt.Sprintf("%T", value)); strings.HasSuffix(path, ".status") {
			p.add(path, fmt.Sprint("=", value))
		}
	}
}

var (
	commandLine = regexp.MustCompile(`(?m)^  ([a-z]+)  +[A-Z]`)
	flagStart   = regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--[\w-]+)( \S)?`)
	// A default after a colon is prose, and may be reworded.
	literalDefault = regexp.MustCompile(`\(default\s+([^)\s]+)\)`)
)

// samples show the type of a flag by which of them it takes. To pflag most are just "value".
var samples = strings.Fields("0 1 4 -1 0.5 1e6 2,3 2-9 4x4 90s 2d 16GB false all text")

func (p promises) observeCommand(wtpm program, command ...string) {
	with := func(args ...string) (string, int) { return wtpm(slices.Concat(command, args)...) }
	help, _ := with("--help")
	name := strings.Join(append([]string{"wtpm"}, command...), " ")
	if _, list, found := strings.Cut(help, "\nCommands:\n"); found {
		for _, match := range commandLine.FindAllStringSubmatch(list, -1) {
			p.add(name, match[1])
			p.observeCommand(wtpm, append(slices.Clone(command), match[1])...)
		}
	}
	usages := flagStart.Split(help, -1)[1:]
	for i, match := range flagStart.FindAllStringSubmatch(help, -1) {
		shorthand, long, subject := match[1], match[2], name+" "+match[2]
		if shorthand != "" {
			p.add(subject, "short="+shorthand)
		}
		if literal := literalDefault.FindStringSubmatch(usages[i]); literal != nil {
			p.add(subject, "default="+literal[1])
		}
		if match[3] == "" {
			p.add(subject, "switch")
			continue
		}
		p.add(subject, "takes")
		for _, value := range slices.Concat(samples, completions(wtpm, command, long)) {
			if _, code := with(long+"="+value, "--help"); code == 0 { // which parses, and runs nothing
				p.add(subject, "="+value)
			}
		}
	}
}

// completions returns the words that the shell would offer for a flag.
func completions(wtpm program, command []string, long string) []string {
	if len(long) == len("--u") { // cobra would look for a shorthand, and complain
		return nil
	}
	offered, _ := wtpm(slices.Concat([]string{"__complete"}, command, []string{long, ""})...)
	words := strings.Fields(offered)
	return words[:len(words)-1] // the last is a directive to the shell
}
