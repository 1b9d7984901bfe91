package ranks

import (
	"math"
	"slices"
	"sync/atomic"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/internal/numeric/share"
	"github.com/wtpm-fci/wtpm/parallel"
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
func (t *Team) Crowd() int {
	const most = 512
	if !t.Together() {
		return 0
	}
	return min(int(floats.Sum(t.workers)), most)
}

// deal returns the tasks of each rank, and when the last would finish. Each task in turn goes to
// the rank that would finish it first.
func deal(tasks []int, costs, speeds []float64) (hands [][]int, end float64) {
	hands, loads := make([][]int, len(speeds)), make([]float64, len(speeds))
	for _, task := range tasks {
		best := 0
		for r := range loads {
			if (loads[r]+costs[task])*speeds[best] < (loads[best]+costs[task])*speeds[r] {
				best = r
			}
		}
		hands[best], loads[best] = append(hands[best], task), loads[best]+costs[task]
		end = max(end, loads[best]/speeds[best])
	}
	return hands, end
}

// dealIfItPays returns nil if the exchange of so many words would cost more than dividing the tasks saves.
func (t *Team) dealIfItPays(costs []float64, words int) [][]int {
	if !t.Together() {
		return nil
	}
	tasks := make([]int, len(costs))
	for i := range tasks {
		tasks[i] = i
	}
	hands, end := deal(tasks, costs, t.workers)
	if !t.Eager && end+3*t.network.meeting+float64(words)*t.network.word >= floats.Sum(costs)/slices.Min(t.workers) {
		return nil
	}
	return hands
}

// Hand returns this rank's share of some items that all ranks number alike: all of them, unless dividing
// their work, in about nanoseconds, saves more than the exchange of so many words costs.
func (t *Team) Hand(work float64, words int) share.Share {
	if !t.Together() || t.dealIfItPays(slices.Repeat([]float64{work / float64(t.size)}, t.size), words) == nil {
		return share.All
	}
	return share.Share{Index: t.rank, Of: t.size}
}

// share runs this rank's hand, and changes the hands into those that the ranks have played.
//
// Neither the costs nor the speeds of the ranks are known well. So as soon as one has finished,
// all meet, and what is left is dealt again by the speeds that they have shown.
func (t *Team) share(pool *parallel.Pool, hands [][]int, costs []float64, task func(worker, index int)) {
	played := t.playUntilAwaited(pool, hands[t.rank], task)
	progress := t.meet(topicProgress, uint64(played))
	if progress == nil {
		t.play(pool, hands[t.rank][played:], task)
		return
	}
	var rest []int
	speeds := slices.Repeat([]float64{1}, t.size)
	for r, played := range progress {
		rest, hands[r] = append(rest, hands[r][played:]...), hands[r][:played]
		for _, i := range hands[r] {
			speeds[r] += costs[i]
		}
	}
	slices.Sort(rest)
	more, _ := deal(rest, costs, speeds)
	t.play(pool, more[t.rank], task)
	for r := range hands {
		hands[r] = append(hands[r], more[r]...)
	}
}

// play runs the tasks of a hand.
func (t *Team) play(pool *parallel.Pool, hand []int, task func(worker, index int)) {
	began := time.Now()
	pool.Run(len(hand), func(worker, i int) { task(worker, hand[i]) })
	t.account.Divided += time.Since(began).Seconds()
}

// playUntilAwaited runs them in order until another rank has finished its own, and returns how many.
func (t *Team) playUntilAwaited(pool *parallel.Pool, hand []int, task func(worker, index int)) int {
	const betweenLooks = 100 * time.Microsecond
	var played atomic.Int64
	var stop atomic.Bool
	began, nextLook := time.Now(), betweenLooks
	pool.Run(len(hand), func(worker, _ int) {
		if stop.Load() {
			return
		}
		task(worker, hand[played.Add(1)-1])
		if worker == 0 && time.Since(began) > nextLook {
			stop.Store(t.Work.Awaited())
			nextLook = time.Since(began) + betweenLooks
		}
	})
	t.account.Divided += time.Since(began).Seconds()
	return int(played.Load())
}
