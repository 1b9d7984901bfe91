// Package toll counts what workers pay for sharing: locks, atomic counters and system calls.
//
// Each is cheap on two cores and dear on a hundred, where no test runs. So the solver takes
// them from here, and a test holds their number against the work done.
package toll

import (
	"sync"
	"sync/atomic"
)

var paid atomic.Pointer[atomic.Int64] // nil unless Count is under way

// Count returns the tolls that the whole process pays during some work.
func Count(work func()) int64 {
	count := new(atomic.Int64)
	paid.Store(count)
	defer paid.Store(nil)
	work()
	return count.Load()
}

// Pay tells of one.
func Pay() {
	if count := paid.Load(); count != nil {
		count.Add(1)
	}
}

// Mutex is a sync.Mutex that pays.
type Mutex struct{ sync.Mutex }

// Lock takes the lock.
func (m *Mutex) Lock() {
	Pay()
	m.Mutex.Lock()
}

// Counter is an atomic.Int64 that pays.
type Counter struct{ atomic.Int64 }

// Add returns the new value.
func (c *Counter) Add(delta int64) int64 {
	Pay()
	return c.Int64.Add(delta)
}
