// Package textio reads numerical text files as people have them: compressed or
// not, in any Unicode encoding, with any line ending, and with numbers written
// by C or by Fortran.
package textio

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"os"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const bufferSize = 64 << 10

// Reader yields the content of a stream as UTF-8 with no byte-order mark.
type Reader struct {
	text     *bufio.Reader
	inflater *inflater // nil unless the stream is compressed
	file     *os.File  // nil unless the Reader opened it
}

// Open is NewReader for a file; the path "-" is standard input. Its errors name
// the file.
func Open(path string) (*Reader, error) {
	if path == "-" {
		r, err := NewReader(os.Stdin)
		if err != nil {
			return nil, fmt.Errorf("standard input: %w", err)
		}
		return r, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, withoutPath(err))
	}
	r, err := NewReader(file)
	if err != nil {
		_ = file.Close() // nothing was written, and err is the cause to report
		return nil, fmt.Errorf("%s: %w", path, withoutPath(err))
	}
	r.file = file
	return r, nil
}

func withoutPath(err error) error {
	if failure, ok := err.(*os.PathError); ok {
		return failure.Err
	}
	return err
}

// NewReader recognises gzip, zstd, UTF-16 and UTF-32 by content and decodes
// them.
func NewReader(source io.Reader) (*Reader, error) {
	r := &Reader{text: bufio.NewReaderSize(source, bufferSize)}
	err := r.decompress()
	if err == nil {
		err = r.decode()
	}
	if err != nil {
		return nil, err
	}
	return r, nil
}

// Read implements io.Reader.
func (r *Reader) Read(p []byte) (int, error) { return r.text.Read(p) }

// Peek returns the next n bytes of text, at most 64 KiB, without consuming
// them. It returns fewer, and no error, at the end of the text.
func (r *Reader) Peek(n int) ([]byte, error) {
	prefix, err := r.text.Peek(min(n, bufferSize))
	if err == io.EOF {
		err = nil
	}
	return prefix, err
}

// Close closes the file that Open opened.
func (r *Reader) Close() error {
	if r.file == nil {
		return nil
	}
	return r.file.Close()
}

func (r *Reader) decompress() error {
	prefix, err := r.Peek(longestMagic)
	if err != nil {
		return err
	}
	if r.inflater, err = newInflater(prefix, r.text); r.inflater != nil {
		r.text = bufio.NewReaderSize(r.inflater, bufferSize)
	}
	return err
}

func (r *Reader) decode() error {
	prefix, err := r.Peek(4)
	if err != nil {
		return err
	}
	if wide := wideEncoding(prefix); wide != nil {
		r.text = bufio.NewReaderSize(wide.NewDecoder().Reader(r.text), bufferSize)
	}
	for mark := []byte("\uFEFF"); ; { // a tool may add a mark to a file that has one
		if prefix, err = r.Peek(len(mark)); err != nil || !bytes.Equal(prefix, mark) {
			return err
		}
		if _, err = r.text.Discard(len(mark)); err != nil {
			return err
		}
	}
}

// wideEncoding tells UTF-16 and UTF-32 from the first four bytes, and returns nil
// for anything else. Without a byte-order mark the text must begin in ASCII.
func wideEncoding(prefix []byte) encoding.Encoding {
	if len(prefix) < 4 {
		return nil
	}
	zero := [4]bool{prefix[0] == 0, prefix[1] == 0, prefix[2] == 0, prefix[3] == 0}
	switch {
	case string(prefix) == "\xff\xfe\x00\x00", zero == [4]bool{false, true, true, true}:
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case string(prefix) == "\x00\x00\xfe\xff", zero == [4]bool{true, true, true, false}:
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case string(prefix[:2]) == "\xff\xfe", zero == [4]bool{false, true, false, true}:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case string(prefix[:2]) == "\xfe\xff", zero == [4]bool{true, false, true, false}:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// damage returns the fault, if any, in the rest of a compressed stream. The
// checksum comes last, so damage first shows as text that makes no sense.
func (r *Reader) damage() error {
	if r.inflater == nil {
		return nil
	}
	const patience = 1 << 30 // bytes, or a few seconds
	_, err := io.Copy(io.Discard, io.LimitReader(r.inflater, patience))
	return err
}
