// Package overtime times the grace of a run that has been told to stop.
package overtime

import (
	"context"
	"sync"
	"time"
)

// Least is how long what a run cannot report without may go on after the stop. Tests raise it,
// so as not to depend on how fast the machine is.
var Least = 600 * time.Millisecond

// share is the part of the run that the grace lasts, if that is more.
const share = 0.005

// Grace is a context that ends when the time after the end of another is used up.
type Grace struct {
	context.Context
	end     context.CancelFunc
	unwatch func() bool

	mutex    sync.Mutex
	paused   bool
	left     time.Duration // negative until the other has ended
	timer    *time.Timer   // nil unless the grace is running
	deadline time.Time
}

// After returns the grace that follows the end of ctx.
func After(ctx context.Context) *Grace {
	g, started, least := &Grace{left: -1}, time.Now(), Least
	g.Context, g.end = context.WithCancel(context.WithoutCancel(ctx))
	g.unwatch = context.AfterFunc(ctx, func() {
		g.adjust(func() { g.left = max(least, time.Duration(share*float64(time.Since(started)))) })
	})
	return g
}

// adjust stops the clock, makes a change, and lets it run if it should.
func (g *Grace) adjust(change func()) {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	if g.timer != nil {
		g.timer.Stop()
		g.timer, g.left = nil, max(time.Until(g.deadline), 0)
	}
	if change(); g.left >= 0 && !g.paused {
		g.timer, g.deadline = time.AfterFunc(g.left, g.end), time.Now().Add(g.left)
	}
}

// Pause keeps the time until resume is called out of the grace.
func (g *Grace) Pause() (resume func()) {
	g.adjust(func() { g.paused = true })
	return func() { g.adjust(func() { g.paused = false }) }
}

// Close ends the grace.
func (g *Grace) Close() {
	g.unwatch()
	g.Pause()
	g.end()
}
