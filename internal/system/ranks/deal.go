package ranks

import (
	"math"
	"slices"
	"time"
)

// network is what exchanges cost, in nanoseconds. It decides which loops are divided, and so
// changes no result.
type network struct {
	meeting, word float64
}

// measureNetwork takes the fastest of a few trials on the leader.
func (t *Team) measureNetwork() {
	fastest := func(trials int, trial func()) float64 {
		least := math.Inf(1)
		for range trials {
			began := time.Now()
			trial()
			least = min(least, float64(time.Since(began)))
		}
		return t.Leaders(least)
	}
	t.network.meeting = fastest(8, func() { t.meet(topicTrial, 0) })
	t.network.word = fastest(3, func() { t.gather(t.buffer, slices.Repeat([]int{t.Slot}, t.size)) }) / float64(len(t.buffer))
	t.account = Account{Ranks: t.size}
}

// Crowd returns the number of workers for whom Sum keeps partials, beside those of the pool.
func (t *Team) Crowd() (workers int) {
	const most = 512
	if t.Together() {
		for _, count := range t.workers {
			workers += count
		}
	}
	return min(workers, most)
}

// deal returns the tasks of each rank, or nil if the exchange of so many words would cost more
// than dividing the loop saves. Each task in turn goes to the rank that would finish it first.
func (t *Team) deal(loop Loop, words int) [][]int {
	hands, loads, total := make([][]int, t.size), make([]float64, t.size), 0.0
	for task := range loop.Tasks {
		cost, best := float64(loop.Cost(task)), 0
		for r := range loads {
			if (loads[r]+cost)*float64(t.workers[best]) < (loads[best]+cost)*float64(t.workers[r]) {
				best = r
			}
		}
		hands[best], loads[best], total = append(hands[best], task), loads[best]+cost, total+cost
	}
	divided := 0.0
	for r, load := range loads {
		divided = max(divided, load/float64(t.workers[r]))
	}
	if !t.Eager && divided+2*t.network.meeting+float64(words)*t.network.word >= total/float64(slices.Min(t.workers)) {
		return nil
	}
	return hands
}
