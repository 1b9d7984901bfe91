package sparsevec

import (
	"math/bits"
	"sync/atomic"

	"github.com/wtpm-fci/wtpm/internal/system/offheap"
)

// filter recognises, without a lock, most of the keys that have been met before. A place is
// written once, by the first key that needs it, so all cores can keep it in their caches.
// The commonest keys tend to come first.
type filter[K Key] []place[K]

type place[K Key] struct {
	state atomic.Uint32
	key   K
}

const (
	vacant = iota
	claimed
	filled

	placesTried = 8
)

// newFilter returns one with room for about so many keys.
func newFilter[K Key](memory *offheap.Ledger, keys int) filter[K] {
	return offheap.Resident[place[K]](memory, 2<<bits.Len(uint(keys)))
}

// met reports whether a key has surely been here before. A place that is being written may be
// for this very key, so the search ends there: copies would crowd other keys out.
func (f filter[K]) met(key K) bool {
	first := Hash(key) >> shiftFor(len(f))
	for i := range uint64(placesTried) {
		p := &f[(first+i)&uint64(len(f)-1)]
		if state := p.state.Load(); state != filled {
			if state == vacant && p.state.CompareAndSwap(vacant, claimed) {
				p.key = key
				p.state.Store(filled)
			}
			return false
		}
		if p.key == key {
			return true
		}
	}
	return false
}
