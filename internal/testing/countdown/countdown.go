// Package countdown stops work at a chosen place, however fast the machine is.
package countdown

import (
	"context"
	"sync/atomic"
)

// Context ends once it has been asked so many times.
type Context struct {
	context.Context
	Left atomic.Int64
}

// After returns a context that allows so many looks.
func After(looks int64) *Context {
	c := &Context{Context: context.Background()}
	c.Left.Store(looks)
	return c
}

// Err counts a look.
func (c *Context) Err() error {
	if c.Left.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}
