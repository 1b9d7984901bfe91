//go:build race

package offheap

// The race detector watches only the Go heap.
const heapOnly = true
