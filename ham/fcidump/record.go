package fcidump

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/chemistry/integrals"
	"github.com/wtpm-fci/wtpm/internal/files/textio"
)

// noise is the largest difference that rounding in the writer explains.
const noise = integrals.Rounding

// agree reports whether two listings of one integral have the same value.
func agree(a, b float64) bool {
	return a == b || math.Abs(a-b) <= noise*max(1, min(math.Abs(a), math.Abs(b)))
}

// record is one line of the body: value i j k l.
type record struct {
	value float64
	index [4]int
}

// The kinds of record, by their number of non-zero indices.
const (
	coreEnergy    = 0
	orbitalEnergy = 1
	oneElectron   = 2
	twoElectron   = 4
)

// parse fills r from the fields of a line, and returns its kind.
func (r *record) parse(fields [][]byte) (kind int, err error) {
	if len(fields) != 5 || fields[0][0] == '(' {
		if fields, err = withoutImaginary(fields); err != nil {
			return 0, err
		}
	}
	if r.value, err = textio.ParseFloat(fields[0]); err != nil {
		return 0, err
	}
	for n, field := range fields[1:] {
		index, ok := textio.ParseCount(field)
		if !ok {
			return 0, fmt.Errorf("%s is not an orbital index", textio.Quote(field))
		}
		if r.index[n] = index; index != 0 {
			kind++
		}
	}
	if kind == 3 || slices.Contains(r.index[:kind], 0) {
		return 0, fmt.Errorf("the indices %v name no integral: they count from 1, and zeros come last", *r)
	}
	return kind, nil
}

// withoutImaginary returns the five fields of a record whose value is written as a
// complex number, (re,im) or re im, and is real. It reuses the array of fields.
func withoutImaginary(fields [][]byte) ([][]byte, error) {
	const negligible = 1e-10
	bracketed := fields[0][0] == '('
	if bracketed {
		for i, field := range fields {
			fields[i] = bytes.Trim(field, "()")
		}
		fields = slices.DeleteFunc(fields, func(field []byte) bool { return len(field) == 0 })
	}
	if len(fields) != 6 {
		return nil, shapeError(fields, bracketed)
	}
	imaginary, err := textio.ParseFloat(fields[1])
	// A decimal comma makes two such fields of 2,0E-01.
	comma := !bracketed && !bytes.Contains(fields[0], []byte(".")) && !bytes.Contains(fields[1], []byte("."))
	switch {
	case err != nil:
		return nil, err
	case comma && len(bytes.Trim(fields[1], "+-0")) > 0:
		return nil, errors.New("six columns where five are expected: complex integrals and decimal commas are not supported")
	case math.Abs(imaginary) > negligible && bracketed:
		return nil, fmt.Errorf("complex integrals are not supported: the imaginary part is %v", imaginary)
	case math.Abs(imaginary) > negligible:
		return nil, fmt.Errorf("six columns with an imaginary part of %v: complex integrals are not supported", imaginary)
	}
	fields[1] = fields[0]
	return fields[1:], nil
}

func shapeError(fields [][]byte, bracketed bool) error {
	switch {
	case bracketed:
		return fmt.Errorf("a record of a complex value has %d of the six fields \"(re,im) i j k l\"", len(fields))
	case opening.Match(fields[0]):
		return errors.New("a second &FCI header: the file holds more than one Hamiltonian")
	case len(fields) < 5:
		return fmt.Errorf("incomplete record beginning %s: %d of the five fields \"value i j k l\"", textio.Quote(fields[0]), len(fields))
	}
	return fmt.Errorf("%d columns where the five of \"value i j k l\" are expected", len(fields))
}

// String returns the indices as they are written in a file.
func (r record) String() string {
	return fmt.Sprintf("%d %d %d %d", r.index[0], r.index[1], r.index[2], r.index[3])
}

// doubts is the records that contradict one which any Hermitian operator makes equal to them.
type doubts struct {
	integrals.Noise
	worst located
}

// located is an error on some line, or none.
type located struct {
	line int
	err  error
}

// first returns the earlier of two.
func (a located) first(b located) located {
	if a.err == nil || b.err != nil && b.line < a.line {
		return b
	}
	return a
}

// reconcile returns the value of an integral that a record lists again. It refuses a harmful conflict.
func (d *doubts) reconcile(r *record, line int, earlier float64) (float64, error) {
	if agree(earlier, r.value) {
		return earlier, nil
	}
	if d.Add(math.Abs(r.value/2 - earlier/2)) {
		d.worst = located{line, fmt.Errorf("%w: the integrals are not Hermitian, so the file is transcorrelated or faulty", r.conflict(earlier))}
	}
	if !d.Harmless() {
		return earlier, d.worst.err
	}
	return (earlier + r.value) / 2, nil
}

func (d *doubts) merge(other doubts) {
	if d.Merge(other.Noise) {
		d.worst = other.worst
	}
}

// conflict is the error for a record that contradicts an earlier one.
func (r *record) conflict(earlier float64) error {
	return fmt.Errorf("conflicting values for the integral %v: %v here, %v in an earlier equivalent record", *r, r.value, earlier)
}
