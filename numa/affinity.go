package numa

import (
	"fmt"
	"runtime"
)

// inherited is the CPU mask of the process, read before any thread is pinned.
// It is empty where the system has none or will not tell, and then nothing is placed.
var inherited, _ = threadCPUs()

// Pin locks the calling goroutine to its thread and confines that thread to one
// CPU, until the same goroutine calls unpin. If the kernel refuses, nothing has
// changed and unpin does nothing.
func Pin(cpu int) (unpin func(), err error) { return Confine([]int{cpu}) }

// Confine is Pin for a set of CPUs, among which the thread may move.
func Confine(cpus []int) (unpin func(), err error) {
	runtime.LockOSThread()
	before, err := threadCPUs()
	if err == nil {
		err = setThreadCPUs(cpus)
	}
	if err != nil {
		runtime.UnlockOSThread()
		return func() {}, fmt.Errorf("cannot pin a thread to CPUs %v: %w", cpus, err)
	}
	return func() {
		// A thread that stays confined must not go on to serve other goroutines.
		if setThreadCPUs(before) == nil {
			runtime.UnlockOSThread()
		}
	}, nil
}
