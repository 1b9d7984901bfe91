package textio

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"unicode"
	"unicode/utf8"
)

// Fields appends the fields of a line to fields. White space, commas and semicolons
// separate them, and a comment runs from '!', '#' or '%' to the end of the line.
func Fields(fields [][]byte, line []byte) [][]byte {
	for i := 0; i < len(line); {
		if line[i] == ' ' {
			i++
			continue
		}
		start := i
		for i < len(line) && numeric[line[i]] {
			i++
		}
		if i < len(line) && line[i] != ' ' {
			return unusualFields(fields, line[start:])
		}
		fields = append(fields, line[start:i])
	}
	return fields
}

// numeric marks the bytes that numbers are made of.
var numeric = func() (set [256]bool) {
	for _, c := range "0123456789+-.eEdD" {
		set[c] = true
	}
	return set
}()

// failedNumber is what a spreadsheet or Microsoft's C library writes in place of a number.
// Taken for a comment, it would drop a record or leave the 1. of 1.#INF.
var failedNumber = regexp.MustCompile(`^#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!|(INF|IND|QNAN|SNAN)(\b|0))`)

// unusualFields is Fields for a line that holds more than numbers and blanks.
func unusualFields(fields [][]byte, line []byte) [][]byte {
	start := 0
	for i := 0; i < len(line); {
		if numeric[line[i]] {
			i++
			continue
		}
		c, size := utf8.DecodeRune(line[i:])
		if c == '!' || c == '%' || c == '#' && !failedNumber.Match(line[i:]) {
			line = line[:i]
			break
		}
		if c == ',' || c == ';' || unicode.IsSpace(c) {
			if start < i {
				fields = append(fields, line[start:i])
			}
			start = i + size
		}
		i += size
	}
	if start < len(line) {
		fields = append(fields, line[start:])
	}
	return fields
}

// ParseCount reads a decimal integer from 0 to 10¹⁸ - 1.
func ParseCount(field []byte) (n int, ok bool) {
	if len(field) > 1 && field[0] == '+' {
		field = field[1:]
	}
	for _, c := range field {
		if c-'0' > 9 {
			return 0, false
		}
		n = 10*n + int(c-'0')
	}
	return n, len(field) > 0 && len(field) <= 18
}

// ParseFloat reads a finite decimal number, correctly rounded. Besides the forms
// of C it takes those of Fortran: 1.5D-3, 1.5Q-3, and 1.5-100 with no letter.
func ParseFloat(field []byte) (float64, error) {
	var buffer [48]byte
	value, err := strconv.ParseFloat(string(withExponentE(buffer[:0], field)), 64)
	switch {
	case errors.Is(err, strconv.ErrRange), math.IsNaN(value), math.IsInf(value, 0):
		return 0, fmt.Errorf("the value %s is not finite", Quote(field))
	case err != nil, bytes.IndexByte(field, '_') >= 0, isHexadecimal(field):
		return 0, fmt.Errorf("%s is not a number", Quote(field))
	}
	return value, nil
}

// isHexadecimal looks for the x of 0x, after any sign.
func isHexadecimal(number []byte) bool {
	return len(number) > 2 && (number[1]|0x20 == 'x' || number[2]|0x20 == 'x')
}

// withExponentE returns field, or a copy in buffer with its Fortran exponent
// written as in C.
func withExponentE(buffer, field []byte) []byte {
	exponent := len(field) // where the exponent's sign and digits begin
	for exponent > 0 && field[exponent-1]-'0' <= 9 {
		exponent--
	}
	signed := exponent > 0 && (field[exponent-1] == '+' || field[exponent-1] == '-')
	if signed {
		exponent--
	}
	if exponent == 0 {
		return field
	}
	mantissa := field[:exponent]
	switch last := field[exponent-1]; {
	case last == 'D', last == 'd', last == 'Q', last == 'q':
		mantissa = field[:exponent-1]
	case !signed, last == 'E', last == 'e', bytes.IndexByte(mantissa, '.') < 0:
		return field
	}
	return append(append(append(buffer, mantissa...), 'e'), field[exponent:]...)
}
