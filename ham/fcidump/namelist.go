package fcidump

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/wtpm-fci/wtpm/internal/files/textio"
)

const (
	maxTokens = 1 << 16 // in the header
	maxValues = 1 << 16 // of one key, with its repeat counts expanded
)

var (
	opening = regexp.MustCompile(`(?i)^[\s\pZ]*[&$][\s\pZ]*FCI\b`)
	closing = regexp.MustCompile(`(?i)^(?:/|[&$][\s\pZ]*END|[&$])$`)
	// A token is a comment, a string, a closing, "=", or a word with its subscript.
	token = regexp.MustCompile(`(?i)[!#].*|'[^']*'|"[^"]*"|/|[&$](?:[\s\pZ]*END)?|=|[^\s\pZ,;!#/&$=(]+(?:\([^)]*\))?`)
)

// assignment is one "KEY=values" of the namelist, in upper case.
type assignment struct {
	key, subscript string
	values         []string
	line           int
}

// namelist is the header as written. Values are interpreted only when asked for,
// so an unknown key may hold anything. The first fault is kept in err.
type namelist struct {
	lines       *textio.Scanner
	assignments []assignment
	err         error
}

// readNamelist reads from &FCI to the closing, and returns what follows that on its line.
func readNamelist(lines *textio.Scanner) (list *namelist, tail []byte, err error) {
	text, err := findOpening(lines)
	if err != nil {
		return nil, nil, err
	}
	first := lines.Line()
	var words []word
	for len(words) <= maxTokens {
		for _, span := range token.FindAllIndex(text, maxTokens+1) {
			found := text[span[0]:span[1]]
			if closing.Match(found) {
				list = &namelist{lines: lines}
				list.group(words)
				return list, text[span[1]:], list.err
			}
			if found[0] != '!' && found[0] != '#' {
				words = append(words, word{strings.ToUpper(string(found)), lines.Line()})
			}
		}
		if !lines.Scan() {
			break
		}
		text = lines.Bytes()
	}
	if lines.Err() != nil {
		return nil, nil, lines.Err()
	}
	return nil, nil, lines.ErrorAt(first, errors.New("the &FCI header is not closed by / or &END"))
}

// findOpening skips blank lines and comments, and returns what follows &FCI on its line.
func findOpening(lines *textio.Scanner) ([]byte, error) {
	for lines.Scan() {
		text := lines.Bytes()
		if span := opening.FindIndex(text); span != nil {
			return text[span[1]:], nil
		}
		if len(textio.Fields(nil, text)) > 0 {
			return nil, lines.Fail(fmt.Errorf("no &FCI header: the text begins with %s", textio.Quote(bytes.TrimSpace(text))))
		}
	}
	if lines.Err() != nil {
		return nil, lines.Err()
	}
	return nil, lines.Fail(errors.New("no &FCI header: the file is empty"))
}

type word struct {
	text string
	line int
}

// group sorts the words of the header into assignments.
func (n *namelist) group(words []word) {
	for i, w := range words {
		switch {
		case w.text == "=":
		case w.text == "KSYM", i+1 < len(words) && words[i+1].text == "=": // KSYM may stand alone
			key, subscript, _ := strings.Cut(w.text, "(")
			if key == "NORBS" {
				key = "NORB"
			}
			n.assignments = append(n.assignments, assignment{key: key, subscript: strings.Trim(subscript, " )"), line: w.line})
		case len(n.assignments) == 0:
			n.fail(w.line, "expected KEY=value in the header, found %s", textio.Quote([]byte(w.text)))
			return
		default:
			last := &n.assignments[len(n.assignments)-1]
			last.values = append(last.values, w.text)
		}
	}
}

func (n *namelist) fail(line int, format string, args ...any) {
	if n.err == nil {
		n.err = n.lines.ErrorAt(line, fmt.Errorf(format, args...))
	}
}

// failKey is fail at the line of a key, or at the end of the header if it is absent.
func (n *namelist) failKey(key, format string, args ...any) {
	line := n.lines.Line()
	if i := n.index(key); i >= 0 {
		line = n.assignments[i].line
	}
	n.fail(line, format, args...)
}

func (n *namelist) index(key string) int {
	return slices.IndexFunc(n.assignments, func(a assignment) bool { return a.key == key })
}

// keysOutside lists the keys that are not among the given ones.
func (n *namelist) keysOutside(known []string) (list []byte) {
	for _, a := range n.assignments {
		if !slices.Contains(known, a.key) {
			list = append(append(list, a.key...), ", "...)
		}
	}
	return bytes.TrimSuffix(list, []byte(", "))
}

// values returns the values of a key, with repeat counts such as 3*1 expanded.
func (n *namelist) values(key string) (all []string) {
	for _, a := range n.assignments {
		if a.key != key || n.err != nil {
			continue
		}
		values := n.expand(a)
		start, _, _ := strings.Cut(a.subscript, ":")
		switch {
		case a.subscript == "" && all == nil, start == strconv.Itoa(len(all)+1):
			all = append(all, values...)
		case a.subscript != "":
			n.fail(a.line, "the elements of %s are not given in order", key)
		case !slices.Equal(all, values):
			n.fail(a.line, "%s is given twice, with different values", key)
		}
		if len(all) > maxValues {
			n.fail(a.line, "%s has more than %d values", key, maxValues)
		}
	}
	return all
}

func (n *namelist) expand(a assignment) (values []string) {
	for _, value := range a.values {
		count := 1
		if before, after, repeated := strings.Cut(value, "*"); repeated {
			var ok bool
			if count, ok = textio.ParseCount([]byte(before)); !ok || count > maxValues-len(values) {
				n.fail(a.line, "%s has a bad repeat count in %s", a.key, textio.Quote([]byte(value)))
				return nil
			}
			value = after
		}
		values = append(values, slices.Repeat([]string{value}, count)...)
	}
	return values
}

// scalar returns the one value of a key, or "" if it has none.
func (n *namelist) scalar(key string) string {
	values := n.values(key)
	if len(values) > 1 {
		n.failKey(key, "%s has %d values, where one is expected", key, len(values))
	}
	if len(values) != 1 {
		return ""
	}
	return values[0]
}

func (n *namelist) integers(key string) (all []int) {
	for _, value := range n.values(key) {
		all = append(all, n.parseInteger(key, value))
	}
	return all
}

// integer returns the value of a key, or 0 if it has none.
func (n *namelist) integer(key string) int {
	if value := n.scalar(key); value != "" {
		return n.parseInteger(key, value)
	}
	return 0
}

func (n *namelist) parseInteger(key, value string) int {
	number, err := strconv.Atoi(value)
	if err != nil {
		n.failKey(key, "%s holds %s, which is not an integer", key, textio.Quote([]byte(value)))
		return 0
	}
	return number
}

// flag reads a switch written as an integer or as a Fortran logical.
func (n *namelist) flag(key string) bool {
	value := n.scalar(key)
	switch letters := strings.TrimPrefix(value, "."); {
	case value == "", strings.HasPrefix(letters, "F"):
		return false
	case strings.HasPrefix(letters, "T"):
		return true
	}
	number, err := strconv.Atoi(value)
	if err != nil {
		n.failKey(key, "%s holds %s, which is neither true nor false", key, textio.Quote([]byte(value)))
	}
	return number != 0
}
