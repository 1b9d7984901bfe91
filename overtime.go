package wtpm

import (
	"context"
	"sync"
	"time"
)

// Once a run is told to stop, what it cannot report without may go on for this long, or for
// this share of the run if that is more.
var (
	leastGrace = 750 * time.Millisecond
	graceShare = 0.005
)

// overtime is a context that ends when the grace after the end of another is used up.
type overtime struct {
	context.Context
	end     context.CancelFunc
	unwatch func() bool

	mutex    sync.Mutex
	paused   bool
	left     time.Duration // negative until the other has ended
	timer    *time.Timer   // nil unless the grace is running
	deadline time.Time
}

func newOvertime(ctx context.Context) *overtime {
	o, started, least := &overtime{left: -1}, time.Now(), leastGrace
	o.Context, o.end = context.WithCancel(context.WithoutCancel(ctx))
	o.unwatch = context.AfterFunc(ctx, func() {
		o.adjust(func() { o.left = max(least, time.Duration(graceShare*float64(time.Since(started)))) })
	})
	return o
}

// adjust stops the clock, makes a change, and lets it run if it should.
func (o *overtime) adjust(change func()) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if o.timer != nil {
		o.timer.Stop()
		o.timer, o.left = nil, max(time.Until(o.deadline), 0)
	}
	if change(); o.left >= 0 && !o.paused {
		o.timer, o.deadline = time.AfterFunc(o.left, o.end), time.Now().Add(o.left)
	}
}

// pause keeps the time until resume is called out of the grace.
func (o *overtime) pause() (resume func()) {
	o.adjust(func() { o.paused = true })
	return func() { o.adjust(func() { o.paused = false }) }
}

func (o *overtime) close() {
	o.unwatch()
	o.pause()
	o.end()
}
