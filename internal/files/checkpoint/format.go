// Package checkpoint stores restart files: metadata in JSON and numbered chunks of
// bytes, whose meaning is the caller's. Chunks are streamed in parallel through one
// buffer a worker, so they should be of a few megabytes at most.
//
// # Layout of version 1
//
// Integers are unsigned and little-endian. Checksums are CRC-32C (Castagnoli).
//
//	offset  bytes  content
//	     0      8  magic number, 89 57 54 50 4D 0D 0A 1A ("\x89WTPM\r\n\x1a")
//	     8      4  format version
//	    12      8  length of the file
//	    20      8  length of the metadata, m
//	    28      8  number of chunks, n
//	    36      4  checksum of the metadata
//	    40      4  checksum of the index
//	    44      4  checksum of bytes 0 to 43
//	    48      m  metadata, JSON
//	  48+m    12n  index: for each chunk its length (8) and its checksum (4)
//	     …         the chunks in order, without gaps, to the end of the file
//
// Every byte is under a checksum. Later versions keep the magic number, the version
// and the header's checksum where they are, so a newer file is told from a damaged one.
package checkpoint

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"strings"
)

const (
	magic      = "\x89WTPM\r\n\x1a"
	version    = 1
	headerSize = 48
	entrySize  = 12
)

var (
	order      = binary.LittleEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)

	errForeign = errors.New("not a wtpm checkpoint")
)

func checksum(data []byte) uint32 { return crc32.Checksum(data, castagnoli) }

// header is the start of the file, without the magic number and its own checksum.
type header struct {
	version                    uint32
	fileSize, metaSize, chunks uint64
	metaSum, indexSum          uint32
}

func (h header) encode() []byte {
	b := order.AppendUint32([]byte(magic), h.version)
	b = order.AppendUint64(b, h.fileSize)
	b = order.AppendUint64(b, h.metaSize)
	b = order.AppendUint64(b, h.chunks)
	b = order.AppendUint32(b, h.metaSum)
	b = order.AppendUint32(b, h.indexSum)
	return order.AppendUint32(b, checksum(b))
}

// decodeHeader reads the first bytes of a file of the given size. The lengths in the
// header it returns fit within that file.
func decodeHeader(b []byte, size uint64) (header, error) {
	switch {
	case len(b) == 0:
		return header{}, errors.New("the file is empty")
	case !strings.HasPrefix(magic, string(b[:min(len(b), len(magic))])):
		return header{}, errForeign
	case len(b) < headerSize:
		return header{}, errors.New("cut short within its header")
	case checksum(b[:44]) != order.Uint32(b[44:]):
		return header{}, errChecksum("the header")
	}
	h := header{
		version:  order.Uint32(b[8:]),
		fileSize: order.Uint64(b[12:]),
		metaSize: order.Uint64(b[20:]),
		chunks:   order.Uint64(b[28:]),
		metaSum:  order.Uint32(b[36:]),
		indexSum: order.Uint32(b[40:]),
	}
	return h, h.check(size)
}

func (h header) check(size uint64) error {
	switch {
	case h.version > version:
		return fmt.Errorf("written by a newer wtpm, in format version %d; this one reads version %d", h.version, version)
	case size < h.fileSize:
		return fmt.Errorf("cut short: %d of %d bytes", size, h.fileSize)
	case size > h.fileSize:
		return fmt.Errorf("damaged: %d bytes long, but written with %d", size, h.fileSize)
	case h.version == 0, h.metaSize > size-headerSize, h.chunks > (size-headerSize-h.metaSize)/entrySize:
		return errors.New("damaged: the header is inconsistent")
	}
	return nil
}

func errChecksum(part string) error { return fmt.Errorf("damaged: %s fails its checksum", part) }

// extent locates a chunk in the file.
type extent struct {
	offset int64
	size   int
	sum    uint32
}

func encodeIndex(chunks []extent) []byte {
	b := make([]byte, 0, len(chunks)*entrySize)
	for _, c := range chunks {
		b = order.AppendUint32(order.AppendUint64(b, uint64(c.size)), c.sum)
	}
	return b
}

// decodeIndex returns chunks that exactly fill the file from offset to end.
func decodeIndex(b []byte, offset, end uint64) ([]extent, error) {
	errMisfit := errors.New("damaged: the index does not match the length of the file")
	chunks := make([]extent, len(b)/entrySize)
	for i := range chunks {
		entry := b[i*entrySize:]
		size := order.Uint64(entry)
		if size > end-offset {
			return nil, errMisfit
		}
		chunks[i] = extent{int64(offset), int(size), order.Uint32(entry[8:])}
		offset += size
	}
	if offset != end {
		return nil, errMisfit
	}
	return chunks, nil
}
