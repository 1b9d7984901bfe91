package main

import (
	"bufio"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/internal/display/report"
)

// process is wtpm running on its own, with pipes for standard input and error.
type process struct {
	*exec.Cmd
	t      *testing.T
	stdin  io.WriteCloser
	stdout strings.Builder
	stderr io.ReadCloser
	log    *bufio.Scanner
}

func launch(t *testing.T, line string) *process {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	return start(t, append([]string{self}, strings.Fields(line)...))
}

func start(t *testing.T, command []string) *process {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute) // only against a hang
	t.Cleanup(cancel)
	p := &process{Cmd: exec.CommandContext(ctx, command[0], command[1:]...), t: t}
	p.Env, p.Stdout = append(os.Environ(), asCommand+"=1"), &p.stdout
	p.Cancel = func() error { return p.Process.Signal(syscall.SIGQUIT) } // which no test takes for its own kill
	stdin, errIn := p.StdinPipe()
	stderr, errErr := p.StderrPipe()
	if err := errors.Join(errIn, errErr, p.Start()); err != nil {
		t.Fatal(err)
	}
	p.stdin, p.stderr, p.log = stdin, stderr, bufio.NewScanner(stderr)
	return p
}

// await reads standard error up to a line that holds text.
func (p *process) await(text string) {
	p.t.Helper()
	for p.log.Scan() {
		if strings.Contains(p.log.Text(), text) {
			return
		}
	}
	p.t.Fatalf("standard error ended without %q", text)
}

func (p *process) awaitFile(path string) {
	p.t.Helper()
	for _, err := os.Stat(path); err != nil; _, err = os.Stat(path) {
		p.await("")
	}
}

func (p *process) send(s os.Signal) {
	p.t.Helper()
	if err := p.Process.Signal(s); err != nil {
		p.t.Fatal(err)
	}
}

func (p *process) ends(code int) {
	p.t.Helper()
	unread, _ := io.ReadAll(p.stderr)
	if err := p.Wait(); p.ProcessState.ExitCode() != code {
		p.t.Fatalf("ended with %v, want code %d\n%s", err, code, unread)
	}
}

func (p *process) endsInterrupted(states int) {
	p.t.Helper()
	p.ends(exitStopped)
	if r := decode[report.Record](p.t, p.stdout.String()); r.Status != wtpm.Interrupted || len(r.States) != states {
		p.t.Errorf("status %s with %d states", r.Status, len(r.States))
	}
}

func TestSignalsLoseNothing(t *testing.T) {
	for _, s := range []os.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP} {
		t.Run(s.String(), func(t *testing.T) {
			if s == syscall.SIGHUP && signal.Ignored(s) {
				t.Skip("the tests run under nohup")
			}
			inScratch(t)
			p := launch(t, endless+" --json - --checkpoint saved --profile cpu")
			p.await("seconds")
			_ = p.stderr.Close() // as when the terminal or the reader of the log has gone
			p.send(s)
			p.endsInterrupted(1)
			invoke(t, exitStopped, endless+" --resume saved --max-time 1ms")
			profile, err := gzip.NewReader(strings.NewReader(content(t, "cpu.pprof")))
			if err == nil {
				_, err = io.ReadAll(profile)
			}
			if err != nil {
				t.Errorf("the profile is incomplete: %v", err)
			}
		})
	}
}

func TestSIGUSR1(t *testing.T) {
	inScratch(t)
	p := launch(t, endless+" --json -")
	p.await("seconds")
	p.send(syscall.SIGUSR1)
	p.await("no --checkpoint")
	p.send(syscall.SIGTERM)
	p.endsInterrupted(1)

	p = launch(t, endless+" --json - --checkpoint saved")
	p.await("seconds")
	p.send(syscall.SIGUSR1)
	p.awaitFile("saved")
	p.send(syscall.SIGTERM)
	p.endsInterrupted(1)
}

// reading starts a solve whose input never ends. The write outgrows the pipe, so
// it returns only once the process is reading.
func reading(t *testing.T) *process {
	p := launch(t, "solve - --json -")
	if _, err := io.WriteString(p.stdin, dimer+strings.Repeat(" 3.0 1 1 1 1\n", 1<<16)); err != nil {
		t.Fatal(err)
	}
	return p
}

func TestSignalWhileReading(t *testing.T) {
	t.Parallel()
	p := reading(t)
	p.send(syscall.SIGINT)
	p.endsInterrupted(0)
}

// stuck starts a solve that cannot write its result until the returned pipe is read.
func stuck(t *testing.T, flags string) (p *process, pipe string) {
	pipe = t.TempDir() + "/pipe"
	if err := syscall.Mkfifo(pipe, 0o600); err != nil {
		t.Fatal(err)
	}
	p = launch(t, endless+" --json "+pipe+flags)
	p.await("seconds")
	return p, pipe
}

func TestSecondSignalEndsTheProcess(t *testing.T) {
	t.Parallel()
	for s, flags := range map[syscall.Signal]string{syscall.SIGTERM: "", syscall.SIGINT: " --checkpoint " + t.TempDir() + "/saved"} {
		p, _ := stuck(t, flags)
		go func() {
			for p.Process.Signal(s) == nil {
				time.Sleep(echoTime / 4)
			}
		}()
		p.ends(128 + int(s))
	}
}

func TestSecondSIGTERMSparesACheckpoint(t *testing.T) {
	t.Parallel()
	p, pipe := stuck(t, " --checkpoint "+t.TempDir()+"/saved")
	for range 4 {
		p.send(syscall.SIGTERM)
		time.Sleep(echoTime / 2)
	}
	go func() { _, _ = os.ReadFile(pipe) }()
	p.ends(exitStopped)
}

func TestStandardInput(t *testing.T) {
	p := reading(t)
	_ = p.stdin.Close()
	p.ends(exitOK)
	wantEnergies(t, decode[report.Record](t, p.stdout.String()), -1)
}

func TestASecondSIGINTGivesUpOnlyTheFiles(t *testing.T) {
	var run stopping
	ctx, release := watchSignals(&run)
	defer release()
	writing, giveUp := context.WithCancel(t.Context())
	defer giveUp()
	defer run.exporting(giveUp)()
	for _, ended := range []context.Context{ctx, writing} {
		if writing.Err() != nil || syscall.Kill(os.Getpid(), syscall.SIGINT) != nil {
			t.Fatal("the first signal has given up the files")
		}
		if <-ended.Done(); ended == ctx {
			time.Sleep(echoTime + echoTime/10)
		}
	}
}
