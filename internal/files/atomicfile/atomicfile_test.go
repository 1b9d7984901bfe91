package atomicfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func text(content string) func(*os.File) error {
	return func(f *os.File) error {
		_, err := f.WriteString(content)
		return err
	}
}

func wantContent(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("%s holds %q, %v; want %q", path, got, err, want)
	}
}

func listing(t *testing.T) (names []string) {
	entries, err := os.ReadDir(".")
	must(t, err)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

func wantFiles(t *testing.T, want ...string) {
	t.Helper()
	if got := listing(t); !slices.Equal(got, want) {
		t.Errorf("the directory holds %q, want %q", got, want)
	}
}

func TestWriteReplacesAndKeepsPermissions(t *testing.T) {
	for _, name := range []string{"out", "1", "a [b]*", strings.Repeat("é", 127)} {
		t.Chdir(t.TempDir())
		must(t, Probe(name))
		wantFiles(t)
		must(t, Write(name, text("the old")), os.Chmod(name, 0o640), Probe(name))
		wantContent(t, name, "the old")
		must(t, Write(name, text("new")))
		wantContent(t, name, "new")
		wantFiles(t, name)
		if info, err := os.Stat(name); err != nil || info.Mode().Perm() != 0o640 {
			t.Errorf("permissions changed: %v, %v", info, err)
		}
	}
}

func TestFailureKeepsThePreviousFile(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, Write("out", text("old")))
	err := Write("out", func(f *os.File) error {
		must(t, text("half")(f))
		return &os.PathError{Op: "write", Path: f.Name(), Err: unix.ENOSPC}
	})
	if !errors.Is(err, unix.ENOSPC) || err.Error() != "cannot write out: no space left on device" {
		t.Errorf("error %v", err)
	}
	func() {
		defer func() { _ = recover() }()
		t.Error("returned after a panic:", Write("out", func(*os.File) error { panic("fill") }))
	}()
	wantContent(t, "out", "old")
	wantFiles(t, "out")
}

func TestUnwritablePathsAreRefused(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.Mkdir("dir", 0o555), os.WriteFile("file", []byte("kept"), 0o444), os.Symlink("loop", "loop"))
	reader, err := os.Open("file")
	must(t, err)
	causes := map[string]string{
		"":                                  "empty",
		"missing/out":                       "no such file",
		"missing/":                          "no such file",
		"dir":                               "is a directory",
		"dir/":                              "is a directory",
		"file/out":                          "not a directory",
		"loop":                              "symbolic links",
		strings.Repeat("x", 300):            "too long",
		fmt.Sprint("/dev/fd/", reader.Fd()): "only for reading",
	}
	if os.Getuid() != 0 {
		causes["file"], causes["dir/out"] = "permission denied", "permission denied"
	}
	for path, cause := range causes {
		for _, err := range []error{Probe(path), Write(path, text("new"))} {
			if err == nil || !strings.Contains(err.Error(), path+": ") || !strings.Contains(err.Error(), cause) {
				t.Errorf("%q: error %v, want %q", path, err, cause)
			}
		}
	}
	must(t, reader.Close())
	wantContent(t, "file", "kept")
	wantFiles(t, "dir", "file", "loop")
}

func TestLinksAreFollowedAndKept(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.MkdirAll("a/b", 0o755), os.Symlink("a/b", "deep"),
		os.Symlink("deep/../next", "link"), os.Symlink("b/real", "a/next"))
	for _, content := range []string{"through a dangling link", "through a live one"} {
		must(t, Probe("link"), Write("link", text(content)))
		wantContent(t, "a/b/real", content)
		wantContent(t, "link", content)
	}
}

func TestPipeIsWrittenInPlace(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, unix.Mkfifo("pipe", 0o600), Probe("pipe"))
	reader, err := os.OpenFile("pipe", os.O_RDONLY|unix.O_NONBLOCK, 0)
	must(t, err, Write("pipe", text("streamed")))
	got, err := io.ReadAll(reader)
	must(t, err, reader.Close())
	if string(got) != "streamed" {
		t.Errorf("read %q", got)
	}
}

func TestDeviceIsNeverReplaced(t *testing.T) {
	if device, err := resolve(os.DevNull); err != nil || !device.inPlace() {
		t.Fatalf("%s resolves to %+v, %v", os.DevNull, device, err)
	}
	must(t, Probe(os.DevNull), Write(os.DevNull, text("gone")))
	wantContent(t, os.DevNull, "")
}

// child runs this test binary in one of the roles of TestMain.
func child(t *testing.T, role string) *exec.Cmd {
	binary, err := os.Executable()
	must(t, err)
	cmd := exec.Command(binary)
	cmd.Env = append(os.Environ(), "ATOMICFILE_ROLE="+role, "GORACE=atexit_sleep_ms=0")
	return cmd
}

func TestMain(m *testing.M) {
	switch os.Getenv("ATOMICFILE_ROLE") {
	case "log":
		fmt.Print("before, ")
		fmt.Print(", after: ", Write("/dev/stdout", text("result")))
	case "stall":
		_ = Write("out", func(*os.File) error {
			fmt.Println("writing")
			_, err := os.Stdin.Read(make([]byte, 1))
			return err
		})
	default:
		m.Run()
	}
}

func TestRedirectedStandardOutputKeepsItsLog(t *testing.T) {
	t.Chdir(t.TempDir())
	log, err := os.Create("log")
	must(t, err)
	cmd := child(t, "log")
	cmd.Stdout = log
	must(t, cmd.Run(), log.Close())
	if got, err := os.ReadFile("log"); err != nil || !strings.HasPrefix(string(got), "before, result, after: <nil>") {
		t.Errorf("the log holds %q, %v", got, err)
	}
}

func TestOnlyAbandonedTemporariesAreRemoved(t *testing.T) {
	t.Chdir(t.TempDir())
	cmd := child(t, "stall")
	_, errIn := cmd.StdinPipe()
	output, errOut := cmd.StdoutPipe()
	must(t, errIn, errOut, cmd.Start())
	_, err := bufio.NewReader(output).ReadString('\n')
	must(t, err, Write("out", text("first")))
	if names := listing(t); len(names) != 2 {
		t.Errorf("with another writer at work the directory holds %q", names)
	}
	must(t, cmd.Process.Kill())
	_ = cmd.Wait()
	wantContent(t, "out", "first")
	must(t, Write("out", text("second")))
	wantFiles(t, "out")
}

func TestOneOfManyLeavesAbandonedTemporariesToTidy(t *testing.T) {
	t.Chdir(t.TempDir())
	abandoned, others := temporaryPrefix("out")+"0123456789abcdef", "notes"+marker+"0123456789abcdef"
	must(t, os.WriteFile(abandoned, nil, 0o666), os.WriteFile(others, nil, 0o666), WriteOneOfMany("out", text("first")))
	if err := WriteOneOfMany("out", func(*os.File) error { return os.ErrInvalid }); err == nil {
		t.Error("a failure is not reported")
	}
	wantContent(t, "out", "first")
	wantFiles(t, abandoned, others, "out")
	Tidy(".")
	wantFiles(t, others, "out")
}
