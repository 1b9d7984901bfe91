//go:build !linux

package offheap

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

func useHugePages([]byte) {}

func populate([]byte) {}

// discard maps fresh pages over the old ones, which mere advice would leave resident.
func discard(pages []byte) {
	_, _ = unix.MmapPtr(-1, 0, unsafe.Pointer(unsafe.SliceData(pages)), uintptr(len(pages)), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON|unix.MAP_FIXED)
}
