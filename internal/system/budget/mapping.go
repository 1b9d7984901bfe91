package budget

import (
	"math"
	"sync"
)

// The Go heap takes address space in steps of 64 MiB, for a moment twice that, and ends the
// process if it gets none.
const mostHeadroom = 160 << 20

// addressSpace is a limit on what is mapped, touched or not, such as ulimit -v.
type addressSpace struct {
	left     func() (bytes int64, limited bool) // nil without a limit
	first    int64                              // what was left at first
	headroom int64                              // kept for the Go heap

	mutex  sync.Mutex
	credit int64 // may be mapped without another look, which is slow
}

// obey has the ledger stop short of a limit, if there is one.
func (b *Budget) obey(left func() (int64, bool)) {
	if bytes, limited := left(); limited {
		bytes = max(bytes, 1)
		b.addresses.left, b.addresses.first, b.addresses.headroom = left, bytes, min(mostHeadroom, bytes/3)
		b.Admit = b.addresses.admit
	}
}

func (a *addressSpace) room() int64 {
	if a.left != nil {
		if bytes, limited := a.left(); limited {
			return bytes - a.headroom
		}
	}
	return math.MaxInt64 / 2
}

func (a *addressSpace) admit(bytes int64) bool {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	if a.credit -= bytes; a.credit < 0 {
		a.credit = (a.room() - bytes) >> 4
	}
	return a.credit >= 0
}

// SpendHeadroom lets the ledger map all that the system allows, until restore is called. It
// is for the little that a run needs to save its states and describe them.
func (b *Budget) SpendHeadroom() (restore func()) {
	admit := b.Admit
	b.Admit = nil
	return func() { b.Admit = admit }
}

// Mappable returns how many more bytes may be allocated if they are never touched. It is
// at least Room, and vast unless the system limits what is mapped.
func (b *Budget) Mappable() int64 {
	b.Release()
	return b.addresses.room() - b.aside
}
