// Package host tells how much memory and how many CPUs the process has and may have.
package host

import (
	"bytes"
	"os"
	"runtime"
	"runtime/metrics"
	"strconv"
	"strings"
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

// Restart makes Started return the present, for a process that takes one task after
// another. It may be called only between tasks.
func Restart() { started = time.Now() }

// statm stays open for Resident. It is nil without /proc, and then reads nothing.
var statm = sync.OnceValue(func() *os.File {
	file, _ := os.Open("/proc/self/statm")
	return file
})

// Resident returns the resident size of the process in bytes, at a cost of one system call.
// Without /proc, as on macOS, it leaves out what has been mapped off the Go heap.
func Resident() int64 { return ResidentBeside(0) }

// ResidentBeside returns the resident size less the given bytes, which are mapped off the Go heap.
func ResidentBeside(offHeap int64) int64 { return residentBeside(statm(), offHeap) }

func residentBeside(statm *os.File, offHeap int64) int64 {
	var buffer [64]byte
	n, _ := statm.ReadAt(buffer[:], 0)
	_, tail, _ := bytes.Cut(buffer[:n], []byte(" ")) // pages mapped, pages resident, ...
	resident, _, _ := bytes.Cut(tail, []byte(" "))
	if pages, err := strconv.ParseInt(string(resident), 10, 64); err == nil {
		return pages*int64(os.Getpagesize()) - offHeap
	}
	// All that getrusage tells is the peak, but the runtime knows what it holds itself.
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return programSize + int64(samples[0].Value.Uint64()-samples[1].Value.Uint64())
}

// programSize allows for the pages of the executable and of the system's libraries.
const programSize = 16 << 20

// PeakResident returns the largest resident size of the process so far, in bytes.
func PeakResident() int64 {
	// On Linux getrusage would include the peak of a parent that forked us.
	if size, ok := self().field(statusFile, "VmHWM"); ok {
		return size
	}
	return rusagePeak()
}

// AvailableMemory returns the default cap on the resident size, in bytes: most of
// what the machine, its memory nodes, the cgroups and the resource limits let the process reach
// now, with what it already holds. It is never zero.
func AvailableMemory() int64 { return ShareOfMemory(1) }

// ShareOfMemory is AvailableMemory for one of so many processes that start together on the host.
func ShareOfMemory(sharers int) int64 {
	return max(1, int64(capShare*float64(self().memoryRoom(physicalMemory(), sharers))))
}

// AllowedCPUs describes the mask of the process. It is empty where the system does not tell.
func AllowedCPUs() string {
	_, tail, _ := strings.Cut(self().text(statusFile), "Cpus_allowed_list:")
	list, _, _ := strings.Cut(tail, "\n")
	return strings.TrimSpace(list)
}

// Mappable returns how many more bytes the process may map, touched or not, under ulimit -v,
// ulimit -d and strict overcommit. It is not ok if none of these is in force.
func Mappable() (bytes int64, ok bool) { return self().mappable() }

// CPUs returns how many CPUs the process can keep busy: those of the mask it
// inherited, or fewer under a cgroup's quota.
func CPUs() int { return self().cpus(runtime.NumCPU()) }
