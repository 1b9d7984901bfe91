package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/internal/display/report"
)

// mostOrbitals bounds the orbital and site numbers that flags may name, far
// above what the solver accepts, so that a slip cannot exhaust memory.
const mostOrbitals = 1 << 15

func parseText(text string) (string, error) { return text, nil }

func parsePath(text string) (string, error) {
	if text == "" {
		return "", errors.New("the path is empty")
	}
	return text, nil
}

func oneOf[T ~string](words ...string) parser[T] {
	return func(text string) (T, error) {
		if word := strings.ToLower(text); slices.Contains(words, word) {
			return T(word), nil
		}
		return "", fmt.Errorf("want one of %s", strings.Join(words, ", "))
	}
}

// integer parses a whole number between low and high. It accepts 1e6.
func integer[T int | int64](low, high T) parser[T] {
	return func(text string) (T, error) {
		v, err := parseReal(text)
		if err != nil || v != math.Trunc(v) || v < float64(low) || v > float64(high) {
			return 0, fmt.Errorf("want a whole number from %d to %s", low, humanize.Comma(int64(high)))
		}
		return T(v), nil
	}
}

func parseSeed(text string) (uint64, error) {
	seed, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		return 0, errors.New("want a whole number, zero or more")
	}
	return seed, nil
}

func parseReal(text string) (float64, error) {
	v, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
		return 0, errors.New("want a finite number")
	}
	return v, nil
}

func parsePositive(text string) (float64, error) {
	v, err := parseReal(text)
	if err != nil || v <= 0 {
		return 0, errors.New("want a finite number above zero")
	}
	return v, nil
}

// gapTolerance is in the Hamiltonian's unit, which is taken to be Eh if it was given in eV.
type gapTolerance struct {
	value float64
	inEV  bool
}

func parseGapTolerance(text string) (gapTolerance, error) {
	number, inEV := strings.CutSuffix(strings.ToLower(text), "ev")
	v, err := parsePositive(number)
	if err != nil {
		return gapTolerance{}, errors.New("want a number above zero, such as 1e-3 or 0.03eV")
	}
	if inEV {
		v /= report.ElectronVolts
	}
	return gapTolerance{v, inEV}, nil
}

func parseFraction(text string) (float64, error) {
	v, err := parseReal(text)
	if err != nil || v < 0 || v > 1 {
		return 0, errors.New("want a number from 0 to 1")
	}
	return v, nil
}

// listOf parses items that are separated by commas.
func listOf[T any](parse parser[T]) parser[[]T] {
	return func(text string) ([]T, error) {
		var list []T
		for item := range strings.SplitSeq(text, ",") {
			v, err := parse(item)
			if err != nil {
				return nil, fmt.Errorf("item %q: %w", item, err)
			}
			list = append(list, v)
		}
		return list, nil
	}
}

// optional parses a value whose absence differs from zero.
func optional[T any](parse parser[T]) parser[*T] {
	return func(text string) (*T, error) {
		v, err := parse(text)
		return &v, err
	}
}

// parseSize reads 900MiB or 1TB. It refuses commas, which some write for a decimal point.
func parseSize(text string) (int64, error) {
	size, err := humanize.ParseBytes(text)
	if err != nil || size == 0 || size > math.MaxInt64 || strings.Contains(text, ",") {
		return 0, errors.New("want a size such as 900MiB, 16GB or 1TB")
	}
	return int64(size), nil
}

// parseDuration reads what time.ParseDuration does, after an optional number of days.
func parseDuration(text string) (time.Duration, error) {
	days, clock, found := strings.Cut(text, "d")
	if !found {
		days, clock = "0", text
	} else if clock == "" {
		clock = "0"
	}
	n, errDays := parseReal(days)
	d, errClock := time.ParseDuration(clock)
	total := n*float64(24*time.Hour) + float64(d)
	if errDays != nil || errClock != nil || n < 0 || d < 0 || total < 1 || total >= math.MaxInt64 {
		return 0, errors.New("want a time above zero with a unit, such as 90s, 1h30m or 2d")
	}
	return time.Duration(total), nil
}

// parseOrbitals reads numbers and ranges, such as 2-9,12, into ascending order.
func parseOrbitals(text string) ([]int, error) {
	var orbitals []int
	seen := map[int]bool{}
	for item := range strings.SplitSeq(text, ",") {
		from, to, isRange := strings.Cut(item, "-")
		if !isRange {
			to = from
		}
		first, errFirst := integer(1, mostOrbitals)(from)
		last, errLast := integer(first, mostOrbitals)(to)
		if errFirst != nil || errLast != nil {
			return nil, errors.New("want orbital numbers from 1 and rising ranges, such as 2-9,12")
		}
		for p := first; p <= last; p++ {
			if seen[p] {
				return nil, fmt.Errorf("orbital %d is listed twice", p)
			}
			seen[p], orbitals = true, append(orbitals, p)
		}
	}
	slices.Sort(orbitals)
	return orbitals, nil
}

func parseIrrep(text string) (string, error) {
	if strings.EqualFold(text, wtpm.AllIrreps) {
		return wtpm.AllIrreps, nil
	}
	if label, err := strconv.Atoi(text); err == nil {
		return strconv.Itoa(label), nil
	} else if text == "" {
		return "", errors.New("want a number as written in ORBSYM, a name, or all")
	}
	return text, nil
}

// parseLattice reads N as a chain and NxM as a rectangle.
func parseLattice(text string) (sides [2]int, err error) {
	width, height, found := strings.Cut(strings.ToLower(text), "x")
	if !found {
		height = "1"
	}
	for i, side := range []string{width, height} {
		if sides[i], err = integer(1, mostOrbitals)(side); err != nil {
			return sides, errors.New("want a chain such as 10, or a rectangle such as 4x4")
		}
	}
	return sides, nil
}
