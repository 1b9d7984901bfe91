//go:build !checkmem

package offheap

const checking = false
