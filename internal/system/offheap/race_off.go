//go:build !race

package offheap

const heapOnly = false
