// Package budget keeps the resident memory of a run under a cap.
package budget

import (
	"cmp"
	"fmt"
	"runtime/debug"

	"github.com/dustin/go-humanize"

	"github.com/wtpm-fci/wtpm/internal/system/host"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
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
	team         *ranks.Team
	limit, slack int64
	aside        int64
	outside      int64 // the most that was seen resident outside the ledger
	addresses    addressSpace
	waived       bool
	expected     int64
	apart        bool // the process is not its business
	fewest       int  // workers that Staff has had to make do with
}

// New returns a budget for a cap in bytes. Zero selects most of what the machine
// or the cgroup allows.
func New(limit int64, workers int) *Budget {
	if limit == 0 {
		limit = host.AvailableMemory()
	}
	b := &Budget{limit: limit, fewest: workers}
	b.obey(host.Mappable)
	b.slack = slack + b.Limit()/256 + int64(workers)*slackPerWorker
	return b
}

// Employ gives the ledger its workers, and a share of the cap for its arenas.
func (b *Budget) Employ(pool *parallel.Pool) {
	b.Pool = pool
	b.slack += b.OpenArenas(pool.Workers(), b.Limit()/arenaShare)
}

// Apart returns a budget for a small task of a pool that another budget has staffed. It counts its own
// arrays alone, and so decides alike beside any others.
func (b *Budget) Apart(limit int64) *Budget {
	const arena = 8 << 20
	part := &Budget{limit: limit, fewest: 1, apart: true}
	part.Admit = b.Admit
	part.OpenArena(int(min(limit/4, arena)))
	return part
}

// Join makes Reserve and Fits answer for a whole team, all of whose ranks must then ask alike.
func (b *Budget) Join(team *ranks.Team) { b.team, b.Refused = team, team.Refused }

// Limit returns the cap, or what could be mapped at first if that is less.
func (b *Budget) Limit() int64 { return min(b.limit, cmp.Or(b.addresses.first, b.limit)) }

// SetAside keeps bytes out of Room for later use, or gives them back if negative.
func (b *Budget) SetAside(bytes int64) { b.aside += bytes }

// Room returns how many more bytes may be allocated. It can be negative. It differs from rank
// to rank, so a decision that it enters must be agreed.
func (b *Budget) Room() int64 { return min(b.underCap(), b.Mappable()) }

// Fits reports whether every rank has room for so many more bytes.
func (b *Budget) Fits(bytes int64) bool { return b.team.All(bytes <= b.Room()) }

func (b *Budget) underCap() int64 {
	b.Release()
	if !b.apart {
		b.outside = max(b.outside, host.ResidentBeside(b.Used()))
	}
	return b.limit - b.slack - b.aside - b.outside - b.Used()
}

// Remeasure forgets a passing use of the Go heap, if that takes a share of the cap worth having.
func (b *Budget) Remeasure() {
	if b.Room(); b.outside > b.limit/16 {
		debug.FreeOSMemory()
		b.outside = 0
	}
}

// Shortage is the error of Reserve.
type Shortage struct{ error }

// Waive makes Reserve succeed until restore is called. It is for what takes the place of as much that has been freed.
func (b *Budget) Waive() (restore func()) {
	b.waived = true
	return func() { b.waived = false }
}

// Expect has a refusal name so many bytes more, which the run will ask for next.
func (b *Budget) Expect(bytes int64) { b.expected = bytes }

// Reserve returns a Shortage that names the cap needed, unless every rank has room.
func (b *Budget) Reserve(bytes int64) error {
	if b.waived {
		return nil
	}
	if short := -b.team.Least(b.underCap() - bytes); short > 0 {
		short += b.expected
		needed := b.limit + short + short/4 + 4<<20 // the slack and the scratch space grow with the cap
		return Shortage{fmt.Errorf("the memory cap of %s is too small: starting needs at least %s", humanize.IBytes(uint64(b.limit)), humanize.IBytes(uint64(needed)))}
	}
	if short := -b.team.Least(b.Mappable() - bytes); short > 0 {
		return Shortage{fmt.Errorf("ulimit -v, ulimit -d or strict overcommit leaves too little memory: starting needs at least %s more", humanize.IBytes(uint64(short+short/2)))}
	}
	return nil
}

// Staff restricts a pool, until restore is called, to the workers that fit in some room at so
// many bytes each. One always works.
func (b *Budget) Staff(pool *parallel.Pool, room, each int64) (restore func()) {
	workers := int(min(max(room/max(each, 1), 1), int64(pool.Workers())))
	b.fewest = min(b.fewest, workers)
	return pool.Restrict(workers)
}

// FewestWorkers returns the least that Staff has allowed.
func (b *Budget) FewestWorkers() int { return b.fewest }
