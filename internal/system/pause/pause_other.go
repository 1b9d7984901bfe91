//go:build !(amd64 || arm64) || noasm

// Package pause lets a thread that polls leave its core to the sibling thread.
package pause

// Briefly does nothing where there is no instruction for it.
func Briefly() {}
