package textio

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"slices"
	"strconv"
)

// MaxLine is the length in bytes, with its ending, of the longest line.
const MaxLine = 1 << 20

// ErrLongLine tells of a longer one.
var ErrLongLine = fmt.Errorf("the line is longer than the limit of %d bytes", MaxLine)

// endMark ends a file of DOS.
const endMark = "\x1a"

// Scanner splits text into numbered lines, which end in LF, CRLF or CR, and
// words errors as "name: line N: cause".
type Scanner struct {
	name         string
	source       io.Reader
	text         *bufio.Reader
	line         []byte
	number       int
	rest         []byte // the start of a line that Block has left
	unterminated bool
	err          error
}

// NewScanner returns a Scanner of r, which its errors call name.
func NewScanner(r io.Reader, name string) *Scanner {
	return &Scanner{name: name, source: r, text: bufio.NewReaderSize(&lineFeeds{source: r}, bufferSize)}
}

// Scan advances to the next line. It returns false at the end of the text, and
// on a failure, which Err then returns.
func (s *Scanner) Scan() bool {
	if s.err != nil || s.unterminated {
		return false
	}
	line, err := s.text.ReadSlice('\n')
	if err == bufio.ErrBufferFull {
		line, err = s.finishLongLine(line)
	}
	switch {
	case len(line) > MaxLine:
		s.err = s.ErrorAt(s.number+1, ErrLongLine)
		return false
	case err == nil:
		line = line[:len(line)-1]
	case err == io.EOF:
		line = bytes.TrimRight(line, endMark)
		if len(line) == 0 {
			return false
		}
		s.unterminated = true
	default:
		s.err = s.locate(s.number+1, withoutPath(err))
		return false
	}
	s.line = line
	s.number++
	return true
}

// finishLongLine reads on from the start of a line that filled the buffer, to its
// end or until it passes MaxLine.
func (s *Scanner) finishLongLine(start []byte) (line []byte, err error) {
	line, err = bytes.Clone(start), bufio.ErrBufferFull
	for err == bufio.ErrBufferFull && len(line) <= MaxLine {
		var more []byte
		more, err = s.text.ReadSlice('\n')
		line = append(line, more...)
	}
	return line, err
}

// Block takes the place of Scan for the rest of the text. It reads about so many bytes of whole lines
// into a buffer, and returns that. Only the last line of the text, or one beyond MaxLine, has no ending.
// The lines are not counted, so the error is not located. After the last it is io.EOF.
func (s *Scanner) Block(buffer []byte, size int) ([]byte, error) {
	buffer = append(buffer[:0], s.rest...)
	for {
		buffer = slices.Grow(buffer, size)
		var err error
		for end := len(buffer) + size; len(buffer) < end && err == nil; {
			var n int
			n, err = s.text.Read(buffer[len(buffer):end])
			buffer = buffer[:len(buffer)+n]
		}
		switch whole := bytes.LastIndexByte(buffer, '\n') + 1; {
		case err == io.EOF:
			buffer = bytes.TrimRight(buffer, endMark)
			s.unterminated = len(buffer) > whole
			return buffer, err
		case err != nil || whole > 0:
			s.rest = append(s.rest[:0], buffer[whole:]...)
			return buffer[:whole], withoutPath(err)
		case len(buffer) > MaxLine:
			return buffer, nil
		}
	}
}

// MoveTo sets the number of the last line scanned, for a caller of Block.
func (s *Scanner) MoveTo(line int) { s.number = line }

// Bytes returns the line without its ending. It is valid until the next Scan.
func (s *Scanner) Bytes() []byte { return s.line }

// Line returns the number, from 1, of the last line scanned.
func (s *Scanner) Line() int { return s.number }

// Unterminated reports whether the last line scanned had no ending.
func (s *Scanner) Unterminated() bool { return s.unterminated }

// Err returns the failure that ended the scan, if any.
func (s *Scanner) Err() error { return s.err }

// Fail is ErrorAt for the last line scanned.
func (s *Scanner) Fail(cause error) error { return s.ErrorAt(s.number, cause) }

// ErrorAt returns cause with the file's name and a line number, and ends the
// reading. If the source is a Reader of a damaged compressed stream, the damage
// is reported instead, being the true cause.
func (s *Scanner) ErrorAt(line int, cause error) error {
	if r, ok := s.source.(*Reader); ok {
		if damage := r.damage(); damage != nil {
			cause = damage
		}
	}
	return s.locate(line, cause)
}

func (s *Scanner) locate(line int, cause error) error {
	return fmt.Errorf("%s: line %d: %w", s.name, max(line, 1), cause)
}

// Quote returns the start of a piece of input, fit for a one-line message.
func Quote(text []byte) string {
	const most = 40
	if len(text) > most {
		return strconv.QuoteToASCII(string(text[:most])) + "..."
	}
	return strconv.QuoteToASCII(string(text))
}

// lineFeeds turns CRLF and CR into LF.
type lineFeeds struct {
	source  io.Reader
	afterCR bool
}

func (l *lineFeeds) Read(p []byte) (int, error) {
	n, err := l.source.Read(p)
	if !l.afterCR && bytes.IndexByte(p[:n], '\r') < 0 {
		return n, err
	}
	kept := 0
	for _, c := range p[:n] {
		skip := c == '\n' && l.afterCR
		if l.afterCR = c == '\r'; l.afterCR {
			c = '\n'
		}
		if !skip {
			p[kept] = c
			kept++
		}
	}
	return kept, err
}
