package main

import (
	"context"
	"os"
	"os/signal"
	"sync/atomic"
	"syscall"
	"time"
)

// echoTime is how long a repeated signal is taken for the same request. Wrappers
// such as timeout signal both the process and its group.
const echoTime = 500 * time.Millisecond

// stopping is what a run is doing that a second signal must respect.
type stopping struct {
	saving atomic.Bool            // a stop writes a checkpoint
	giveUp atomic.Pointer[func()] // ends the writing of the other files
}

// exporting is that of a rig.
func (s *stopping) exporting(giveUp func()) (done func()) {
	s.giveUp.Store(&giveUp)
	return func() { s.giveUp.Store(nil) }
}

// watchSignals returns a context that SIGINT, SIGTERM and SIGHUP cancel, and a
// function that ends the watch. A second SIGINT or SIGTERM ends the process.
// Once saving is set SIGTERM does not: a scheduler sends one as its warning and another at the limit.
// While files are written after the checkpoint, a second SIGINT only gives those up.
// A write to a closed pipe becomes an error, so that it cannot cost a checkpoint.
func watchSignals(run *stopping) (context.Context, func()) {
	watched := []os.Signal{syscall.SIGINT, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as under nohup
		watched = append(watched, syscall.SIGHUP)
	}
	ctx, cancel := context.WithCancel(context.Background())
	var first time.Time
	releaseStops := onSignal(func(s os.Signal) {
		switch {
		case first.IsZero():
			first = time.Now()
			cancel()
		case s == syscall.SIGHUP, s == syscall.SIGTERM && run.saving.Load():
		case time.Since(first) > echoTime:
			if giveUp := run.giveUp.Swap(nil); giveUp != nil && s == syscall.SIGINT {
				first = time.Now()
				(*giveUp)()
				return
			}
			os.Exit(128 + int(s.(syscall.Signal)))
		}
	}, watched...)
	releasePipe := onSignal(func(os.Signal) {}, syscall.SIGPIPE)
	return ctx, func() {
		releaseStops()
		releasePipe()
		cancel()
	}
}

// onSignal calls handle for each of the signals that arrives, one at a time,
// until the returned function is called.
func onSignal(handle func(os.Signal), signals ...os.Signal) (release func()) {
	arrived, done := make(chan os.Signal, 1), make(chan struct{})
	signal.Notify(arrived, signals...)
	go func() {
		defer close(done)
		for s := range arrived {
			handle(s)
		}
	}()
	return func() {
		signal.Stop(arrived)
		close(arrived)
		<-done
	}
}
