package post

import (
	"testing"

	"github.com/wtpm-fci/wtpm/internal/system/toll"
	"github.com/wtpm-fci/wtpm/parallel"
)

// The counts are plain, so the race detector sees it if a district is ever shared.
func TestEveryLetterArrivesOnceForFewLocks(t *testing.T) {
	const tasks, each, addresses = 40, 10_007, 1000
	pool := parallel.NewPool(parallel.Config{Workers: 4})
	defer pool.Close()
	office := New[int](pool, nil)
	defer office.Free()
	for range 2 {
		var got, want [addresses]int
		for i := range tasks * each {
			want[i*i%addresses]++
		}
		deliver := func(letters []int) {
			for _, address := range letters {
				got[address]++
			}
		}
		paid := toll.Count(func() {
			office.Carry(deliver, func() {
				pool.Run(tasks, func(worker, task int) {
					for i := task * each; i < (task+1)*each; i++ {
						office.Of(worker).Send(uint(i*i%addresses), i*i%addresses)
					}
				})
			})
		})
		if got != want || paid < tasks || paid > tasks*each/50 {
			t.Errorf("for %d tolls, the letters have all arrived: %v", paid, got == want)
		}
	}
}
