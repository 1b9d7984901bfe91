// Package budget keeps the resident memory of a run under a cap.
package budget

import (
	"fmt"
	"runtime/debug"

	"github.com/dustin/go-humanize"

	"github.com/wtpm-fci/wtpm/internal/system/host"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
)

// The Go heap, stacks and page rounding may grow by this much between two looks.
const (
	slack          = 8 << 20
	slackPerWorker = 256 << 10
)

const arenaShare = 64

// Budget is a cap and the ledger of what has been allocated under it.
type Budget struct {
	offheap.Ledger
	limit, slack int64
	outside      int64 // the most that was seen resident outside the ledger
}

// New returns a budget for a cap in bytes. Zero selects most of what the machine
// or the cgroup allows.
func New(limit int64, workers int) *Budget {
	if limit == 0 {
		limit = host.AvailableMemory()
	}
	return &Budget{limit: limit, slack: slack + limit/256 + int64(workers)*slackPerWorker}
}

// Employ gives the ledger its workers, and a share of the cap for its arenas.
func (b *Budget) Employ(pool *parallel.Pool) {
	b.Pool = pool
	b.slack += b.OpenArenas(pool.Workers(), b.limit/arenaShare)
}

// Limit returns the cap.
func (b *Budget) Limit() int64 { return b.limit }

// SetAside keeps bytes out of Room for later use, or gives them back if negative.
func (b *Budget) SetAside(bytes int64) { b.slack += bytes }

// Room returns how many more bytes may be allocated. It can be negative.
func (b *Budget) Room() int64 {
	b.Release()
	b.outside = max(b.outside, host.ResidentBeside(b.Used()))
	return b.limit - b.slack - b.outside - b.Used()
}

// Remeasure forgets a passing use of the Go heap, if that takes a share of the cap worth having.
func (b *Budget) Remeasure() {
	if b.Room(); b.outside > b.limit/16 {
		debug.FreeOSMemory()
		b.outside = 0
	}
}

// Reserve returns an error that names the cap needed, unless there is room.
func (b *Budget) Reserve(bytes int64) error {
	if short := bytes - b.Room(); short > 0 {
		needed := b.limit + short + short/4 + 4<<20 // the slack and the scratch space grow with the cap
		return fmt.Errorf("the memory cap of %s is too small: starting needs at least %s", humanize.IBytes(uint64(b.limit)), humanize.IBytes(uint64(needed)))
	}
	return nil
}
