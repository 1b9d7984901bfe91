// Package mtx reads Hermitian matrices from Matrix Market files, in coordinate or
// array form, with any field and any symmetry. A matrix that is not Hermitian is
// refused. The page docs/formats.md gives the details.
//
// Memory is allocated for the entries that a file holds, never for the size that
// it declares.
package mtx

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/files/textio"
)

// File is the content of a Matrix Market file. Exactly one of Real and Complex is
// set: Real whenever no entry has an imaginary part.
type File struct {
	Real    *ham.Sparse[float64]
	Complex *ham.Sparse[complex128]
	// Dialect is the form, the field and the symmetry that the file declares.
	Dialect string
	// Notes are doubts that the user should see.
	Notes []string
}

// Recognise reports whether text that begins with prefix is meant as a Matrix
// Market file. A prefix of a few hundred bytes is enough.
func Recognise(prefix []byte) bool {
	_, found := cutBanner(prefix)
	// Read names the fault of a banner that does not come first.
	return found || bytes.Contains(prefix, []byte("%%MatrixMarket")) && !bytes.Contains(bytes.ToUpper(prefix), []byte("FCI"))
}

// cutBanner returns what follows %%MatrixMarket, which some files spell with one
// percent sign.
func cutBanner(text []byte) (tail []byte, found bool) {
	const name = "MatrixMarket"
	text = bytes.TrimSpace(text)
	tail = bytes.TrimLeft(text, "% ")
	if len(tail) == len(text) || len(tail) < len(name) || !bytes.EqualFold(tail[:len(name)], []byte(name)) {
		return nil, false
	}
	return tail[len(name):], true
}

// Read parses the text of a Matrix Market file, in UTF-8 and not compressed. A
// fault in it is reported on one line, as "name: line N: cause".
func Read(r io.Reader, name string) (*File, error) { return ReadWithin(r, name, math.MaxInt64) }

// ReadWithin is Read, but refuses a file before it takes more than maxMemory bytes.
func ReadWithin(r io.Reader, name string, maxMemory int64) (*File, error) {
	p := &parser{lines: textio.NewScanner(r, name), maxMemory: maxMemory}
	for _, step := range []func() error{p.readBanner, p.readSize, p.readEntries, p.foldTriangles} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	file := &File{Dialect: fmt.Sprintf("%s %s %s", p.form, p.field, p.symmetry), Notes: p.notes}
	var err error
	if slices.ContainsFunc(p.entries, func(e entry) bool { return imag(e.value) != 0 }) {
		file.Complex, err = build(p, func(z complex128) complex128 { return z })
	} else {
		file.Real, err = build(p, func(z complex128) float64 { return real(z) })
	}
	if err != nil {
		return nil, p.lines.Fail(err)
	}
	return file, nil
}

func build[T ham.Scalar](p *parser, convert func(complex128) T) (*ham.Sparse[T], error) {
	lower := make([]ham.Entry[T], len(p.entries))
	for i, e := range p.entries {
		lower[i] = ham.Entry[T]{Row: int(e.row), Column: int(e.column), Value: convert(e.value)}
	}
	p.entries = nil // free to be collected while the matrix is built
	return ham.NewSparse(p.dimension, lower)
}
