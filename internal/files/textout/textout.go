// Package textout writes large text files. Workers format and compress the text in
// pieces, and the file is the same for any number of them.
package textout

import (
	"bytes"
	"cmp"
	"io"
	"os"
	"path/filepath"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/wtpm-fci/wtpm/internal/files/atomicfile"
	"github.com/wtpm-fci/wtpm/parallel"
)

const (
	// TextPerTask is the bytes that a task should append at most.
	TextPerTask = 1 << 18
	// WorkerBytes bounds the memory of a worker's text and its compressor.
	WorkerBytes = 2 << 20
)

type compressor interface {
	io.WriteCloser
	Reset(io.Writer)
}

// compressors lists formats by the ending of a file's name.
var compressors = map[string]func() (compressor, error){
	".gz": func() (compressor, error) { return gzip.NewWriter(nil), nil },
	".zst": func() (compressor, error) { // the default options would exceed WorkerBytes
		return zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1),
			zstd.WithWindowSize(TextPerTask/4), zstd.WithLowerEncoderMem(true))
	},
}

// File is a file that is being written.
type File struct {
	pool   *parallel.Pool
	file   io.Writer
	pieces []piece
	// newCompressor is nil for plain text.
	newCompressor func() (compressor, error)
}

// piece is some text. Compressed, it is a gzip member or a zstd frame of its own.
type piece struct {
	text       []byte
	compressed bytes.Buffer
	compressor compressor
	err        error
}

// Write replaces path, atomically, by the text that fill emits. That is compressed by
// gzip if the name ends in .gz, and by zstd if it ends in .zst.
func Write(pool *parallel.Pool, path string, fill func(*File) error) error {
	return atomicfile.Write(path, func(file *os.File) error {
		return fill(&File{pool: pool, file: file, pieces: make([]piece, pool.Workers()), newCompressor: compressors[filepath.Ext(path)]})
	})
}

// Emit writes, in order, the text that each task appends. Tasks run concurrently.
func (f *File) Emit(tasks int, format func(task int, text []byte) []byte) error {
	for first := 0; first < tasks; first += len(f.pieces) {
		pieces := f.pieces[:min(len(f.pieces), tasks-first)]
		f.pool.Run(len(pieces), func(_, i int) {
			if pieces[i].text = format(first+i, pieces[i].text[:0]); f.newCompressor != nil {
				pieces[i].err = f.compress(&pieces[i])
			}
		})
		for i := range pieces {
			if pieces[i].err != nil {
				return pieces[i].err
			}
			if _, err := f.file.Write(pieces[i].text); err != nil {
				return err
			}
		}
	}
	return nil
}

// compress replaces the text of a piece by its compressed form.
func (f *File) compress(p *piece) (err error) {
	if p.compressor == nil {
		if p.compressor, err = f.newCompressor(); err != nil {
			return err
		}
	}
	p.compressed.Reset()
	p.compressor.Reset(&p.compressed)
	_, err = p.compressor.Write(p.text)
	err = cmp.Or(err, p.compressor.Close())
	p.text = append(p.text[:0], p.compressed.Bytes()...)
	return err
}
