package textio

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestFields(t *testing.T) {
	for line, want := range map[string]string{
		"":                       "[]",
		"  1.5E-3   2 3 ":        "[1.5E-3 2 3]",
		"1\t2,3 , 4":             "[1 2 3 4]",
		"1\u00a02\u30003":        "[1 2 3]",
		"1;2 ; 3;":               "[1 2 3]",
		"#DIV/0! 1":              "[#DIV/0]",
		"1 -1.#INF00 #INFO":      "[1 -1.#INF00]",
		"1 2! three":             "[1 2]",
		"% 1 2":                  "[]",
		"1 NaN (2, 3) # comment": "[1 NaN (2 3)]",
	} {
		if got := fmt.Sprintf("%s", Fields(nil, []byte(line))); got != want {
			t.Errorf("%q: got %s, want %s", line, got, want)
		}
	}
}

func TestParseCount(t *testing.T) {
	for field, want := range map[string]int{"0": 0, "007": 7, "+12": 12, "999999999999999999": 1e18 - 1} {
		if got, ok := ParseCount([]byte(field)); !ok || got != want {
			t.Errorf("%s: got %d, %v", field, got, ok)
		}
	}
	for _, field := range []string{"", "+", "-1", "1.0", "1e2", "18446744073709551617"} {
		if got, ok := ParseCount([]byte(field)); ok {
			t.Errorf("%q was read as %d", field, got)
		}
	}
}

func TestParseFloat(t *testing.T) {
	for field, want := range map[string]float64{
		"4": 4, "-4": -4, "+.5": 0.5, "5.": 5, "1e3": 1e3, "1.5E-03": 1.5e-3, "1e-400": 0,
		"1.5D-03": 1.5e-3, "-1.5d3": -1.5e3, "1D+2": 100, "1.5Q0": 1.5,
		"1.0-100": 1e-100, "-0.25+101": -0.25e101,
		// Either side of the midpoint between 1 and the next number.
		"1.00000000000000011102230246251565404236316680908203125D0":  1,
		"1.000000000000000111022302462515654042363166809082031251D0": 1 + 0x1p-52,
	} {
		if got, err := ParseFloat([]byte(field)); err != nil || got != want {
			t.Errorf("%s: got %v, %v", field, got, err)
		}
	}
	for want, fields := range map[string][]string{
		"not finite":   {"NaN", "-inf", "Infinity", "1D400"},
		"not a number": {"", "-", ".", "D5", "1D", "1.0-", "1-2", "1.2.3", "1.0D-2-3", "0x1p3", "-0X1P3", "1_0", "*****"},
	} {
		for _, field := range fields {
			if got, err := ParseFloat([]byte(field)); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%q: got %v, %v, want %q", field, got, err, want)
			}
		}
	}
}

func TestParseFloatRoundTrips(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		want := math.Ldexp(random.NormFloat64(), random.IntN(2000)-1000)
		for _, letter := range []string{"E", "D", ""} {
			field := strings.Replace(fmt.Sprintf("%.20E", want), "E", letter, 1)
			if got, err := ParseFloat([]byte(field)); err != nil || got != want {
				t.Fatalf("%s: got %v, %v", field, got, err)
			}
		}
	}
}
