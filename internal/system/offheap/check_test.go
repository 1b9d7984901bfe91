//go:build checkmem

package offheap

import (
	"fmt"
	"math"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
)

// Numbers of float64 for each place where an array can live.
const onHeap, inArena, mapped = 10, 1000, largestInArena/8 + 1

func newLedger() *Ledger {
	l := new(Ledger)
	l.OpenArenas(2, 1<<30)
	return l
}

func inEachPlace(t *testing.T, test func(t *testing.T, l *Ledger, n int)) {
	for name, n := range map[string]int{"heap": onHeap, "arena": inArena, "mapping": mapped} {
		t.Run(name, func(t *testing.T) {
			l := newLedger()
			test(t, l, n)
			l.Close()
		})
	}
}

func wantPanic(t *testing.T, misuse func(), phrases ...string) {
	t.Helper()
	defer func() {
		t.Helper()
		text := fmt.Sprint(recover())
		for _, phrase := range phrases {
			if !strings.Contains(text, phrase) {
				t.Errorf("the panic is %q, which lacks %q", text, phrase)
			}
		}
	}()
	misuse()
}

// thisLine names the line of its caller.
func thisLine() string {
	_, _, line, _ := runtime.Caller(1)
	return fmt.Sprint("check_test.go:", line)
}

// spoilt tells whether reading an element faults or gives NaN.
func spoilt(element *float64) (yes bool) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() { yes = yes || recover() != nil }()
	return math.IsNaN(*element)
}

func TestAReadAfterFreeShowsDespiteNewArrays(t *testing.T) {
	inEachPlace(t, func(t *testing.T, l *Ledger, n int) {
		s := Make[float64](l, n)
		if spoilt(&s[0]) {
			t.Error("a live array is spoilt")
		}
		Free(l, s[:1])
		next := Make[float64](l, n)
		defer Free(l, next)
		if !spoilt(&s[0]) || !spoilt(&s[n-1]) {
			t.Error("a freed array can be read")
		}
	})
}

func TestAReadAfterDiscardShows(t *testing.T) {
	inEachPlace(t, func(t *testing.T, l *Ledger, n int) {
		s := Make[float64](l, n)
		defer Free(l, s)
		if Discard(l, s, 0, n/2); !spoilt(&s[0]) || spoilt(&s[n/2]) {
			t.Error("Discard did not spoil just its prefix")
		}
	})
}

func TestAWriteAfterFreePanics(t *testing.T) {
	for _, n := range []int{onHeap, inArena} {
		l := newLedger()
		s, made := Make[float64](l, n), thisLine()
		Free(l, s)
		s[n-1] = 1
		wantPanic(t, l.Close, "written after it was freed", made)
		l.Close()
	}
}

func TestADoubleFreePanics(t *testing.T) {
	inEachPlace(t, func(t *testing.T, l *Ledger, n int) {
		s, made := Make[float64](l, n), thisLine()
		Free(l, s)
		next := Make[float64](l, n)
		wantPanic(t, func() { Free(l, s) }, "freed twice", made)
		Free(l, next)
	})
}

func TestAFreeThroughTheWrongLedgerPanics(t *testing.T) {
	inEachPlace(t, func(t *testing.T, l *Ledger, n int) {
		capped := new(Ledger) // too tight for the workers to have arenas
		capped.OpenArenas(2, 0)
		defer capped.Close()
		ledgers := []*Ledger{l, l.Of(0), l.Of(1), capped, capped.Of(0), nil}
		for i, owner := range ledgers[:len(ledgers)-1] {
			s, made := Make[float64](owner, n), thisLine()
			for _, other := range slices.Concat(ledgers[:i], ledgers[i+1:]) {
				wantPanic(t, func() { Free(other, s) }, "wrong ledger", made)
			}
			Free(owner, s)
		}
	})
}

func TestAFreeOfAnythingButAWholeArrayPanics(t *testing.T) {
	inEachPlace(t, func(t *testing.T, l *Ledger, n int) {
		s := Make[float64](l, n)
		defer Free(l, s)
		wantPanic(t, func() { Free(l, s[1:]) }, "not live")
		wantPanic(t, func() { Free(l, s[:1:1]) }, "8 bytes were freed")
		wantPanic(t, func() { Free(l, Make[float64](nil, n)) }, "not live")
	})
}

func TestALeakPanicsAndNamesItsLine(t *testing.T) {
	inEachPlace(t, func(t *testing.T, l *Ledger, n int) {
		other := newLedger()
		defer other.Close()
		defer Free(other, Make[float64](other, n))
		_, shared := Resident[float64](l, n), thisLine()
		_, own := Resize[float64](l.Of(1), nil, n), thisLine()
		wantPanic(t, l.Close, "leaked", fmt.Sprint(8*n, " bytes"), shared, own)
	})
}

func TestQuarantineIsBounded(t *testing.T) {
	l := newLedger()
	defer l.Close()
	for _, n := range []int{onHeap, 16 * inArena, mapped} {
		for range 2 * mostConfined {
			Free(l, Make[float64](l, n))
			if q := l.quarantine; len(q.arrays) > mostConfined || q.resident > mostConfinedBytes {
				t.Fatalf("%d arrays and %d resident bytes are held back", len(q.arrays), q.resident)
			}
		}
	}
}
