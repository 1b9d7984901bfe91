package checkpoint

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/wtpm-fci/wtpm/internal/files/atomicfile"
	"github.com/wtpm-fci/wtpm/parallel"
)

type metadata struct{ Sweep int }

// versionOne was put together from the documented layout, apart from this package.
// Every later release must read it.
var versionOne, _ = hex.DecodeString("" +
	"895754504d0d0a1a010000006c000000000000000b000000000000000300000000000000c27ae8f30e37bc91abebe705" + // header
	"7b225377656570223a377d" + // metadata
	"0900000000000000839206e3000000000000000000000000040000000000000037a06a6d" + // index
	"3132333435363738397774706d")

var versionOneChunks = [][]byte{[]byte("123456789"), {}, []byte("wtpm")}

func must(t testing.TB, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func newPool(t testing.TB, workers int) *parallel.Pool {
	pool := parallel.NewPool(parallel.Config{Workers: workers})
	t.Cleanup(pool.Close)
	return pool
}

func save(pool *parallel.Pool, path string, meta metadata, chunks [][]byte) error {
	var sizes []int
	for _, c := range chunks {
		sizes = append(sizes, len(c))
	}
	return Write(pool, nil, path, meta, sizes, func(_, i int, buffer []byte) { copy(buffer, chunks[i]) })
}

func restore(pool *parallel.Pool, path string) (meta metadata, chunks [][]byte, err error) {
	f, err := Open(path, &meta)
	if err != nil {
		return meta, nil, err
	}
	chunks = make([][]byte, f.Chunks())
	err = f.Read(pool, nil, 0, f.Chunks(), func(_, i int, data []byte) error {
		chunks[i] = bytes.Clone(data)
		return nil
	})
	return meta, chunks, errors.Join(err, f.Close())
}

func fileWith(t testing.TB, content []byte) string {
	path := filepath.Join(t.TempDir(), "run.chk")
	must(t, os.WriteFile(path, content, 0o644))
	return path
}

func wantContent(t *testing.T, path string, want []byte) {
	t.Helper()
	if got, err := os.ReadFile(path); err != nil || !bytes.Equal(got, want) {
		t.Errorf("%s holds %x, %v; want %x", path, got, err, want)
	}
}

func wantError(t *testing.T, err error, words ...string) {
	t.Helper()
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) {
			t.Errorf("error %v, want %q in it", err, word)
		}
	}
}

func TestVersionOneLayout(t *testing.T) {
	pool, path := newPool(t, 2), fileWith(t, versionOne)
	meta, chunks, err := restore(pool, path)
	if err != nil || meta.Sweep != 7 || !slices.EqualFunc(chunks, versionOneChunks, bytes.Equal) {
		t.Fatalf("read %+v, %q, %v", meta, chunks, err)
	}
	must(t, os.Remove(path), save(pool, path, meta, chunks))
	wantContent(t, path, versionOne)
}

func TestRoundTripAcrossWorkerCounts(t *testing.T) {
	path := fileWith(t, nil)
	for _, n := range []int{300, 0, 1} {
		want := make([][]byte, n)
		for i := range want {
			want[i] = bytes.Repeat(fmt.Append(nil, i), i*7919%1000)
		}
		for _, workers := range [][2]int{{1, 16}, {16, 3}} {
			must(t, save(newPool(t, workers[0]), path, metadata{n}, want))
			meta, got, err := restore(newPool(t, workers[1]), path)
			if err != nil || meta.Sweep != n || !slices.EqualFunc(got, want, bytes.Equal) {
				t.Errorf("%d chunks, workers %v: other content, or %v", n, workers, err)
			}
		}
	}
}

func TestReadRange(t *testing.T) {
	pool, path := newPool(t, 1), fileWith(t, versionOne)
	f, err := Open(path, new(metadata))
	must(t, err)
	quote := func(_, i int, data []byte) error { return fmt.Errorf("%d is %s", i, data) }
	wantError(t, f.Read(pool, nil, 2, 1, quote), path, "2 is wtpm")
	for _, span := range [][2]int{{-1, 1}, {0, -1}, {2, 2}, {4, 0}, {1, math.MaxInt}} {
		wantError(t, f.Read(pool, nil, span[0], span[1], quote), path, "has 3 chunks")
	}
	must(t, os.Truncate(path, headerSize))
	wantError(t, f.Read(pool, nil, 0, 1, quote), path, "cut short")
	must(t, f.Close())
}

func TestEveryFlippedBitAndEveryCutIsFound(t *testing.T) {
	pool, path := newPool(t, 1), fileWith(t, versionOne)
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	must(t, err)
	for i, b := range versionOne {
		cause := "damaged"
		if i < len(magic) {
			cause = "not a wtpm checkpoint"
		}
		for bit := range 9 { // the last round puts the byte back
			_, err := file.WriteAt([]byte{b ^ 1<<bit}, int64(i))
			must(t, err)
			if _, _, err = restore(pool, path); bit < 8 {
				wantError(t, err, path, cause)
			} else {
				must(t, err)
			}
		}
	}
	for size := len(versionOne) - 1; size > 0; size-- {
		must(t, file.Truncate(int64(size)))
		_, err := Open(path, new(metadata))
		wantError(t, err, path, "cut short")
	}
	must(t, file.Close())
}

