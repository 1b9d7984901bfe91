//go:build !amd64 || noasm

package machine

func fmaLoops() []fmaLoop { return []fmaLoop{portable} }
