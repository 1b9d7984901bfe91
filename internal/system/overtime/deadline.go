package overtime

import (
	"context"
	"errors"
	"time"
)

// Deadline is a context that ends some time before a limit, which leaves that time for other work.
type Deadline struct {
	context.Context
	limit, at time.Time
	timer     *time.Timer
	end       context.CancelCauseFunc
}

// Within returns one that leaves no time yet. Its methods are for the goroutine that has made it.
func Within(ctx context.Context, limit time.Duration) *Deadline {
	d := &Deadline{limit: time.Now().Add(limit)}
	d.Context, d.end = context.WithCancelCause(ctx)
	d.at, d.timer = d.limit, time.AfterFunc(limit, func() { d.end(context.DeadlineExceeded) })
	return d
}

// Leave moves the end to so long before the limit. It may be called on nil.
func (d *Deadline) Leave(reserve time.Duration) {
	if d != nil {
		d.at = d.limit.Add(-reserve)
		d.timer.Reset(time.Until(d.at))
	}
}

// Deadline implements context.Context.
func (d *Deadline) Deadline() (time.Time, bool) {
	if outer, limited := d.Context.Deadline(); limited && outer.Before(d.at) {
		return outer, true
	}
	return d.at, true
}

// Err implements context.Context.
func (d *Deadline) Err() error {
	err := d.Context.Err()
	if err != nil && errors.Is(context.Cause(d.Context), context.DeadlineExceeded) {
		return context.DeadlineExceeded
	}
	return err
}

// Close ends it.
func (d *Deadline) Close() {
	d.timer.Stop()
	d.end(nil)
}
