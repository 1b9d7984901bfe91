package host

import (
	"io/fs"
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

// memoryRoom returns the largest resident size that no limit forbids.
func (s system) memoryRoom(physical int64) int64 {
	resident, _ := s.field(statusFile, "VmRSS")
	room := physical - physical/4 // leaves the system a share where it does not say what is free
	if free, ok := s.field("proc/meminfo", "MemAvailable"); ok {
		room = free + resident
	}
	// Each limit is shared with a use that is not our resident memory.
	obey := func(limit, used int64) { room = min(room, limit-max(0, used-resident)) }

	for _, group := range s.cgroups("memory") {
		if limit, used, ok := s.cgroupMemory(group); ok {
			obey(limit, used)
		}
	}
	for rlimit, use := range map[string]string{"Max address space": "VmSize", "Max data size": "VmData"} {
		if limit, ok := s.field("proc/self/limits", rlimit); ok {
			mapped, _ := s.field(statusFile, use)
			obey(limit, mapped)
		}
	}
	return max(room, 0)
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
