package textio

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"sync"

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

// inflater decompresses on a goroutine of its own, a few chunks ahead of Read.
type inflater struct {
	full   chan []byte // closed after the last chunk, once err is set
	empty  chan []byte
	done   chan struct{}
	stop   func()
	err    error
	chunk  []byte // the chunk being read
	unread []byte // its tail
}

// newInflater returns nil if the source, which begins with prefix, is not compressed.
func newInflater(prefix []byte, source io.Reader) (*inflater, error) {
	const chunks, chunkSize = 4, 32 << 10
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
		f := &inflater{full: make(chan []byte, chunks), empty: make(chan []byte, chunks), done: make(chan struct{})}
		f.stop = sync.OnceFunc(func() { close(f.done) })
		for range chunks {
			f.empty <- make([]byte, chunkSize)
		}
		go f.run(format.name, stream)
		return f, nil
	}
	return nil, nil
}

func (f *inflater) run(format string, stream io.Reader) {
	defer close(f.full)
	for f.err == nil {
		select {
		case <-f.done:
			f.err = fs.ErrClosed
		case chunk := <-f.empty:
			// io.ReadFull would report a sound end and a cut stream alike.
			filled := 0
			for filled < len(chunk) && f.err == nil {
				n, err := stream.Read(chunk[filled:])
				filled, f.err = filled+n, streamError(format, err)
			}
			f.full <- chunk[:filled]
		}
	}
}

func (f *inflater) Read(p []byte) (int, error) {
	for len(f.unread) == 0 {
		if f.chunk != nil {
			f.empty <- f.chunk
		}
		if f.chunk = <-f.full; f.chunk == nil {
			return 0, f.err
		}
		f.unread = f.chunk
	}
	n := copy(p, f.unread)
	f.unread = f.unread[n:]
	return n, nil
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
