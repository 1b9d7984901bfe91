// Package atomicfile replaces a file so that a reader, a crash or a full disk finds
// either the old content or the new, never a part.
//
// The content goes to a hidden temporary file beside the target, which is synced and
// renamed over it. Symbolic links are followed, and stay links. What cannot be
// replaced (a device, a pipe, or a descriptor such as /dev/stdout) is written in place.
package atomicfile

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// Probe returns the error that Write would meet in opening path. It changes no
// existing file and leaves none behind.
func Probe(path string) error {
	t, err := resolve(path)
	if err == nil && !t.inPlace() {
		var temporary *os.File
		if temporary, err = createTemporary(t.path); err == nil {
			err = discard(temporary)
		}
	}
	return describe(path, err)
}

// Write makes path hold what fill writes to the file, which fill must not close. A
// file that is replaced keeps its permissions, and stays whole if anything fails.
// Write also removes the temporaries that killed writers of this path left.
func Write(path string, fill func(*os.File) error) error { return write(path, fill, true) }

// WriteOneOfMany is Write without what takes milliseconds for each file. It does not wait for
// the disk, so a power cut may leave the file empty, and it leaves abandoned temporaries to Tidy.
func WriteOneOfMany(path string, fill func(*os.File) error) error { return write(path, fill, false) }

func write(path string, fill func(*os.File) error, durable bool) error {
	t, err := resolve(path)
	if err != nil {
		return describe(path, err)
	}
	if t.inPlace() {
		return describe(path, t.stream(fill))
	}
	return describe(path, t.replace(fill, durable))
}

func (t target) stream(fill func(*os.File) error) error {
	file, err := t.open()
	if err != nil {
		return err
	}
	return cmp.Or(fill(file), file.Close())
}

func (t target) replace(fill func(*os.File) error, durable bool) error {
	if durable {
		removeAbandoned(filepath.Dir(t.path), temporaryPrefix(t.path))
	}
	temporary, err := createTemporary(t.path)
	if err != nil {
		return err
	}
	renamed := false
	defer func() {
		if !renamed {
			_ = discard(temporary) // the failure that led here is the one to report
		}
	}()
	if t.info != nil {
		_ = temporary.Chmod(t.info.Mode().Perm()) // some file systems have no permissions
	}
	if err := fill(temporary); err != nil {
		return err
	}
	if durable {
		if err := temporary.Sync(); err != nil {
			return err
		}
	}
	// Rename before closing: closing drops the lock that marks the file as in use.
	if err := os.Rename(temporary.Name(), t.path); err != nil {
		return err
	}
	if renamed = true; !durable {
		return temporary.Close()
	}
	return cmp.Or(temporary.Close(), syncDirectory(filepath.Dir(t.path)))
}

// syncDirectory makes a rename survive a power cut, where the file system lets it.
func syncDirectory(path string) error {
	dir, err := os.Open(path)
	if err == nil {
		err = cmp.Or(dir.Sync(), dir.Close())
	}
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, unix.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}

// describe names the path as the user gave it, in place of the temporary's.
func describe(path string, err error) error {
	switch e := err.(type) {
	case nil:
		return nil
	case *fs.PathError:
		err = e.Err
	case *os.LinkError:
		err = e.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}
