package checkpoint

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/files/atomicfile"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
)

// Probe returns an error if a checkpoint cannot be written to path, or would replace
// anything but an empty file or another checkpoint. It changes no existing file.
func Probe(path string) error {
	if err := atomicfile.Probe(path); err != nil {
		return err
	}
	if err := checkReplaceable(path); err != nil {
		return fmt.Errorf("will not overwrite %s: %w", path, err)
	}
	return nil
}

func checkReplaceable(path string) error {
	file, _, err := openRegular(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	start, err := io.ReadAll(io.LimitReader(file, int64(len(magic))))
	if err == nil && len(start) > 0 && string(start) != magic {
		return errForeign
	}
	return err
}

// Write replaces path by a checkpoint with the JSON form of meta and one chunk for
// each size. The pool calls fill once a chunk, in no fixed order, with a zeroed
// buffer of that size. If anything fails, the previous file stays whole.
func Write(pool *parallel.Pool, memory *offheap.Ledger, path string, meta any, sizes []int, fill func(worker, chunk int, buffer []byte)) error {
	return atomicfile.Write(path, func(file *os.File) error {
		return writeTo(pool, memory, file, meta, sizes, fill)
	})
}

func writeTo(pool *parallel.Pool, memory *offheap.Ledger, file io.WriterAt, meta any, sizes []int, fill func(worker, chunk int, buffer []byte)) error {
	metadata, err := json.Marshal(meta)
	if err != nil {
		return err
	}
	chunks := make([]extent, len(sizes))
	end := int64(headerSize + len(metadata) + entrySize*len(sizes))
	for i, size := range sizes {
		chunks[i] = extent{offset: end, size: size}
		end += int64(size)
	}
	err = stream(pool, memory, chunks, func(worker, i int, buffer []byte) error {
		clear(buffer)
		fill(worker, i, buffer)
		chunks[i].sum = checksum(buffer)
		_, err := file.WriteAt(buffer, chunks[i].offset)
		return err
	})
	if err != nil {
		return err
	}
	index := encodeIndex(chunks)
	h := header{
		version:  version,
		fileSize: uint64(end),
		metaSize: uint64(len(metadata)),
		chunks:   uint64(len(chunks)),
		metaSum:  checksum(metadata),
		indexSum: checksum(index),
	}
	_, err = file.WriteAt(slices.Concat(h.encode(), metadata, index), 0)
	return err
}
