package host

import (
	"io/fs"
	"math"
	"strconv"
	"strings"
)

const statusFile = "proc/self/status"

// system reads Linux's /proc and /sys below a root. A file that is missing or
// cannot be read sets no limit.
type system struct {
	root  fs.FS
	texts map[string]string
}

// newSystem returns one that reads each file once: the kernel takes long to write some.
func newSystem(root fs.FS) system { return system{root, map[string]string{}} }

func (s system) text(name string) string {
	if _, known := s.texts[name]; !known {
		data, _ := fs.ReadFile(s.root, name)
		s.texts[name] = string(data)
	}
	return s.texts[name]
}

// number reads the number that a file starts with. It is not ok for "max" or -1.
func (s system) number(name string) (n int64, ok bool) { return leadingNumber(s.text(name)) }

// field reads the number from a file's line "key: 12 kB" or "key 12288".
func (s system) field(name, key string) (n int64, ok bool) {
	for line := range strings.Lines(s.text(name)) {
		if tail, found := strings.CutPrefix(line, key); found && strings.IndexAny(tail, ": \t") == 0 {
			return leadingNumber(tail[1:])
		}
	}
	return 0, false
}

func leadingNumber(text string) (n int64, ok bool) {
	words := strings.Fields(text)
	if len(words) == 0 {
		return 0, false
	}
	n, err := strconv.ParseInt(words[0], 10, 64)
	if err != nil || n < 0 {
		return 0, false
	}
	if len(words) > 1 && words[1] == "kB" {
		n <<= 10
	}
	return n, true
}

// memoryRoom returns the largest resident size that no limit forbids, if so many processes
// share the machine and the cgroups evenly.
func (s system) memoryRoom(physical int64, sharers int) int64 {
	resident, _ := s.field(statusFile, "VmRSS")
	room := physical - physical/4 // leaves the system a share where it does not say what is free
	if free, ok := s.field("proc/meminfo", "MemAvailable"); ok {
		room = free + resident
	}
	for _, group := range s.cgroups("memory") {
		if limit, used, ok := s.cgroupMemory(group); ok {
			room = min(room, limit-max(0, used-resident)) // others may share the group
		}
	}
	room /= int64(sharers)
	if free, ok := s.nodeRoom(); ok {
		room = min(room, free+resident)
	}
	if mappable, ok := s.mappable(); ok {
		room = min(room, mappable+resident)
	}
	return max(room, 0)
}

// mappable returns how many more bytes may be mapped, touched or not. It is not ok if nothing limits that.
func (s system) mappable() (room int64, ok bool) {
	room = math.MaxInt64
	for rlimit, use := range map[string]string{"Max address space": "VmSize", "Max data size": "VmData"} {
		if limit, found := s.field("proc/self/limits", rlimit); found {
			mapped, _ := s.field(statusFile, use)
			room, ok = min(room, limit-mapped), true
		}
	}
	const strictOvercommit = 2
	if mode, _ := s.number("proc/sys/vm/overcommit_memory"); mode == strictOvercommit {
		limit, found := s.field("proc/meminfo", "CommitLimit")
		committed, _ := s.field("proc/meminfo", "Committed_AS")
		forRoot, _ := s.number("proc/sys/vm/admin_reserve_kbytes")
		forRecovery, _ := s.number("proc/sys/vm/user_reserve_kbytes")
		if found {
			room, ok = min(room, limit-committed-(forRoot+forRecovery)<<10), true
		}
	}
	return room, ok
}

// cpus lowers the count to the least cgroup quota, rounded up.
func (s system) cpus(count int) int {
	for _, group := range s.cgroups("cpu") {
		if quota, period := s.cgroupQuota(group); quota > 0 && period > 0 {
			count = min(count, int((quota+period-1)/period))
		}
	}
	return count
}
