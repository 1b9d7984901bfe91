// Package npy reads and writes arrays of float64 as NumPy's .npy files: format 1.0, C order,
// little-endian.
package npy

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/wtpm-fci/wtpm/internal/files/atomicfile"
)

const (
	magic      = "\x93NUMPY\x01\x00" // with the format's version
	dictionary = "{'descr': '<f8', 'fortran_order': False, 'shape': (%s), }"
	alignment  = 64      // of the data in the file
	maxAxes    = 32      // the most that every NumPy reads
	blockSize  = 1 << 15 // values encoded at a time
)

// Write replaces path by an array of the given shape, whose last index runs fastest
// in values. An empty shape is that of a scalar. It does not wait for the disk, as a run
// may write thousands of arrays.
func Write(path string, shape []int, values []float64) error {
	if !holds(shape, len(values)) {
		return fmt.Errorf("cannot write %s: %d values do not make an array of shape %v", path, len(values), shape)
	}
	return atomicfile.WriteOneOfMany(path, func(file *os.File) error {
		if _, err := file.Write(header(shape)); err != nil {
			return err
		}
		var buffer []byte
		for block := range slices.Chunk(values, blockSize) {
			buffer = buffer[:0]
			for _, v := range block {
				buffer = binary.LittleEndian.AppendUint64(buffer, math.Float64bits(v))
			}
			if _, err := file.Write(buffer); err != nil {
				return err
			}
		}
		return nil
	})
}

// Read returns the array in a file.
func Read(path string) (shape []int, values []float64, err error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, nil, err
	}
	if shape, values, err = Decode(content); err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	return shape, values, nil
}

// Recognise reports whether some content begins as an array does.
func Recognise(content []byte) bool { return bytes.HasPrefix(content, []byte(magic[:6])) }

var described = regexp.MustCompile(`^\{'descr': '([^']*)', 'fortran_order': (True|False), 'shape': \(([\d, ]*)\), \} *\n$`)

// Decode returns an array of little-endian float64 that NumPy has written in either order, in C order.
func Decode(content []byte) (shape []int, values []float64, err error) {
	const start = len(magic) + 2
	damaged := errors.New("not a whole .npy array")
	if !bytes.HasPrefix(content, []byte(magic)) || len(content) < start {
		return nil, nil, damaged
	}
	end := min(start+int(binary.LittleEndian.Uint16(content[len(magic):])), len(content))
	fields, data := described.FindStringSubmatch(string(content[start:end])), content[end:]
	if fields == nil {
		return nil, nil, damaged
	} else if fields[1] != "<f8" {
		return nil, nil, fmt.Errorf("the array has the type %s, not float64", fields[1])
	}
	for word := range strings.FieldsSeq(strings.ReplaceAll(fields[3], ",", " ")) {
		n, _ := strconv.Atoi(word) // one that is too large fits no data
		shape = append(shape, n)
	}
	if len(data)%8 != 0 || !holds(shape, len(data)/8) {
		return nil, nil, damaged
	}
	values = make([]float64, len(data)/8)
	for i := range values {
		place := i
		if fields[2] == "True" {
			place = transposed(i, shape)
		}
		values[place] = math.Float64frombits(binary.LittleEndian.Uint64(data[8*i:]))
	}
	return shape, values, nil
}

// transposed returns the place in C order of one in Fortran's.
func transposed(place int, shape []int) (other int) {
	for _, length := range shape {
		other, place = other*length+place%length, place/length
	}
	return other
}

// holds reports whether an array of the shape has n elements.
func holds(shape []int, n int) bool {
	size := 1.0 // cannot wrap round, and is exact for any n that fits in memory
	for _, length := range shape {
		if length < 0 {
			return false
		}
		size *= float64(length)
	}
	return len(shape) <= maxAxes && size == float64(n)
}

// header is the magic string, a length, and a Python dictionary padded to a line.
func header(shape []int) []byte {
	lengths := make([]string, len(shape))
	for i, length := range shape {
		lengths[i] = strconv.Itoa(length)
	}
	tuple := strings.Join(lengths, ", ")
	if len(shape) == 1 {
		tuple += ","
	}
	text := fmt.Sprintf(dictionary, tuple)
	unpadded := len(magic) + 2 + len(text) + 1
	text += strings.Repeat(" ", -unpadded&(alignment-1)) + "\n"
	return append(binary.LittleEndian.AppendUint16([]byte(magic), uint16(len(text))), text...)
}
