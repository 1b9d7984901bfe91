package report

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	pageWidth  = 80 // where prose wraps
	labelWidth = 14 // of the left margin that names each field
)

// Plain makes text from outside safe to show on one line, by turning control
// characters into blanks and invalid UTF-8 into the replacement character.
func Plain(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.Is(unicode.Noncharacter_Code_Point, r) {
			return ' '
		}
		return r
	}, text)
}

// page collects a report, so that it can be written in one piece.
type page struct{ strings.Builder }

func (p *page) line(text string) { p.WriteString(strings.TrimRight(text, " ") + "\n") }

// field adds text beside a label in the margin, wrapped to the page.
func (p *page) field(label, text string) {
	var line string
	for _, word := range strings.Fields(Plain(text)) {
		if line != "" && labelWidth+width(line)+width(word) > pageWidth {
			p.line(fmt.Sprintf("%-*s%s", labelWidth, label, line))
			label, line = "", ""
		}
		line += word + " "
	}
	p.line(fmt.Sprintf("%-*s%s", labelWidth, label, line))
}

// table adds a blank line and then t.
func (p *page) table(t table) {
	p.line("")
	for _, line := range t.lines() {
		p.line(line)
	}
}

// table is a grid of text. A column that has no value in any row is left out.
type table struct {
	headings []string
	left     []string // the headings of the columns that align left
	rows     [][]string
}

func (t *table) add(cells ...string) { t.rows = append(t.rows, cells) }

func (t table) lines() []string {
	lines := make([]string, 1+len(t.rows))
	for c, heading := range t.headings {
		cells, widest, used := []string{heading}, width(heading), false
		for _, row := range t.rows {
			cells = append(cells, Plain(row[c]))
			widest = max(widest, width(row[c]))
			used = used || row[c] != "" && row[c] != absent
		}
		if !used {
			continue
		}
		if slices.Contains(t.left, heading) {
			widest = -widest
		}
		for r, cell := range cells {
			lines[r] += fmt.Sprintf("%*s  ", widest, cell)
		}
	}
	for r := range lines {
		lines[r] = strings.TrimRight(lines[r], " ")
	}
	return lines
}

func width(text string) int { return utf8.RuneCountInString(text) }
