package parallel

import (
	"context"
	"errors"
)

// watch is a call of Interruptible in progress.
type watch struct {
	ctx   context.Context
	outer *watch
}

// interruption is the panic by which work is given up.
type interruption struct {
	watch *watch
	cause error
}

func (i interruption) Error() string { return i.cause.Error() }

// Interruptible calls work, and gives it up once ctx has ended: no loop begins another task,
// and work unwinds as in a panic. The error is then that of ctx. So work needs no checks of
// its own, but what it has half done must be fit to be thrown away.
//
// Calls may be nested, and then the end of an outer context gives up the inner work too.
func (p *Pool) Interruptible(ctx context.Context, work func() error) (err error) {
	own := &watch{ctx, p.loop.watch}
	p.loop.watch = own
	defer func() {
		p.loop.watch = own.outer
		if failure := recover(); failure != nil {
			var stop interruption
			if err, _ = failure.(error); !errors.As(err, &stop) || stop.watch != own {
				panic(failure)
			}
			err = stop.cause
		}
	}()
	return work()
}

// Uninterrupted calls work, which no call of Interruptible around it gives up.
func (p *Pool) Uninterrupted(work func()) {
	defer func(outer *watch) { p.loop.watch = outer }(p.loop.watch)
	p.loop.watch = nil
	work()
}

// Poll lets Interruptible give up its work at this place. Every task begins with it; a long
// one may call it again, and so may the goroutine that runs the pool.
func (p *Pool) Poll() {
	for w := p.loop.watch; w != nil; w = w.outer {
		if err := w.ctx.Err(); err != nil {
			panic(interruption{w, err})
		}
	}
}
