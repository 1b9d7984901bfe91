// Package host tells how much memory and how many CPUs the process has and may have.
package host

import (
	"bytes"
	"os"
	"runtime"
	"strconv"
	"sync"
	"time"
)

// capShare is the part of the room that the default cap takes. The rest is for
// page tables, the file cache and the growth of other processes.
const capShare = 0.9

var started = time.Now()

func self() system { return newSystem(os.DirFS("/")) }

// Started returns the moment the program began, as seen while its packages are
// initialised. It carries a reading of the monotonic clock.
func Started() time.Time { return started }

// statm stays open for Resident. It is nil without /proc, and then reads nothing.
var statm = sync.OnceValue(func() *os.File {
	file, _ := os.Open("/proc/self/statm")
	return file
})

// Resident returns the resident size of the process in bytes, at a cost of one
// system call. Without /proc, as on macOS, it returns the peak, an upper bound.
func Resident() int64 {
	var buffer [64]byte
	n, _ := statm().ReadAt(buffer[:], 0)
	_, tail, _ := bytes.Cut(buffer[:n], []byte(" ")) // pages mapped, pages resident, ...
	resident, _, _ := bytes.Cut(tail, []byte(" "))
	if pages, err := strconv.ParseInt(string(resident), 10, 64); err == nil {
		return pages * int64(os.Getpagesize())
	}
	return rusagePeak()
}

// PeakResident returns the largest resident size of the process so far, in bytes.
func PeakResident() int64 {
	// On Linux getrusage would include the peak of a parent that forked us.
	if size, ok := self().field(statusFile, "VmHWM"); ok {
		return size
	}
	return rusagePeak()
}

// AvailableMemory returns the default cap on the resident size, in bytes: most of
// what the machine, the cgroups and the resource limits let the process reach now,
// with what it already holds. It is never zero.
func AvailableMemory() int64 {
	return max(1, int64(capShare*float64(self().memoryRoom(physicalMemory()))))
}

// CPUs returns how many CPUs the process can keep busy: those of the mask it
// inherited, or fewer under a cgroup's quota.
func CPUs() int { return self().cpus(runtime.NumCPU()) }
