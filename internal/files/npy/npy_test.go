package npy

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestWriteGivesNumPysBytes(t *testing.T) {
	// What numpy.save writes for numpy.array([1.0, -2.5]).
	want := "\x93NUMPY\x01\x00\x76\x00" +
		fmt.Sprintf("%-117s\n", "{'descr': '<f8', 'fortran_order': False, 'shape': (2,), }") +
		"\x00\x00\x00\x00\x00\x00\xf0\x3f\x00\x00\x00\x00\x00\x00\x04\xc0"
	path := filepath.Join(t.TempDir(), "a.npy")
	if err := Write(path, []int{2}, []float64{1, -2.5}); err != nil {
		t.Fatal(err)
	}
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("wrote %q, %v; want %q", got, err, want)
	}
	for size := range len(want) {
		if err := os.Truncate(path, int64(len(want)-1-size)); err != nil {
			t.Fatal(err)
		}
		if _, _, err := Read(path); err == nil {
			t.Errorf("read a file that lacks %d bytes", size+1)
		}
	}
}

func TestRoundTrip(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.npy")
	for size, shape := range map[int][]int{1: {}, 0: {3, 0}, 5: {5}, 120: {2, 3, 4, 5}, 90_000: {300, 300}} {
		values := make([]float64, size)
		for i := range values {
			values[i] = 1 / float64(i-7)
		}
		if err := Write(path, shape, values); err != nil {
			t.Fatal(err)
		}
		gotShape, got, err := Read(path)
		if err != nil || !slices.Equal(gotShape, shape) || !slices.Equal(got, values) {
			t.Errorf("shape %v came back as %v with %d values, %v", shape, gotShape, len(got), err)
		}
	}
}

func TestWrongShapeIsRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.npy")
	for _, shape := range [][]int{{}, {2, 3}, {-2, -2}, {1<<62 + 1, 4}} {
		if err := Write(path, shape, make([]float64, 4)); err == nil {
			t.Errorf("four values were written with shape %v", shape)
		}
	}
}
