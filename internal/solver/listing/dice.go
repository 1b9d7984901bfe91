package listing

import (
	"encoding/binary"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
)

// DicePath returns the name of a state's file, as Dice makes it: dets.bin, dets_1.bin, and so on.
func DicePath(first string, state int) string {
	if state == 0 {
		return first
	}
	return fmt.Sprintf("%s_%d%s", strings.TrimSuffix(first, filepath.Ext(first)), state, filepath.Ext(first))
}

// WriteDice writes each state of a table of determinants in so many orbitals as Dice's dets.bin: the count and the
// orbitals as int32, and then by falling size each coefficient as a float64, with a character for each orbital.
func (w Writer) WriteDice(path string, t Table, orbitals int) error {
	head := func(lines, runs int) ([]byte, error) {
		if runs > 1 || lines > math.MaxInt32 {
			return nil, fmt.Errorf("%d determinants are too many to sort and count: raise the cut", lines)
		}
		return binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(nil, uint32(lines)), uint32(orbitals)), nil
	}
	for k := range t.States {
		one := t
		one.Parts = slices.Clone(t.Parts)
		for i, part := range t.Parts {
			one.Parts[i].Values = func(block, row int, out []complex128) {
				part.Values(block, row, out)
				clear(out[:k])
				clear(out[k+1:])
			}
		}
		err := w.write(DicePath(path, k), one, func(data []byte, name string, values []complex128) []byte {
			return append(binary.LittleEndian.AppendUint64(data, math.Float64bits(real(values[k]))), name...)
		}, head)
		if err != nil {
			return err
		}
	}
	return nil
}
