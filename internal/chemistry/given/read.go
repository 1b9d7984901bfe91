package given

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/sector"
	"github.com/wtpm-fci/wtpm/internal/files/textio"
)

// Read takes a determinant from the start of each line of a text file, as 2, a, b or 0 for each
// orbital. Numbers may follow it, as in a wavefunction file. One that is repeated counts once.
func Read(path string) (*Set, error) {
	text, err := textio.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = text.Close() }() // nothing was written
	r := reader{Set: Set{Source: path}, numbers: [2]map[String]uint32{{}, {}}, promised: -1}
	lines := textio.NewScanner(text, path)
	for lines.Scan() {
		if err := r.add(lines.Bytes()); err != nil {
			return nil, lines.Fail(err)
		}
	}
	switch {
	case lines.Err() != nil:
		return nil, lines.Err()
	case len(r.pairs) == 0:
		return nil, fmt.Errorf("%s has no determinants", path)
	case len(r.pairs) < r.promised:
		return nil, fmt.Errorf("%s has %d determinants, but its header tells of %d: if it was cut short on purpose, delete the line \"# lines:\"", path, len(r.pairs), r.promised)
	}
	return r.sorted(), nil
}

// reader numbers the strings as they come.
type reader struct {
	Set
	numbers  [2]map[String]uint32
	pairs    [][2]uint32
	promised int // lines
	fields   [][]byte
}

func (r *reader) add(line []byte) error {
	if bytes.HasPrefix(line, []byte("# rotation:")) {
		return errors.New("the determinants are in rotated orbitals: delete the lines of the rotation, and solve the integrals of --write-fcidump")
	}
	if count, found := bytes.CutPrefix(line, []byte("# lines:")); found {
		r.promised, _ = textio.ParseCount(bytes.TrimSpace(count))
	}
	if r.fields = textio.Fields(r.fields[:0], line); len(r.fields) == 0 {
		return nil
	}
	strings, err := parse(r.fields[0])
	if err != nil {
		return err
	}
	for _, field := range r.fields[1:] {
		if _, err := textio.ParseFloat(field); err != nil {
			return fmt.Errorf("%w, and a determinant is written without blanks", err)
		}
	}
	electrons := [2]int{det.Count(strings[ham.Alpha]), det.Count(strings[ham.Beta])}
	if r.pairs == nil {
		r.Orbitals, r.Electrons = len(r.fields[0]), electrons
	} else if len(r.fields[0]) != r.Orbitals || electrons != r.Electrons {
		return fmt.Errorf("the determinant has %d+%d electrons in %d orbitals, but the first has %d+%d in %d",
			electrons[ham.Alpha], electrons[ham.Beta], len(r.fields[0]), r.Electrons[ham.Alpha], r.Electrons[ham.Beta], r.Orbitals)
	}
	var pair [2]uint32
	for spin, s := range strings {
		var known bool
		if pair[spin], known = r.numbers[spin][s]; !known {
			pair[spin] = uint32(len(r.numbers[spin]))
			r.numbers[spin][s] = pair[spin]
		}
	}
	r.pairs = append(r.pairs, pair)
	return nil
}

func parse(field []byte) (strings [2]String, err error) {
	if len(field) > det.MaxOrbitals {
		return strings, fmt.Errorf("%s has more than %d orbitals", textio.Quote(field), det.MaxOrbitals)
	}
	d, err := sector.Parse[String](string(field), len(field))
	if err != nil {
		return strings, fmt.Errorf("%s is no determinant, which has one of 2, a, b and 0 for each orbital", textio.Quote(field))
	}
	return [2]String{d.Alpha, d.Beta}, nil
}

// sorted renumbers the strings in ascending order.
func (r *reader) sorted() *Set {
	var places [2][]uint32
	for spin, numbers := range r.numbers {
		r.Strings[spin], places[spin] = slices.SortedFunc(maps.Keys(numbers), compare), make([]uint32, len(numbers))
		for place, s := range r.Strings[spin] {
			places[spin][numbers[s]] = uint32(place)
		}
	}
	r.partners = make([][]uint32, len(r.Strings[ham.Alpha]))
	for _, pair := range r.pairs {
		alpha := places[ham.Alpha][pair[ham.Alpha]]
		r.partners[alpha] = append(r.partners[alpha], places[ham.Beta][pair[ham.Beta]])
	}
	for alpha, partners := range r.partners {
		slices.Sort(partners)
		r.partners[alpha] = slices.Compact(partners)
	}
	return new(r.Set)
}
