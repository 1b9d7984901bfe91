//go:build checkmem

package offheap

// Every array is tracked, and misuse panics: see check.go.
const checking = true
