//go:build !amd64 || noasm

package prefetch

// Lines does nothing where there is no instruction for it.
func Lines([]Address) {}
