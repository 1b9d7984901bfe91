package buckets

import (
	"slices"
	"testing"

	"github.com/wtpm-fci/wtpm/parallel"
)

func TestRecordsStandByBucketAndThenInTheOrderOfTheTasks(t *testing.T) {
	const tasks, each, count = 7, 100, 40
	pool := parallel.NewPool(parallel.Config{Workers: 3})
	defer pool.Close()
	bucketOf := func(record int) int { return record * record % count }
	s := Count(pool, nil, tasks, count, func(_, task int, put func(int, int)) {
		for record := task * each; record < (task+1)*each; record++ {
			put(bucketOf(record), record)
		}
	})
	defer s.Free()
	got, want := make([]int, s.Before(count)), make([]int, tasks*each)
	s.Fill(0, 15, got)
	s.Fill(15, count, got[s.Before(15):])
	for i := range want {
		want[i] = i
	}
	if slices.SortStableFunc(want, func(a, b int) int { return bucketOf(a) - bucketOf(b) }); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
