package atomicfile

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

// A temporary is named .TARGET.wtpm-partial-RANDOM, and its writer holds a lock on
// it. The kernel drops the lock of a killed process, which is how the next writer
// tells an abandoned file from one in use.

const (
	marker       = ".wtpm-partial-"
	randomDigits = 16
	// maxStem leaves room for the rest within the 255 bytes of a file name.
	maxStem = 200
)

func temporaryPrefix(target string) string {
	name := filepath.Base(target)
	return "." + strings.ToValidUTF8(name[:min(len(name), maxStem)], "") + marker
}

func createTemporary(target string) (*os.File, error) {
	for {
		name := fmt.Sprintf("%s%0*x", temporaryPrefix(target), randomDigits, rand.Uint64())
		file, err := os.OpenFile(filepath.Join(filepath.Dir(target), name), os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
		if err != nil {
			return nil, err
		}
		// Another writer may have taken it for abandoned before we locked it.
		if claim(file) {
			if _, err := os.Lstat(file.Name()); !errors.Is(err, os.ErrNotExist) {
				return file, nil
			}
		}
		_ = discard(file)
	}
}

// claim locks the file, and is false if someone else has. Without locks, as on some
// cluster file systems, every claim succeeds: of two writers at once, one then fails.
func claim(file *os.File) bool {
	return !errors.Is(unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK)
}

func discard(file *os.File) error { return cmp.Or(os.Remove(file.Name()), file.Close()) }

// Tidy removes the temporaries that killed writers left in a directory.
func Tidy(dir string) { removeAbandoned(dir, "") }

// removeAbandoned takes those of one prefix, or of any if that is empty. It does what it can:
// a leftover is no reason not to write.
func removeAbandoned(dir, prefix string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		stem := entry.Name()[:max(len(entry.Name())-randomDigits, 0)]
		ours := stem == prefix || prefix == "" && strings.HasPrefix(stem, ".") && strings.HasSuffix(stem, marker)
		if !ours || stem == "" || !entry.Type().IsRegular() {
			continue
		}
		file, err := os.OpenFile(filepath.Join(dir, entry.Name()), os.O_RDWR, 0)
		if err != nil {
			continue
		}
		if claim(file) {
			_ = os.Remove(file.Name())
		}
		_ = file.Close()
	}
}
