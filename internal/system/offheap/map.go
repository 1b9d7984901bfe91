package offheap

import (
	"cmp"
	"os"
	"slices"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/wtpm-fci/wtpm/internal/system/toll"
)

const (
	hugePage = 2 << 20
	// From this size on, huge pages save more in faults and TLB misses than they waste.
	smallestHuge = 2 * hugePage
)

// smallestSharedHuge is smallestHuge for an array that all workers use. One clears a whole huge page
// while others wait for it, so there must be one for each.
func (l *Ledger) smallestSharedHuge() int {
	if pool := l.root().Pool; pool != nil {
		return max(smallestHuge, pool.Workers()*hugePage)
	}
	return smallestHuge
}

// mapZeros returns whole pages for size bytes, or nil. With huge, they are huge ones as far
// as they fill those.
func mapZeros(size int, huge bool) []byte {
	length, margin := roundUp(size, os.Getpagesize()), 0
	if huge {
		margin = hugePage
	}
	toll.Pay()
	base, err := unix.MmapPtr(-1, 0, nil, uintptr(length+margin), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return nil
	}
	mapping := unsafe.Slice((*byte)(base), length+margin)
	if !huge {
		return mapping
	}
	start := int(-uintptr(base) % hugePage)
	if start > 0 {
		unmap(mapping[:start])
	}
	unmap(mapping[start+length:])
	useHugePages(mapping[start:][:length&^(hugePage-1)])
	return mapping[start:][:length]
}

// unmap takes neighbours in one call. It and discard can only fail by leaving memory in place.
func unmap(mappings ...[]byte) {
	start := func(mapping []byte) uintptr { return uintptr(unsafe.Pointer(&mapping[0])) }
	slices.SortFunc(mappings, func(a, b []byte) int { return cmp.Compare(start(a), start(b)) })
	for len(mappings) > 0 {
		first, length := mappings[0], uintptr(0)
		for ; len(mappings) > 0 && start(mappings[0]) == start(first)+length; mappings = mappings[1:] {
			length += uintptr(len(mappings[0]))
		}
		toll.Pay()
		_ = unix.MunmapPtr(unsafe.Pointer(&first[0]), length)
	}
}

// forbid makes any access to the pages fault.
func forbid(pages []byte) { _ = unix.Mprotect(pages, unix.PROT_NONE) }