// resealed returns a file with an edited header that passes its checksum.
func resealed(file []byte, edit func(*header)) []byte {
	h, _ := decodeHeader(file, uint64(len(file)))
	edit(&h)
	return slices.Concat(h.encode(), file[headerSize:])
}

func TestOpenNamesTheCause(t *testing.T) {
	for _, c := range []struct {
		content []byte
		cause   string
	}{
		{nil, "empty"},
		{[]byte(" &FCI NORB=2"), "not a wtpm checkpoint"},
		{slices.Concat(versionOne, []byte{0}), "damaged"},
		{resealed(versionOne, func(h *header) { h.version = 2 }), "newer wtpm, in format version 2"},
		{resealed(versionOne, func(h *header) { h.metaSize = math.MaxUint64 }), "inconsistent"},
		{resealed(versionOne, func(h *header) { h.chunks = 1 << 62 }), "inconsistent"},
		{resealed(versionOne, func(h *header) { h.chunks, h.indexSum = 0, 0 }), "index does not match"},
	} {
		path := fileWith(t, c.content)
		_, err := Open(path, new(metadata))
		wantError(t, err, path, c.cause)
	}
	_, err := Open(fileWith(t, versionOne), new([]int))
	wantError(t, err, "run.chk", "unusable metadata")
	_, err = Open(t.TempDir(), new(metadata))
	wantError(t, err, "not a regular file")
	if _, err = Open(filepath.Join(t.TempDir(), "absent"), new(metadata)); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("a missing file gives %v", err)
	}
}

func TestProbe(t *testing.T) {
	for _, content := range [][]byte{nil, versionOne, versionOne[:20]} {
		path := fileWith(t, content)
		must(t, Probe(path), Probe(path+".new"))
		wantContent(t, path, content)
	}
	for _, content := range []string{" &FCI NORB=2, NELEC=2", "\x89"} {
		path := fileWith(t, []byte(content))
		wantError(t, Probe(path), path, "not a wtpm checkpoint")
		wantContent(t, path, []byte(content))
	}
	dir := t.TempDir()
	must(t, unix.Mkfifo(dir+"/pipe", 0o600))
	wantError(t, Probe(dir+"/pipe"), "not a regular file")
	wantError(t, Probe(dir), dir, "is a directory")
	wantError(t, Probe(dir+"/absent/run.chk"), "absent/run.chk", "no such file")
}

// smallDisk fails once its writes are used up.
type smallDisk struct {
	io.WriterAt
	writes atomic.Int64
}

func (d *smallDisk) WriteAt(data []byte, offset int64) (int, error) {
	if d.writes.Add(-1) < 0 {
		return 0, unix.ENOSPC
	}
	return d.WriterAt.WriteAt(data, offset)
}

func TestFailedWriteKeepsThePreviousFile(t *testing.T) {
	pool, path := newPool(t, 3), fileWith(t, versionOne)
	sizes, fill := slices.Repeat([]int{100}, 8), func(_, _ int, _ []byte) {}
	for writes := range len(sizes) + 1 {
		err := atomicfile.Write(path, func(file *os.File) error {
			disk := &smallDisk{WriterAt: file}
			disk.writes.Store(int64(writes))
			return writeTo(pool, nil, disk, nil, sizes, fill)
		})
		wantError(t, err, path, "no space left")
	}
	wantError(t, Write(pool, nil, path, math.NaN(), sizes, fill), path, "NaN")
	wantContent(t, path, versionOne)
	if entries, err := os.ReadDir(filepath.Dir(path)); err != nil || len(entries) != 1 {
		t.Errorf("the directory holds %v, %v", entries, err)
	}
}

type memoryFile struct{ *bytes.Reader }

func (memoryFile) Close() error { return nil }

// FuzzLoad repairs the checksums, so that the checks behind them are reached.
func FuzzLoad(f *testing.F) {
	body := versionOne[headerSize:]
	f.Add(uint64(11), uint64(3), body)
	f.Add(uint64(11), uint64(2), body)
	f.Add(uint64(1<<63), uint64(1<<63), body)
	f.Fuzz(func(t *testing.T, metaSize, chunks uint64, body []byte) {
		size := uint64(headerSize + len(body))
		h := header{version: version, fileSize: size, metaSize: metaSize, chunks: chunks}
		if h.check(size) == nil {
			h.metaSum, h.indexSum = checksum(body[:metaSize]), checksum(body[metaSize:][:chunks*entrySize])
		}
		for _, content := range [][]byte{body, append(h.encode(), body...)} {
			file := &File{source: memoryFile{bytes.NewReader(content)}}
			if file.load(uint64(len(content)), new(any)) != nil {
				continue
			}
			end := int64(len(content))
			for _, c := range slices.Backward(file.chunks) {
				if c.size < 0 || c.offset < headerSize || c.offset+int64(c.size) != end {
					t.Fatalf("accepted chunks %v in %d bytes", file.chunks, len(content))
				}
				end = c.offset
			}
		}
	})
}
