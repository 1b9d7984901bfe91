//go:build !(linux && cgo)

package main

func restrainLibc() {}
