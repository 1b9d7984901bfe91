package restart

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"math"

	"github.com/wtpm-fci/wtpm/parallel"
)

// Digest hashes n lists of numbers, each of which fill gives with their positions.
// Zeros do not count. It is the SHA-256 of the lists' own, each taken over
// little-endian pairs of position and value.
//
// Values are rounded to 36 bits, so that integrals that were computed (a frozen core,
// plane waves) hash alike on machines that round differently, as a rule.
func Digest(pool *parallel.Pool, n int, fill func(worker, list int, add func(position int, value float64))) string {
	const dropped = 16
	sums := make([]byte, n*sha256.Size)
	buffers := make([][]byte, pool.Workers())
	pool.Run(n, func(worker, list int) {
		hash, buffer := sha256.New(), buffers[worker][:0]
		fill(worker, list, func(position int, value float64) {
			if value == 0 {
				return
			}
			buffer = binary.LittleEndian.AppendUint64(buffer, uint64(position))
			buffer = binary.LittleEndian.AppendUint64(buffer, (math.Float64bits(value)+1<<(dropped-1))>>dropped)
			if len(buffer) >= 1<<14 {
				hash.Write(buffer)
				buffer = buffer[:0]
			}
		})
		hash.Write(buffer)
		copy(sums[list*sha256.Size:], hash.Sum(nil))
		buffers[worker] = buffer
	})
	total := sha256.Sum256(sums)
	return hex.EncodeToString(total[:])
}
