package report

import (
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
)

// absent fills a table cell that has no value.
const absent = "-"

// Significant digits of the largest number in a column.
const (
	minDigits = 6
	maxDigits = 14
)

// notation writes a column of numbers to one decimal place.
type notation struct {
	verb      byte // 'f' or 'e'
	precision int
}

// notationFor suits values that are known to within uncertainty: it shows the
// digits down to the second one of the uncertainty, at any scale.
func notationFor(values []float64, uncertainty float64) notation {
	largest := 0.0
	for _, v := range values {
		if finite(v) {
			largest = max(largest, math.Abs(v))
		}
	}
	if largest <= uncertainty || largest == 0 {
		return notation{'e', minDigits - 1}
	}
	leading := exponent(largest)
	digits := maxDigits
	if uncertainty > 0 {
		digits = min(max(leading-exponent(uncertainty)+2, minDigits), maxDigits)
	}
	if leading < -3 || leading >= min(digits, 9) {
		return notation{'e', digits - 1}
	}
	return notation{'f', digits - 1 - leading}
}

func (n notation) format(v float64) string {
	text := strconv.FormatFloat(v, n.verb, n.precision, 64)
	if strings.Trim(text, "-0.") == "" {
		return strings.TrimPrefix(text, "-")
	}
	return text
}

// exponent is the power of ten of the first digit of v > 0.
func exponent(v float64) int { return int(math.Floor(math.Log10(v) + 1e-12)) }

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

// brief writes an error or a tolerance.
func brief(v float64) string { return scientific(v, 2) }

func scientific(v float64, digits int) string {
	if v == 0 {
		return "0"
	}
	return strconv.FormatFloat(v, 'e', digits-1, 64)
}

// correction writes a PT2 term.
func correction(v float64) string { return scientific(v, 3) }

// count groups the digits of a decimal integer, and abbreviates one that is too
// long to take in.
func count(decimal string) string {
	n, ok := new(big.Int).SetString(decimal, 10)
	switch {
	case !ok:
		return decimal
	case len(decimal) > 15:
		return new(big.Float).SetInt(n).Text('e', 3)
	}
	return humanize.BigComma(n)
}

func duration(seconds float64) string {
	if seconds < 100 {
		return fmt.Sprintf("%.2f s", seconds)
	}
	return time.Duration(seconds * float64(time.Second)).Round(time.Second).String()
}

// ranges writes integers in the notation of --active, such as 2-9,12.
func ranges(numbers []int) string {
	var parts []string
	for i := 0; i < len(numbers); {
		j := i
		for j+1 < len(numbers) && numbers[j+1] == numbers[j]+1 {
			j++
		}
		part := strconv.Itoa(numbers[i])
		if j > i {
			part += "-" + strconv.Itoa(numbers[j])
		}
		parts = append(parts, part)
		i = j + 1
	}
	return strings.Join(parts, ",")
}

func plural(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return humanize.Comma(n) + " " + noun
}
