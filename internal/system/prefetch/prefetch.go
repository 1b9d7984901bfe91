// Package prefetch asks the processor for memory ahead of its use, so that the
// cache misses of many table look-ups overlap. It never changes a result.
package prefetch

import "unsafe"

// Address names a place in memory. It keeps nothing alive and is never read
// through, so a stale one is harmless.
type Address uintptr

// Of returns the address of a value.
func Of[T any](value *T) Address { return Address(unsafe.Pointer(value)) }
