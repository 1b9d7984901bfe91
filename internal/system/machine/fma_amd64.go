//go:build !noasm

package machine

import "github.com/klauspost/cpuid/v2"

// fmaLoops returns those that this CPU can run.
func fmaLoops() (loops []fmaLoop) {
	if cpuid.CPU.Supports(cpuid.AVX512F) {
		loops = append(loops, fmaLoop{"avx512", 8, func(rounds int, x float64) float64 { return 8 * fmaAVX512(rounds, x) }})
	}
	if cpuid.CPU.Supports(cpuid.AVX2, cpuid.FMA3) {
		loops = append(loops, fmaLoop{"avx2", 4, func(rounds int, x float64) float64 { return 4 * fmaAVX2(rounds, x) }})
	}
	return append(loops, portable)
}

// These return the total of one lane, and need at least one round.

func fmaAVX512(rounds int, x float64) float64
func fmaAVX2(rounds int, x float64) float64
