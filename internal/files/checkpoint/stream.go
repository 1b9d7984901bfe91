package checkpoint

import (
	"sync/atomic"

	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
)

// stream calls transfer for each chunk in parallel, with the worker's buffer cut to
// the chunk's size. It begins no more chunks after an error, and returns the first.
func stream(pool *parallel.Pool, memory *offheap.Ledger, chunks []extent, transfer func(worker, i int, buffer []byte) error) error {
	largest := 0
	for _, c := range chunks {
		largest = max(largest, c.size)
	}
	buffers := make([][]byte, pool.Workers())
	defer func() {
		for worker, buffer := range buffers {
			offheap.Free(memory.Of(worker), buffer)
		}
	}()
	var failure atomic.Pointer[error]
	pool.Run(len(chunks), func(worker, i int) {
		if failure.Load() != nil {
			return
		}
		if buffers[worker] == nil {
			buffers[worker] = offheap.Make[byte](memory.Of(worker), largest)
		}
		size := chunks[i].size
		if err := transfer(worker, i, buffers[worker][:size:size]); err != nil {
			failure.CompareAndSwap(nil, new(err))
		}
	})
	if err := failure.Load(); err != nil {
		return *err
	}
	return nil
}
