package mtx

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/wtpm-fci/wtpm/internal/files/textio"
)

const (
	maxDimension = math.MaxInt32
	// maxEmptyRows is how far the dimension may exceed the number of rows that
	// the entries could reach. It keeps memory in proportion to the file.
	maxEmptyRows = 1 << 20
)

// The words of the banner that the code tells apart.
const (
	array         = "array"
	pattern       = "pattern"
	complexField  = "complex"
	general       = "general"
	symmetric     = "symmetric"
	skewSymmetric = "skew-symmetric"
)

// entry is an element as the file lists it, with row and column from 0.
type entry struct {
	row, column int32
	line        int
	value       complex128
}

type parser struct {
	lines  *textio.Scanner
	fields [][]byte

	form, field, symmetry string
	dimension, count      int

	entries []entry
	notes   []string

	maxMemory int64
	outgrown  int // entries in the arrays that have been left behind
}

// next advances to the next line that holds more than a comment.
func (p *parser) next() bool {
	for p.lines.Scan() {
		if p.fields = textio.Fields(p.fields[:0], p.lines.Bytes()); len(p.fields) > 0 {
			return true
		}
	}
	return false
}

func (p *parser) fail(format string, args ...any) error {
	if err := p.lines.Err(); err != nil {
		return err
	}
	return p.lines.Fail(fmt.Errorf(format, args...))
}

func (p *parser) readBanner() error {
	var text []byte
	for len(text) == 0 && p.lines.Scan() {
		text = bytes.TrimSpace(p.lines.Bytes())
	}
	tail, found := cutBanner(text)
	words := textio.Fields(nil, bytes.ToLower(tail))
	if !found {
		return p.fail("no %%%%MatrixMarket banner: the text begins with %s", textio.Quote(text))
	}
	if len(words) != 4 {
		return p.fail(`the banner goes on with %s, not "matrix FORM FIELD SYMMETRY"`, textio.Quote(bytes.TrimSpace(tail)))
	}
	for i, allowed := range [][]string{
		{"matrix"},
		{"coordinate", array},
		{"real", "double", "integer", complexField, pattern},
		{general, symmetric, "hermitian", skewSymmetric},
	} {
		if !slices.Contains(allowed, string(words[i])) {
			return p.fail("the banner has %s where it needs %s", textio.Quote(words[i]), strings.Join(allowed, " or "))
		}
	}
	p.form, p.field, p.symmetry = string(words[1]), string(words[2]), string(words[3])
	if p.form == array && p.field == pattern {
		return p.fail("a pattern matrix must be in coordinate form")
	}
	return nil
}

func (p *parser) readSize() error {
	names := []string{"rows", "columns", "entries"}
	if p.form == array {
		names = names[:2]
	}
	if !p.next() || len(p.fields) != len(names) {
		return p.fail("expected the size line %q", strings.Join(names, " "))
	}
	var sizes [3]int
	for i, field := range p.fields {
		var ok bool
		if sizes[i], ok = textio.ParseCount(field); !ok {
			return p.fail("%s is not a possible number of %s", textio.Quote(field), names[i])
		}
	}
	n := sizes[0]
	switch {
	case n != sizes[1]:
		return p.fail("the matrix is %d by %d, not square", n, sizes[1])
	case n < 1 || n > maxDimension:
		return p.fail("the dimension %d is not between 1 and the limit of %d", n, maxDimension)
	}
	p.dimension, p.count = n, sizes[2]
	if p.form == array {
		p.count = n * (n + 1) / 2
		switch p.symmetry {
		case general:
			p.count = n * n
		case skewSymmetric:
			p.count -= n
		}
	}
	switch {
	case p.count > n*n:
		return p.fail("%d entries do not fit in a matrix of dimension %d", p.count, n)
	case n-2*p.count > maxEmptyRows && p.form != array:
		return p.fail("the dimension %d is too large for %d entries: the limit is %d empty rows", n, p.count, maxEmptyRows)
	}
	return nil
}

func (p *parser) readEntries() error {
	row, column := p.firstRow(0), 0 // the next position in an array
	for read := range p.count {
		if !p.next() {
			return p.fail("the file ends after %d of its %d entries: it is probably cut short", read, p.count)
		}
		e := entry{row: int32(row), column: int32(column), line: p.lines.Line()}
		if err := p.parseEntry(&e); err != nil {
			return p.lines.Fail(err)
		}
		if p.form != array || e.value != 0 {
			if err := p.keep(e); err != nil {
				return err
			}
		}
		if row++; row == p.dimension {
			column++
			row = p.firstRow(column)
		}
	}
	if p.lines.Unterminated() {
		p.notes = append(p.notes, fmt.Sprintf("line %d has no ending: its last number may be cut short", p.lines.Line()))
	}
	if p.next() {
		return p.fail("more entries than the %d that the size line implies", p.count)
	}
	return p.lines.Err()
}

// firstRow returns the row at which an array begins to list a column.
func (p *parser) firstRow(column int) int {
	switch p.symmetry {
	case general:
		return 0
	case skewSymmetric:
		return column + 1
	}
	return column
}

// parseEntry reads the value of e, and its position unless the file is an array.
func (p *parser) parseEntry(e *entry) error {
	indices, numbers := 2, 1
	if p.form == array {
		indices = 0
	}
	switch p.field {
	case pattern:
		numbers = 0
	case complexField:
		numbers = 2
	}
	if len(p.fields) != indices+numbers {
		return fmt.Errorf("%d fields, where an entry of a %s %s matrix has %d", len(p.fields), p.field, p.form, indices+numbers)
	}
	if indices > 0 {
		var rowErr, columnErr error
		e.row, rowErr = p.parseIndex(p.fields[0])
		e.column, columnErr = p.parseIndex(p.fields[1])
		if err := cmp.Or(rowErr, columnErr); err != nil {
			return err
		}
	}
	value := [2]float64{1, 0} // that of a pattern
	for i, field := range p.fields[indices:] {
		var err error
		if value[i], err = textio.ParseFloat(field); err != nil {
			return err
		}
	}
	e.value = complex(value[0], value[1])
	return nil
}

func (p *parser) parseIndex(field []byte) (int32, error) {
	index, ok := textio.ParseCount(field)
	if !ok || index < 1 || index > p.dimension {
		return 0, fmt.Errorf("the index %s is not between 1 and %d", textio.Quote(field), p.dimension)
	}
	return int32(index - 1), nil
}
