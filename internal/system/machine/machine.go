// Package machine holds loops that run at the limits of one core: of its arithmetic,
// and of its way to main memory. Their benchmarks are the yardstick for the kernels'.
package machine

import "math"

// chains is the number of independent sums: enough to hide the latency of two FMA units.
const chains = 12

// fmaLoop adds x·x to each of chains·lanes sums, in every round, and returns their total.
type fmaLoop struct {
	name  string
	lanes int
	run   func(rounds int, x float64) float64
}

var portable = fmaLoop{"go", 1, func(rounds int, x float64) float64 {
	var a, b, c, d, e, f, g, h, i, j, k, l float64
	a, b, c, d, e, f = 1, 2, 3, 4, 5, 6 // distinct, or the compiler would merge the chains
	g, h, i, j, k, l = -a, -b, -c, -d, -e, -f
	for range rounds {
		a, b, c, d = math.FMA(x, x, a), math.FMA(x, x, b), math.FMA(x, x, c), math.FMA(x, x, d)
		e, f, g, h = math.FMA(x, x, e), math.FMA(x, x, f), math.FMA(x, x, g), math.FMA(x, x, h)
		i, j, k, l = math.FMA(x, x, i), math.FMA(x, x, j), math.FMA(x, x, k), math.FMA(x, x, l)
	}
	return a + b + c + d + e + f + g + h + i + j + k + l
}}

// line is one cache line.
type line struct {
	next int
	_    [7]int64
}

// after returns the successor of i in a cycle through all n lines, a power of two. It
// is a linear congruential generator of full period, which no prefetcher follows.
func after(i, n int) int { return (i*0x5851f42d4c957f2d + 0x14057b7ef767814f) & (n - 1) }

// link makes every line name its successor.
func link(lines []line) {
	for i := range lines {
		lines[i].next = after(i, len(lines))
	}
}

// The three walks read every line once, and return the sum of what they read.

// stream reads in order.
func stream(lines []line) (sum int) {
	for i := range lines {
		sum += lines[i].next
	}
	return sum
}

// overlap computes each address, so that many misses are under way at once.
func overlap(lines []line) (sum int) {
	for i, left := 0, len(lines); left > 0; i, left = after(i, len(lines)), left-1 {
		sum += lines[i].next
	}
	return sum
}

// chase takes each address from the last line, so that every miss is waited for.
func chase(lines []line) (sum int) {
	i := 0
	for range lines {
		i = lines[i].next
		sum += i
	}
	return sum
}
