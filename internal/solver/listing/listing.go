// Package listing writes states as text: comments, and then a line for each row that has
// a large enough coefficient, largest first. Workers select, sort, format and compress
// the lines, and the file is the same for any number of them.
package listing

import (
	"cmp"
	"fmt"
	"slices"
	"sort"
	"strconv"
	"strings"

	"github.com/wtpm-fci/wtpm/internal/files/textout"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Table is the coefficients of some states.
type Table struct {
	Header  []string // lines of comment
	States  int
	Complex bool // a coefficient takes two numbers
	Parts   []Part
	// Own describes each state as it is listed. If it is nil, the cut has yet to be made.
	Own []Own
	// Free, if not nil, releases the table's memory.
	Free func()
}

// Own is the energy of a state as it is listed, and its squared norm.
type Own struct{ Energy, Weight float64 }

// Part is the rows of one sparse matrix. Its functions are called concurrently.
type Part struct {
	Spans []sparsevec.Span // the rows of each block
	Name  func(block, row int) string
	// Values sets the coefficients of a row in out, which is zero. A row that stays
	// zero is never listed.
	Values func(block, row int, out []complex128)
}

// Writer holds the means to write a table with.
type Writer struct {
	Pool   *parallel.Pool
	Memory *offheap.Ledger
	// Room is the memory for sorting, in bytes. If the lines need more, they come in
	// several runs that are each sorted.
	Room int64
	// Cut leaves out the rows whose every coefficient is smaller.
	Cut float64
}

const (
	// WorkerBytes bounds the memory of a worker's text and its compressor.
	WorkerBytes   = textout.WorkerBytes
	blocksPerTask = 16
)

// line is a row that is listed.
type line struct {
	size     float32
	position uint32 // within the block
	block    int    // counted through all parts
}

// Write replaces path by the table, compressed if the name ends in .gz or .zst.
func (w Writer) Write(path string, t Table) error {
	return w.write(path, t, t.appendLine, func(lines, runs int) ([]byte, error) {
		order := "largest first"
		if runs > 1 {
			order = fmt.Sprintf("%d runs, each largest first", runs)
		}
		header := slices.Concat(t.Header, []string{fmt.Sprint("cut: ", w.Cut), fmt.Sprint("lines: ", lines), "order: " + order})
		return fmt.Appendf(nil, "# %s\n", strings.Join(header, "\n# ")), nil
	})
}

// A format appends a row, given its name and its coefficients.
type format func(text []byte, name string, values []complex128) []byte

// write sorts the rows, in as few runs as memory allows, and writes them below a head.
func (w Writer) write(path string, t Table, format format, headOf func(lines, runs int) ([]byte, error)) error {
	blocks := 0
	for _, part := range t.Parts {
		blocks += len(part.Spans)
	}
	starts := offheap.Make[int](w.Memory, blocks+1) // of each block's lines
	defer offheap.Free(w.Memory, starts)
	w.eachLine(t, 0, blocks, func(_ int, l line) { starts[l.block]++ })
	total := parallel.Scan(w.Pool, starts)
	ends := cutRuns(starts, int((w.Room-offheap.Size[int](blocks))/offheap.Size[line](2)))
	head, err := headOf(total, len(ends))
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return textout.Write(w.Pool, path, func(file *textout.File) error {
		err := file.Emit(1, func(_ int, text []byte) []byte { return append(text, head...) })
		for i, first := 0, 0; i < len(ends) && err == nil; i++ {
			err, first = w.writeRun(file, t, format, starts, first, ends[i]), ends[i]
		}
		return err
	})
}

// cutRuns returns the ends of ranges of blocks that each hold at most so many lines, or
// else a single block that has any.
func cutRuns(starts []int, most int) (ends []int) {
	const least = 1 << 14
	for first, blocks := 0, len(starts)-1; first < blocks; {
		count := sort.SearchInts(starts[first+1:], starts[first]+max(most, least)+1)
		first += max(count, 1)
		ends = append(ends, first)
	}
	return ends
}

// locate finds a block that is counted through all parts.
func (t Table) locate(block int) (*Part, int) {
	part := 0
	for ; block >= len(t.Parts[part].Spans); part++ {
		block -= len(t.Parts[part].Spans)
	}
	return &t.Parts[part], block
}

// eachLine visits the lines of a range of blocks, with their numbers within the block.
func (w Writer) eachLine(t Table, first, last int, visit func(number int, l line)) {
	parallel.Chunks(w.Pool, last-first, blocksPerTask, func(_, lo, hi int) {
		values := make([]complex128, t.States)
		for i := first + lo; i < first+hi; i++ {
			part, block := t.locate(i)
			span, number := part.Spans[block], 0
			for row := span.Start; row < span.End; row++ {
				clear(values)
				part.Values(block, row, values)
				size := 0.0
				for _, value := range values {
					size = max(size, linalg.Abs(value))
				}
				if (t.Own != nil || size >= w.Cut) && size > 0 {
					visit(number, line{float32(size), uint32(row - span.Start), i})
					number++
				}
			}
		}
	})
}

// writeRun sorts and writes the lines of a range of blocks.
func (w Writer) writeRun(file *textout.File, t Table, format format, starts []int, first, last int) error {
	n := starts[last] - starts[first]
	lines := offheap.Make[line](w.Memory, 2*n)
	defer offheap.Free(w.Memory, lines)
	w.eachLine(t, first, last, func(number int, l line) { lines[starts[l.block]-starts[first]+number] = l })
	parallel.Sort(w.Pool, lines[:n], lines[n:], func(a, b line) int {
		if a.size != b.size {
			return cmp.Compare(b.size, a.size)
		}
		return cmp.Or(cmp.Compare(a.block, b.block), cmp.Compare(a.position, b.position))
	})
	perTask := 1 + textout.TextPerTask/(128+48*t.States)
	return file.Emit((n+perTask-1)/perTask, func(task int, text []byte) []byte {
		values := make([]complex128, t.States)
		for _, l := range lines[task*perTask : min((task+1)*perTask, n)] {
			part, block := t.locate(l.block)
			row := part.Spans[block].Start + int(l.position)
			clear(values)
			part.Values(block, row, values)
			text = format(text, part.Name(block, row), values)
		}
		return text
	})
}

func (t Table) appendLine(text []byte, name string, values []complex128) []byte {
	text = append(text, name...)
	for _, value := range values {
		if text = appendNumber(text, real(value)); t.Complex {
			text = appendNumber(text, imag(value))
		}
	}
	return append(text, '\n')
}

// appendNumber writes enough digits to read the same number back.
func appendNumber(text []byte, value float64) []byte {
	if text = append(text, ' '); value >= 0 {
		text, value = append(text, ' '), max(value, 0) // not -0
	}
	return strconv.AppendFloat(text, value, 'e', 16, 64)
}
