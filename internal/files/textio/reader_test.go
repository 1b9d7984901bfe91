package textio

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/klauspost/compress/zstd"
)

// sample is long enough that an inflater must reuse its chunks.
var sample = func() string {
	var text strings.Builder
	for i := range 32000 {
		fmt.Fprintf(&text, "%d é %d\n", i, i*i)
	}
	return text.String()
}()

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func gzipped(data []byte) []byte {
	var out bytes.Buffer
	w := must(gzip.NewWriterLevel(&out, gzip.BestSpeed))
	must(w.Write(data))
	must(0, w.Close())
	return out.Bytes()
}

func zstdOf(data []byte) []byte {
	return must(zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1))).EncodeAll(data, nil)
}

func wide[T any](order binary.ByteOrder, units []T) []byte {
	return must(binary.Append(nil, order, units))
}

func readAll(data []byte) (string, error) {
	r, err := NewReader(bytes.NewReader(data))
	if err != nil {
		return "", err
	}
	text, err := io.ReadAll(r)
	return string(text), errors.Join(err, r.Close())
}

func TestReaderDecodes(t *testing.T) {
	const short = "&FCI é\n"
	plain, marked := []rune(short), []rune("\uFEFF"+short)
	for name, test := range map[string]struct {
		data []byte
		want string
	}{
		"empty":            {nil, ""},
		"one byte":         {[]byte("1"), "1"},
		"plain":            {[]byte(sample), sample},
		"gzip":             {gzipped([]byte(sample)), sample},
		"two gzip members": {append(gzipped([]byte("a")), gzipped([]byte("b"))...), "ab"},
		"zstd":             {zstdOf([]byte(sample)), sample},
		"pzstd":            {append([]byte("\x50\x2a\x4d\x18\x00\x00\x00\x00"), zstdOf([]byte(short))...), short},
		"UTF-8 mark":       {[]byte(string(marked)), short},
		"two marks":        {[]byte("\uFEFF" + string(marked)), short},
		"UTF-16LE":         {wide(binary.LittleEndian, utf16.Encode(plain)), short},
		"UTF-16BE":         {wide(binary.BigEndian, utf16.Encode(plain)), short},
		"UTF-16LE mark":    {wide(binary.LittleEndian, utf16.Encode(marked)), short},
		"UTF-16BE mark":    {wide(binary.BigEndian, utf16.Encode(marked)), short},
		"UTF-32LE mark":    {wide(binary.LittleEndian, marked), short},
		"UTF-32BE":         {wide(binary.BigEndian, plain), short},
		"UTF-16 in gzip":   {gzipped(wide(binary.LittleEndian, utf16.Encode(marked))), short},
	} {
		if got, err := readAll(test.data); err != nil || got != test.want {
			t.Errorf("%s: got %.20q (%d bytes), %v", name, got, len(got), err)
		}
	}
}

func flipped(data []byte, at int) []byte {
	data = slices.Clone(data)
	data[at] ^= 0x10
	return data
}

func TestReaderNamesDamage(t *testing.T) {
	gz, zs := gzipped([]byte(sample)), zstdOf([]byte(sample))
	for _, test := range []struct {
		data []byte
		want string
	}{
		{gz[:4], "gzip stream is cut short"},
		{gz[:len(gz)/2], "gzip stream is cut short"},
		{gz[:len(gz)-8], "gzip stream is cut short"},
		{flipped(gz, len(gz)-6), "gzip stream is damaged"},
		{zs[:4], "zstd stream is cut short"},
		{zs[:len(zs)/2], "zstd stream is cut short"},
		{zs[:len(zs)-4], "zstd stream is cut short"},
		{flipped(zs, len(zs)-1), "zstd stream is damaged"},
		{[]byte("BZh91AY"), "bzip2"},
		{[]byte("\xfd7zXZ\x00\x00"), "xz"},
	} {
		if _, err := readAll(test.data); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%d bytes: got %v, want %q", len(test.data), err, test.want)
		}
	}
}

func TestDamageReplacesTheFaultItCauses(t *testing.T) {
	data := gzipped([]byte(sample))
	r := must(NewReader(bytes.NewReader(flipped(data, len(data)-6))))
	lines := NewScanner(r, "f")
	lines.Scan()
	if err := lines.Fail(errors.New("nonsense")); !strings.HasPrefix(err.Error(), "f: line 1: the gzip stream is damaged") {
		t.Errorf("got %v", err)
	}
	must(0, r.Close())
}

func TestOpen(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "input")
	must(0, os.WriteFile(path, gzipped([]byte(sample)), 0o600))
	defer func(saved *os.File) { os.Stdin = saved }(os.Stdin)
	os.Stdin = must(os.Open(path))
	for _, name := range []string{path, "-"} {
		r := must(Open(name))
		if got := string(must(r.Peek(6))); got != sample[:6] {
			t.Errorf("%s: peeked %q", name, got)
		}
		if got := string(must(io.ReadAll(io.LimitReader(r, 20)))); got != sample[:20] {
			t.Errorf("%s: read %q", name, got)
		}
		must(0, r.Close())
	}
	must(0, os.Stdin.Close())
	for _, name := range []string{folder, path + ".absent"} {
		if _, err := Open(name); err == nil || strings.Count(err.Error(), name) != 1 {
			t.Errorf("got %v, want an error that names %s once", err, name)
		}
	}
}

func TestScannerSplitsLines(t *testing.T) {
	const text = "a\nb\r\n\r\nc\rd\r\re"
	want := []string{"a", "b", "", "c", "d", "", "e"}
	for _, tail := range []string{"", "\n", "\r", "\r\n", "\r\n\x1a"} {
		for _, source := range []io.Reader{strings.NewReader(text + tail), iotest.OneByteReader(strings.NewReader(text + tail))} {
			lines := NewScanner(source, "f")
			var got []string
			for lines.Scan() {
				got = append(got, string(lines.Bytes()))
			}
			if !slices.Equal(got, want) || lines.Err() != nil || lines.Line() != len(want) || lines.Unterminated() != (tail == "") {
				t.Errorf("tail %q: got %q to line %d, %v", tail, got, lines.Line(), lines.Err())
			}
		}
	}
}

func TestScannerFailures(t *testing.T) {
	longest := strings.Repeat("x", MaxLine-1) + "\n"
	for want, source := range map[string]io.Reader{
		"f: line 2: the line is longer than the limit of 1048576 bytes": strings.NewReader(longest + "x" + longest),
		"f: line 2: broken": io.MultiReader(strings.NewReader("whole\nhalf"), iotest.ErrReader(errors.New("broken"))),
	} {
		lines := NewScanner(source, "f")
		if !lines.Scan() || lines.Scan() || lines.Err() == nil || lines.Err().Error() != want {
			t.Errorf("got %v after line %d, want %s", lines.Err(), lines.Line(), want)
		}
	}
}
