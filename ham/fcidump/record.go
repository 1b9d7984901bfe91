package fcidump

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/files/textio"
)

// noise is the largest difference that rounding in the writer explains.
const noise = 1e-6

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
		return 0, shapeError(fields)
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
		return 0, fmt.Errorf("the indices %v name no integral: they count from 1, and zeros come last", r)
	}
	return kind, nil
}

func shapeError(fields [][]byte) error {
	switch {
	case fields[0][0] == '(':
		return errors.New("complex integrals are not supported")
	case opening.Match(fields[0]):
		return errors.New("a second &FCI header: the file holds more than one Hamiltonian")
	case len(fields) == 6:
		return errors.New("six columns where five are expected: complex integrals and decimal commas are not supported")
	case len(fields) < 5:
		return fmt.Errorf("incomplete record beginning %s: %d of the five fields \"value i j k l\"", textio.Quote(fields[0]), len(fields))
	}
	return fmt.Errorf("%d columns where the five of \"value i j k l\" are expected", len(fields))
}

// String returns the indices as they are written in a file.
func (r *record) String() string {
	return fmt.Sprintf("%d %d %d %d", r.index[0], r.index[1], r.index[2], r.index[3])
}

// confirm refuses a record that contradicts an earlier one.
func (r *record) confirm(earlier float64) error {
	if agree(earlier, r.value) {
		return nil
	}
	return r.conflict(earlier)
}

// conflict is the error for a record that contradicts an earlier one.
func (r *record) conflict(earlier float64) error {
	return fmt.Errorf("conflicting values for the integral %v: %v here, %v in an earlier equivalent record", r, r.value, earlier)
}
