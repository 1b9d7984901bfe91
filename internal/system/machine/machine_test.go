package machine

import (
	"testing"

	"github.com/wtpm-fci/wtpm/internal/system/offheap"
)

var walks = []struct {
	name string
	run  func([]line) int
}{{"streaming", stream}, {"overlapped", overlap}, {"dependent", chase}}

func TestLoopsDoTheArithmeticThatIsCounted(t *testing.T) {
	for _, loop := range fmaLoops() {
		if got, want := loop.run(100, 3), float64(100*chains*loop.lanes*9); got != want {
			t.Errorf("%s: total %v, want %v", loop.name, got, want)
		}
	}
}

func TestWalksReadEveryLine(t *testing.T) {
	const n = 1 << 10
	lines := make([]line, n)
	link(lines)
	for _, walk := range walks {
		if got, want := walk.run(lines), n*(n-1)/2; got != want {
			t.Errorf("%s: sum %d, want %d", walk.name, got, want)
		}
	}
}

func BenchmarkFMA(b *testing.B) {
	const rounds = 1 << 16
	for _, loop := range fmaLoops() {
		b.Run("impl="+loop.name, func(b *testing.B) {
			for b.Loop() {
				loop.run(rounds, 0.5)
			}
			each := float64(b.Elapsed().Nanoseconds()) / float64(b.N*rounds*chains*loop.lanes)
			b.ReportMetric(each, "ns/element")
			b.ReportMetric(2/each, "GFLOP/s")
		})
	}
}

// BenchmarkMemory walks 1 GiB, far more than any cache, mapped as the solver's tables are.
func BenchmarkMemory(b *testing.B) {
	var memory offheap.Ledger
	defer memory.Close()
	lines := offheap.Make[line](&memory, 1<<24)
	link(lines)
	for _, walk := range walks {
		b.Run("access="+walk.name, func(b *testing.B) {
			b.SetBytes(offheap.Size[line](len(lines)))
			for b.Loop() {
				walk.run(lines)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(lines)), "ns/line")
		})
	}
}
