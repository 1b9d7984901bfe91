package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"

	"golang.org/x/sys/unix"
)

// maxLinks is the longest chain of symbolic links that Linux follows.
const maxLinks = 40

// target is what a path leads to.
type target struct {
	path       string      // free of symbolic links
	info       fs.FileInfo // nil if no file is there
	descriptor int         // of this process, if the path names one; otherwise -1
}

// resolve follows links, even to a file that does not exist yet, and refuses a
// target that may not be written.
func resolve(path string) (target, error) {
	if path == "" {
		return target{}, errors.New("the file name is empty")
	}
	for range maxLinks {
		dir, name := filepath.Split(path)
		dir, err := filepath.EvalSymlinks(dir + ".")
		if err != nil {
			return target{}, err
		}
		t := target{path: filepath.Join(dir, name), descriptor: -1}
		if n, err := strconv.ParseUint(name, 10, 31); err == nil && listsDescriptors(dir) {
			t.descriptor = int(n)
			return t, t.checkWritable()
		}
		t.info, err = os.Lstat(t.path)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return t, nil
		case err != nil:
			return t, err
		case t.info.Mode()&fs.ModeSymlink == 0:
			return t, t.checkWritable()
		}
		if path, err = os.Readlink(t.path); err != nil {
			return t, err
		}
		if !filepath.IsAbs(path) {
			path = dir + "/" + path // Join would cancel ".." against a link
		}
	}
	return target{}, unix.ELOOP
}

// listsDescriptors reports whether dir is where /dev/stdout and its like lead.
func listsDescriptors(dir string) bool {
	descriptors, err := filepath.EvalSymlinks("/dev/fd")
	return err == nil && dir == descriptors
}

func (t target) checkWritable() error {
	switch {
	case t.descriptor >= 0:
		flags, err := unix.FcntlInt(uintptr(t.descriptor), unix.F_GETFL, 0)
		if err == nil && flags&unix.O_ACCMODE == unix.O_RDONLY {
			return errors.New("it is open only for reading")
		}
		return err
	case t.info.IsDir():
		return unix.EISDIR
	case t.info.Mode()&fs.ModeSocket != 0:
		return errors.New("it is a socket")
	}
	// Opening would tell too, but would wake the reader of a pipe.
	return unix.Access(t.path, unix.W_OK)
}

func (t target) inPlace() bool {
	return t.descriptor >= 0 || t.info != nil && !t.info.Mode().IsRegular()
}

// open opens a target that is written in place. A descriptor is duplicated, not
// reopened, so that in a redirected log the output follows what is already there.
func (t target) open() (*os.File, error) {
	if t.descriptor < 0 {
		return os.OpenFile(t.path, os.O_WRONLY, 0)
	}
	fd, err := unix.FcntlInt(uintptr(t.descriptor), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(fd), t.path), nil
}
