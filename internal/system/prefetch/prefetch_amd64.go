//go:build !noasm

package prefetch

// Lines starts to load the cache line at each address, and the line after it.
//
//go:noescape
func Lines(addresses []Address)
