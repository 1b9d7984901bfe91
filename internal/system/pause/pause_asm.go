//go:build (amd64 || arm64) && !noasm

// Package pause lets a thread that polls leave its core to the sibling thread.
package pause

// Briefly idles for about a microsecond at most.
func Briefly()
