package textio

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

const longestMagic = 6

// compressions lists formats by their first bytes. Those that cannot be opened
// are here to be refused by name.
var compressions = []struct {
	name, magic string
	open        func(io.Reader) (io.Reader, error)
}{
	{"gzip", "\x1f\x8b", func(r io.Reader) (io.Reader, error) { return gzip.NewReader(r) }},
	{"zstd", "\x28\xb5\x2f\xfd", openZstd},
	{"zstd", "\x50\x2a\x4d\x18", openZstd}, // pzstd begins with a skippable frame
	{"bzip2", "BZh", nil},
	{"xz", "\xfd7zXZ\x00", nil},
	{"zip", "PK\x03\x04", nil},
}

// openZstd returns a decoder that starts no goroutine, and so needs no closing.
func openZstd(r io.Reader) (io.Reader, error) {
	return zstd.NewReader(r, zstd.WithDecoderConcurrency(1))
}

// inflater is a decompressor whose errors are worded for the user, and repeat.
type inflater struct {
	format string
	stream io.Reader
	err    error
}

// newInflater returns nil if the source, which begins with prefix, is not compressed.
func newInflater(prefix []byte, source io.Reader) (*inflater, error) {
	for _, format := range compressions {
		if !strings.HasPrefix(string(prefix), format.magic) {
			continue
		}
		if format.open == nil {
			return nil, fmt.Errorf("compressed with %s: unpack it first, or use gzip or zstd", format.name)
		}
		stream, err := format.open(source)
		if err != nil {
			return nil, streamError(format.name, err)
		}
		return &inflater{format: format.name, stream: stream}, nil
	}
	return nil, nil
}

func (f *inflater) Read(p []byte) (n int, err error) {
	if f.err == nil {
		n, err = f.stream.Read(p)
		f.err = streamError(f.format, err)
	}
	return n, f.err
}

// streamError words a decompressor's error for the user.
func streamError(format string, err error) error {
	_, isSystem := errors.AsType[*fs.PathError](err)
	switch {
	case err == nil, err == io.EOF, isSystem:
		return err
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("the %s stream is cut short", format)
	}
	return fmt.Errorf("the %s stream is damaged (%w)", format, err)
}
