package observable

import (
	"archive/zip"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/wtpm-fci/wtpm/internal/files/npy"
	"github.com/wtpm-fci/wtpm/internal/files/textio"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"gonum.org/v1/gonum/floats"
)

// Read takes operators over up to so many orbitals from a file, which it tells by content: NumPy's .npz or .npy, or text.
func Read(path string, orbitals int) (operators []Operator, err error) {
	content, err := os.ReadFile(path)
	switch {
	case err != nil:
		return nil, err
	case bytes.HasPrefix(content, []byte("PK")):
		operators, err = readArchive(content)
	case npy.Recognise(content):
		operators, err = readArray("", content)
	default:
		return readText(path, content, orbitals)
	}
	if err == nil {
		err = check(operators)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return operators, nil
}

func check(operators []Operator) error {
	for i, o := range operators {
		if slices.ContainsFunc(operators[:i], func(other Operator) bool { return other.Name == o.Name }) {
			return fmt.Errorf("two operators have the name %s", o.Name)
		} else if sum := floats.Sum(o.Matrix.Data) + o.Constant; math.IsNaN(sum - sum) {
			return fmt.Errorf("the operator %s has a value that is not finite", o.Name)
		}
	}
	if len(operators) == 0 {
		return errors.New("there are no operators")
	}
	return nil
}

// readArray takes a matrix or a stack of them. Three that have no name are the position.
func readArray(name string, content []byte) (operators []Operator, err error) {
	shape, values, err := npy.Decode(content)
	if err != nil {
		return nil, err
	}
	last := len(shape) - 1
	if last < 1 || last > 2 || shape[last] != shape[last-1] || len(values) == 0 {
		return nil, fmt.Errorf("an array of shape %v is no square matrix, nor a stack of them", shape)
	}
	for matrix := range slices.Chunk(values, shape[last]*shape[last]) {
		own := strconv.Itoa(len(operators) + 1)
		switch {
		case last == 1 && name != "":
			own = ""
		case last == 2 && shape[0] == len(axes):
			own = axes[len(operators)]
		}
		operators = append(operators, Operator{Name: strings.Trim(name+"_"+own, "_"), Matrix: linalg.Square(shape[last], matrix)})
	}
	return operators, nil
}

// constantSuffix ends the name of an operator's constant in an archive.
const constantSuffix = "_constant"

func readArchive(content []byte) (operators []Operator, err error) {
	archive, err := zip.NewReader(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		return nil, fmt.Errorf("the archive is damaged: %w", err)
	}
	constants := map[string]float64{}
	for _, file := range archive.File {
		name := strings.TrimSuffix(file.Name, ".npy")
		array, err := fs.ReadFile(archive, file.Name)
		var own []Operator
		if owner, constant := strings.CutSuffix(name, constantSuffix); err == nil && constant {
			constants[owner], err = readNumber(array)
		} else if err == nil {
			own, err = readArray(name, array)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		operators = append(operators, own...)
	}
	for i, o := range operators {
		operators[i].Constant = constants[o.Name]
		delete(constants, o.Name)
	}
	if len(constants) > 0 {
		return nil, fmt.Errorf("%s%s belongs to no operator", slices.Sorted(maps.Keys(constants))[0], constantSuffix)
	}
	return operators, nil
}

func readNumber(content []byte) (float64, error) {
	_, values, err := npy.Decode(content)
	if err != nil || len(values) != 1 {
		return 0, cmp.Or(err, errors.New("a constant is one number"))
	}
	return values[0], nil
}

// readText takes a line with a name, and then lines "value p q" as in an FCIDUMP file, for each operator.
func readText(path string, content []byte, orbitals int) (operators []Operator, err error) {
	text, err := textio.NewReader(bytes.NewReader(content))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	var elements map[[2]int]float64
	lines := textio.NewScanner(text, path)
	for lines.Scan() {
		switch fields := textio.Fields(nil, lines.Bytes()); {
		case len(fields) == 0:
		case len(fields) == 1 && unicode.IsLetter(bytes.Runes(fields[0])[0]):
			operators, elements = append(operators, Operator{Name: string(fields[0]), Matrix: linalg.New[float64](orbitals, orbitals)}), map[[2]int]float64{}
		case operators == nil:
			return nil, lines.Fail(errors.New("an operator begins with a line that has only its name"))
		default:
			if err := operators[len(operators)-1].add(fields, elements); err != nil {
				return nil, lines.Fail(err)
			}
		}
	}
	if lines.Err() != nil {
		return nil, lines.Err()
	} else if err := check(operators); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return operators, nil
}

// add sets an element, and its transpose unless that is among those that are written.
func (o *Operator) add(fields [][]byte, written map[[2]int]float64) error {
	if len(fields) != 3 && (len(fields) != 5 || string(fields[3]) != "0" || string(fields[4]) != "0") {
		return errors.New("want a value and two orbitals, or the name of an operator")
	}
	value, err := textio.ParseFloat(fields[0])
	if err != nil {
		return err
	}
	p, first := textio.ParseCount(fields[1])
	q, second := textio.ParseCount(fields[2])
	if !first || !second || max(p, q) > o.Matrix.Rows || (p == 0) != (q == 0) {
		return fmt.Errorf("the orbitals %s and %s are not both from 1 to %d, nor both 0", textio.Quote(fields[1]), textio.Quote(fields[2]), o.Matrix.Rows)
	}
	if earlier, twice := written[[2]int{p, q}]; twice && earlier != value {
		return fmt.Errorf("the element %d %d has had another value", p, q)
	}
	if written[[2]int{p, q}] = value; p == 0 {
		o.Constant = value
		return nil
	}
	o.Matrix.Set(p-1, q-1, value)
	if _, own := written[[2]int{q, p}]; !own {
		o.Matrix.Set(q-1, p-1, value)
	}
	return nil
}
