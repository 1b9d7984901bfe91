// Package tracing lets a scaling study see the worker pool of a run, without a setting
// that every user would have to be promised.
package tracing

import (
	"context"

	"github.com/wtpm-fci/wtpm/parallel"
)

// Trace receives the pool of a run, which records the time of every task.
type Trace struct {
	Pool *parallel.Pool
}

type key struct{}

// With returns a context under which a run fills in trace.
func With(ctx context.Context, trace *Trace) context.Context {
	return context.WithValue(ctx, key{}, trace)
}

// From returns the trace that ctx asks for, or nil.
func From(ctx context.Context) *Trace {
	trace, _ := ctx.Value(key{}).(*Trace)
	return trace
}
