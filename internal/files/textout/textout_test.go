package textout

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/files/textio"
	"github.com/wtpm-fci/wtpm/parallel"
)

// written returns the bytes of a file that has a piece for each text.
func written(t *testing.T, workers int, name string, texts [][]byte, after func()) []byte {
	t.Helper()
	pool := parallel.NewPool(parallel.Config{Workers: workers})
	defer pool.Close()
	path := filepath.Join(t.TempDir(), name)
	err := Write(pool, path, func(f *File) error {
		defer runtime.KeepAlive(f)
		defer after()
		return f.Emit(len(texts), func(task int, text []byte) []byte { return append(text, texts[task]...) })
	})
	if err != nil {
		t.Fatal(err)
	}
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return content
}

func numbers(size int) (text []byte) {
	for random := rand.New(rand.NewPCG(1, uint64(size))); len(text) < size; {
		text = fmt.Appendln(text, random.NormFloat64())
	}
	return text
}

func TestTheNameChoosesTheFormat(t *testing.T) {
	texts := [][]byte{[]byte("head\n"), nil, numbers(TextPerTask), numbers(100), nil}
	for name, magic := range map[string]string{"a.gz.txt": "head", "a.gz": "\x1f\x8b", "a.zst": "\x28\xb5\x2f\xfd"} {
		content := written(t, 1, name, texts, func() {})
		if !bytes.HasPrefix(content, []byte(magic)) || !bytes.Equal(content, written(t, 3, name, texts, func() {})) {
			t.Errorf("%s begins with %q, or depends on the workers", name, content[:4])
		}
		reader, err := textio.NewReader(bytes.NewReader(content))
		if err != nil {
			t.Fatal(err)
		}
		if text, err := io.ReadAll(reader); err != nil || !bytes.Equal(text, bytes.Join(texts, nil)) {
			t.Errorf("%s: %d other bytes are read back, with error %v", name, len(text), err)
		}
		_ = reader.Close() // there is no file
	}
}

func TestAWorkerKeepsToItsBound(t *testing.T) {
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	text := numbers(TextPerTask)
	for ending := range compressors {
		before := heap()
		written(t, 1, "a"+ending, [][]byte{text, text}, func() {
			if held := heap() - before; held > WorkerBytes {
				t.Errorf("%s holds %d bytes", ending, held)
			}
		})
	}
	runtime.KeepAlive(text)
}
