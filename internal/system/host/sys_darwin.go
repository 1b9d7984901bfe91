package host

import "golang.org/x/sys/unix"

func physicalMemory() int64 {
	size, _ := unix.SysctlUint64("hw.memsize") // every release has it
	return int64(size)
}

func rusagePeak() int64 {
	var usage unix.Rusage
	_ = unix.Getrusage(unix.RUSAGE_SELF, &usage) // fails only on a bad pointer
	return usage.Maxrss                          // in bytes, unlike Linux
}
