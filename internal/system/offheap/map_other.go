//go:build !linux

package offheap

func useHugePages([]byte) {}

func populate([]byte) {}
