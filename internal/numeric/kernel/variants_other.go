//go:build !amd64 || noasm

package kernel

func variants() []variant { return []variant{portable} }
