package observable

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
)

func read(t *testing.T, content []byte) ([]Operator, error) {
	path := filepath.Join(t.TempDir(), "operators")
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return Read(path, 2)
}

// array returns a .npy file as NumPy writes it.
func array(kind, fortran, shape string, values ...float64) []byte {
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }   \n", kind, fortran, shape)
	data, _ := binary.Append(append([]byte{0x93, 'N', 'U', 'M', 'P', 'Y', 1, 0, byte(len(header)), 0}, header...), binary.LittleEndian, values)
	return data
}

func archive(t *testing.T, files map[string][]byte) []byte {
	var content bytes.Buffer
	w := zip.NewWriter(&content)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		if file, err := w.Create(name + ".npy"); err != nil {
			t.Fatal(err)
		} else if _, err := file.Write(files[name]); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return content.Bytes()
}

func TestEveryFormatIsRead(t *testing.T) {
	for want, content := range map[string][]byte{
		"[{L 7 {2 2 [0 2 -2 0]}} {s 0 {2 2 [0 3 3 0]}}]":    []byte("L ! a comment\r\n2 1 2\n-2.0D0 2 1 0 0\n7 0 0\n\ns\n3 2 1"),
		"[{1 0 {2 2 [1 3 2 4]}}]":                           array("<f8", "True", "2, 2", 1, 2, 3, 4),
		"[{x 0 {1 1 [1]}} {y 0 {1 1 [2]}} {z 0 {1 1 [3]}}]": array("<f8", "False", "3, 1, 1", 1, 2, 3),
		"[{q 5 {1 1 [4]}} {r_1 0 {1 1 [1]}} {r_2 0 {1 1 [2]}}]": archive(t, map[string][]byte{
			"q": array("<f8", "False", "1, 1", 4), "q_constant": array("<f8", "False", "", 5), "r": array("<f8", "False", "2, 1, 1", 1, 2),
		}),
	} {
		if got, err := read(t, content); err != nil || fmt.Sprint(got) != want {
			t.Errorf("got %v and %v, want %s", got, err, want)
		}
	}
}

func TestBadFilesAreNamed(t *testing.T) {
	for cause, content := range map[string][]byte{
		"no operators":               nil,
		"line 1: an operator begins": []byte("1 1 1\n"),
		"line 2: the orbitals":       []byte("x\n1 1 3\n"),
		"line 3: the element":        []byte("x\n1 1 2\n2 1 2\n"),
		"line 2: want a value":       []byte("x\n1 1 2 1 2\n"),
		"two operators":              []byte("x\nx\n"),
		"not finite":                 array("<f8", "False", "1, 1", math.NaN()),
		"not float64":                array("<i8", "False", "1, 1", 1),
		"not a whole":                array("<f8", "False", "2, 2", 1),
		"no square":                  array("<f8", "False", "1, 2", 1, 2),
		"damaged":                    []byte("PK"),
		"belongs to no":              archive(t, map[string][]byte{"q_constant": array("<f8", "False", "", 5)}),
	} {
		if _, err := read(t, content); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

// Two states change places, and one its sign, while their values close in on known ones.
func TestHistoriesFollowTheirStates(t *testing.T) {
	tracker := NewTracker([]Operator{{Matrix: linalg.Square(2, []float64{1, 1, 1, 0})}})
	for level, outside := range []float64{1e-1, 1e-2, 1e-3} {
		miss, sign := 0.2*math.Pow(outside, power), det.Sign(level)
		samples := []Sample{
			{Outside: outside, Density: []float64{1.9, 0, 0, 0.1}},
			{Outside: outside, Density: []float64{1 + miss, 0, 0, 1 - miss}, Transition: []float64{0, sign * (0.5 + miss), 0, 0}},
			{Outside: outside, Density: []float64{0.2, 0, 0, 1.8}, Transition: []float64{0, 0, 0.1, 0}},
		}
		if level == 1 {
			samples[1], samples[2] = samples[2], samples[1]
		}
		tracker.Add(samples)
	}
	every := func(int, int) bool { return true }
	own, transitions := tracker.Values(1, 1, [2]func(p, q int) bool{every, every})
	for want, v := range map[float64]Value{1: own[0], 0.5: transitions[0]} {
		if miss := math.Abs(v.Best - want); miss > v.Error || miss > 0.8*math.Abs(v.Variational-want) || v.Error > 0.02 {
			t.Errorf("got %+v, want %v", v, want)
		}
	}
}
