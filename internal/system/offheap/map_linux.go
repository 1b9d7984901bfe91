package offheap

import "golang.org/x/sys/unix"

// A kernel without transparent huge pages refuses, and small pages serve.
func useHugePages(pages []byte) { _ = unix.Madvise(pages, unix.MADV_HUGEPAGE) }

// populate spares a fault for each page. Before Linux 5.14 it fails, and the faults serve.
func populate(pages []byte) { _ = unix.Madvise(pages, unix.MADV_POPULATE_WRITE) }

func discard(pages []byte) { _ = unix.Madvise(pages, unix.MADV_DONTNEED) }
