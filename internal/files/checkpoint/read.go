package checkpoint

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
)

// File is an open checkpoint. It stays valid when its path is written again.
type File struct {
	path   string
	source interface {
		io.ReaderAt
		io.Closer
	}
	chunks []extent
	header header
}

// Stamp returns a text that differs between checkpoints of different content.
func Stamp(path string) (string, error) {
	f, err := Open(path, new(struct{}))
	if err != nil {
		return "", err
	}
	return fmt.Sprint(f.header), f.Close()
}

// Open checks everything in a checkpoint but the content of its chunks, and decodes
// its metadata into meta. Errors, here and in Read, name the file and the cause.
func Open(path string, meta any) (*File, error) {
	file, size, err := openRegular(path)
	f := &File{path: path, source: file}
	if err != nil {
		return nil, f.describe(err)
	}
	if err := f.load(uint64(size), meta); err != nil {
		_ = f.Close()
		return nil, f.describe(err)
	}
	return f, nil
}

// openRegular looks before it opens, because opening a pipe would block.
func openRegular(path string) (file *os.File, size int64, err error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, 0, errors.New("not a regular file")
	}
	if file, err = os.Open(path); err != nil {
		return nil, 0, err
	}
	info, err := file.Stat()
	if err != nil {
		_ = file.Close()
		return nil, 0, err
	}
	return file, info.Size(), nil
}

func (f *File) load(size uint64, meta any) error {
	start := make([]byte, min(size, headerSize))
	if err := f.readAt(start, 0); err != nil {
		return err
	}
	h, err := decodeHeader(start, size)
	if err != nil {
		return err
	}
	f.header = h
	front := make([]byte, h.metaSize+h.chunks*entrySize)
	if err := f.readAt(front, headerSize); err != nil {
		return err
	}
	metadata, index := front[:h.metaSize], front[h.metaSize:]
	if checksum(metadata) != h.metaSum {
		return errChecksum("the metadata")
	}
	if checksum(index) != h.indexSum {
		return errChecksum("the index")
	}
	if f.chunks, err = decodeIndex(index, headerSize+uint64(len(front)), size); err != nil {
		return err
	}
	if err := json.Unmarshal(metadata, meta); err != nil {
		return fmt.Errorf("unusable metadata: %w", err)
	}
	return nil
}

// Chunks returns the number of chunks.
func (f *File) Chunks() int { return len(f.chunks) }

// Bytes returns the size of the chunks numbered from first to first+count-1.
func (f *File) Bytes(first, count int) (bytes int) {
	for _, chunk := range f.chunks[first : first+count] {
		bytes += chunk.size
	}
	return bytes
}

// Read passes the chunks numbered from first to first+count-1 to use, in parallel and
// each only after its checksum has passed. The data is valid during the call. Read
// stops at the first error, its own or one from use.
func (f *File) Read(pool *parallel.Pool, memory *offheap.Ledger, first, count int, use func(worker, chunk int, data []byte) error) error {
	if first < 0 || count < 0 || count > len(f.chunks)-first {
		return f.describe(fmt.Errorf("has %d chunks, but %d are wanted from number %d", len(f.chunks), count, first))
	}
	chunks := f.chunks[first : first+count]
	return f.describe(stream(pool, memory, chunks, func(worker, i int, data []byte) error {
		if err := f.readAt(data, chunks[i].offset); err != nil {
			return err
		}
		if checksum(data) != chunks[i].sum {
			return errChecksum(fmt.Sprint("chunk ", first+i))
		}
		return use(worker, first+i, data)
	}))
}

// Close releases the file.
func (f *File) Close() error { return f.source.Close() }

func (f *File) readAt(data []byte, offset int64) error {
	n, err := f.source.ReadAt(data, offset)
	switch {
	case n == len(data):
		return nil
	case errors.Is(err, io.EOF):
		return errors.New("cut short while it was open")
	}
	return err
}

func (f *File) describe(err error) error {
	if err == nil {
		return nil
	}
	if e, ok := err.(*fs.PathError); ok {
		err = e.Err
	}
	return fmt.Errorf("checkpoint %s: %w", f.path, err)
}
