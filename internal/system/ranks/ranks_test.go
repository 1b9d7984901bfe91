package ranks_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wtpm-fci/wtpm/internal/numeric/tally"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
	"github.com/wtpm-fci/wtpm/internal/testing/ranktest"
	"github.com/wtpm-fci/wtpm/parallel"
)

// member is one rank, which has one worker more than the rank before.
type member struct {
	*ranks.Team
	ctx  context.Context
	rank int
	pool *parallel.Pool
}

func onRanks(t *testing.T, size int, body func(member)) {
	onChangedRanks(t, size, func(*ranks.Config) {}, body)
}

func onChangedRanks(t *testing.T, size int, change func(*ranks.Config), body func(member)) {
	ranktest.Each(size, func(rank int, config ranks.Config) {
		change(&config)
		ctx, team := ranks.Join(t.Context(), config)
		pool := parallel.NewPool(parallel.Config{Workers: 1 + rank})
		defer pool.Close()
		team.Employ(ctx, pool.Workers(), func(string) {})
		body(member{team, ctx, rank, pool})
		if err := team.Close(); err != nil {
			t.Error(err)
		}
	})
}

func equalCost(int) int { return 1000 }

// term spans so many magnitudes that any other order of additions would show.
func term(task, column int) float64 {
	return math.Sin(float64(task*31+column)) * math.Pow(10, float64((task*7+column)%40))
}

// sum runs tasks that each also set a result of their own length, and checks both.
func (m member) sum(t *testing.T, tasks, width int) (own int) {
	add := func(_, task int, partial []float64) {
		for j := 0; j < width; j += 1 + width/50 {
			partial[j] += term(task, j)
		}
	}
	want, got, results := make([]float64, width), make([]float64, width), make([][]float64, tasks)
	parallel.Sum(m.pool, tasks, want, add)
	for task := range results {
		results[task] = make([]float64, task%5*300)
	}
	var ran atomic.Int64
	m.Sum(m.pool, ranks.Loop{Tasks: tasks, Cost: equalCost, Result: func(task int) []float64 { return results[task] }}, got,
		func(worker, task int, partial []float64) {
			ran.Add(1)
			add(worker, task, partial)
			for j := range results[task] {
				results[task][j] = float64(task<<16 + j)
			}
		})
	if !slices.Equal(got, want) {
		t.Errorf("rank %d: the sum of %d tasks of width %d differs from that of one process", m.rank, tasks, width)
	}
	for task, result := range results {
		for j, value := range result {
			if value != float64(task<<16+j) {
				t.Errorf("rank %d has %v at place %d of task %d", m.rank, value, j, task)
				break
			}
		}
	}
	return int(ran.Load())
}

func TestSumsHaveTheBitsOfOneProcess(t *testing.T) {
	onRanks(t, 3, func(m member) {
		for _, shape := range [][2]int{{0, 3}, {1, 1}, {2, 70}, {9, tally.Budget / 2}, {20, tally.Budget / 7}} {
			m.sum(t, shape[0], shape[1])
		}
		m.sum(t, 120, 9)
	})
}

// deaf is a link on which every rank plays the hand that it was first dealt.
type deaf struct{ ranks.Link }

func (deaf) Awaited() bool { return false }

func TestTotalsHaveEveryTaskOnceAndEachRankKeepsItsShare(t *testing.T) {
	const tasks, width = 60, 7
	onRanks(t, 3, func(m member) {
		var shares [2][tasks]bool
		for round := range shares {
			sums := make([]int64, width)
			m.Total(m.pool, ranks.Loop{Tasks: tasks, Cost: equalCost}, sums, func(tasks func()) { tasks() }, func(_, task int) {
				shares[round][task] = true
				atomic.AddInt64(&sums[task%width], -1<<task)
			})
			for j := range sums {
				want := int64(0)
				for task := j; task < tasks; task += width {
					want -= 1 << task
				}
				if got := sums[j]; got != want {
					t.Errorf("rank %d: total %d is %x, want %x", m.rank, j, got, want)
				}
			}
		}
		if shares[0] != shares[1] || !slices.Contains(shares[0][:], false) {
			t.Errorf("rank %d did the tasks %v, and then %v", m.rank, shares[0], shares[1])
		}
	})
}

func TestTasksAreDealtByCostAndWorkers(t *testing.T) {
	costs := []int{60, 30, 30, 20, 20, 10, 10}
	onChangedRanks(t, 2, func(c *ranks.Config) { c.Work = deaf{c.Work} }, func(m member) {
		var load atomic.Int64
		m.Run(m.pool, ranks.Loop{Tasks: len(costs), Cost: func(task int) int { return costs[task] }}, func(_, task int) { load.Add(int64(costs[task])) })
		if want := int64(60 * m.pool.Workers()); load.Load() != want {
			t.Errorf("rank %d has a load of %d, want %d", m.rank, load.Load(), want)
		}
	})
}

func TestASlowRankIsRelieved(t *testing.T) {
	var ran [2]atomic.Int64
	onRanks(t, 2, func(m member) {
		m.Run(m.pool, ranks.Loop{Tasks: 90, Cost: equalCost}, func(int, int) {
			for slow := m.rank == 0; slow; slow = !m.Work.Awaited() {
				time.Sleep(time.Millisecond)
			}
			ran[m.rank].Add(1)
		})
	})
	if slow, fast := ran[0].Load(), ran[1].Load(); slow != 1 || fast != 89 {
		t.Errorf("a rank that took as long for one task as the other for 60 ran %d, and the other %d", slow, fast)
	}
}

func TestOnlyLoopsThatPayAreDivided(t *testing.T) {
	onChangedRanks(t, 2, func(c *ranks.Config) { c.Eager = false }, func(m member) {
		for _, cost := range []int{0, int(time.Hour)} {
			if divided := m.Run(m.pool, ranks.Loop{Tasks: 10, Cost: func(int) int { return cost }}, func(int, int) {}); divided != (cost > 0) {
				t.Errorf("tasks that cost %d are divided: %v", cost, divided)
			}
		}
	})
}

func TestMergeBringsEveryRecordOnce(t *testing.T) {
	lengths := []int{2500, 0, 333}
	onRanks(t, 3, func(m member) {
		var seen [3][2500]atomic.Int32
		whole := m.Merge(m.pool, ranks.List{
			Records: lengths[m.rank], Width: 3,
			Write: func(first int, words []uint64) {
				for i := range len(words) / 3 {
					words[3*i], words[3*i+2] = uint64(m.rank), uint64(first+i)
				}
			},
			Read: func(_, _ int, words []uint64) {
				for record := range slices.Chunk(words, 3) {
					seen[record[0]][record[2]].Add(1)
				}
			},
		})
		for from := range seen {
			for i := range seen[from] {
				if count := seen[from][i].Load(); !whole || count > 1 || count == 1 != (from != m.rank && i < lengths[from]) {
					t.Errorf("rank %d has read record %d of rank %d %d times", m.rank, i, from, count)
					return
				}
			}
		}
	})
}

func TestAgreements(t *testing.T) {
	onRanks(t, 3, func(m member) {
		if least := m.Least([]int64{1 << 41, 1<<40 + 1, 1 << 42}[m.rank]); least != 1<<40+1 {
			t.Errorf("the least is %d", least)
		}
		if least := m.Least(int64(-m.rank)); least != -2 {
			t.Errorf("the least is %d", least)
		}
		if !m.All(true) || m.All(m.rank != 1) || m.Leaders(0.5+float64(m.rank)) != 0.5 {
			t.Errorf("rank %d disagrees", m.rank)
		}
		if err := m.Lead(func() error { m.sum(t, 5, 1); return errors.ErrUnsupported }); err != nil != (m.rank == 0) {
			t.Errorf("rank %d has %v from the leader's work", m.rank, err)
		}
		if m.Match("text", "alike"); !m.Together() || m.ctx.Err() != nil {
			t.Errorf("the team has disbanded: %v", m.Failure())
		}
	})
}

func TestRanksKnowWhoSharesTheirHost(t *testing.T) {
	ranktest.Each(4, func(rank int, config ranks.Config) {
		config.Host, config.CPUs = "aaab"[rank:][:1], "0010"[rank:][:1]
		_, team := ranks.Join(t.Context(), config)
		if host, cpus := team.Sharing(); host != []int{3, 3, 3, 1}[rank] || cpus != []int{2, 2, 1, 1}[rank] || team.Close() != nil {
			t.Errorf("rank %d shares its host among %d, and its CPUs among %d", rank, host, cpus)
		}
	})
}

func TestTheLeaderFinishesALoopThatAnotherRankLeaves(t *testing.T) {
	for name, c := range map[string]struct {
		leave            func(member)
		failure, refusal string
	}{
		"stop":    {func(m member) { m.Leave(context.Canceled) }, "", ""},
		"error":   {func(m member) { m.Leave(errors.New("no such file")) }, "rank 2 on here: no such file", ""},
		"refusal": {func(m member) { m.Refused(errors.New("no memory")); m.All(true) }, "", "rank 2 on here: no memory"},
		"astray":  {func(m member) { m.All(true) }, "out of step", ""},
	} {
		onRanks(t, 3, func(m member) {
			if m.sum(t, 10, 2); m.rank == 2 {
				c.leave(m)
				return
			}
			says := func(err error, want string) bool {
				return err == nil && want == "" || err != nil && want != "" && strings.Contains(err.Error(), want)
			}
			if own := m.sum(t, 10, 2); own != 10 || m.ctx.Err() == nil || !says(m.Failure(), c.failure) || !says(m.Refusal(), c.refusal) {
				t.Errorf("%s: rank %d ran %d tasks, and has %v, %v and %v", name, m.rank, own, m.ctx.Err(), m.Failure(), m.Refusal())
			}
		})
	}
}

func TestThePulseReachesRanksAtWork(t *testing.T) {
	answered := make(chan struct{})
	ranktest.Each(3, func(rank int, config ranks.Config) {
		config.Beat = 20 * time.Millisecond
		signalled, signal := context.WithCancel(t.Context())
		defer signal()
		ctx, team := ranks.Join(signalled, config)
		ask := team.Relay(func() { close(answered) }) // by the leader alone, and once
		if team.Withdraw("dense"); rank == 2 {
			ask()
			<-answered
			signal()
		} else if rank == 0 {
			<-ctx.Done()
			<-answered
		}
		if err := errors.Join(team.Failure(), team.Close()); err != nil {
			t.Error(err)
		}
	})
}

// mortal is a link that falls silent, as that of a killed rank does.
type mortal struct {
	ranks.Link
	dead *atomic.Bool
}

func (m mortal) Gather(ctx context.Context, words []uint64, counts []int) error {
	if m.dead.Load() {
		return errors.New("killed")
	}
	return m.Link.Gather(ctx, words, counts)
}

func TestADeadRankLeavesNobodyHanging(t *testing.T) {
	ranktest.Each(3, func(rank int, config ranks.Config) {
		var dead atomic.Bool
		config.Work, config.Pulse, config.Beat = mortal{config.Work, &dead}, mortal{config.Pulse, &dead}, time.Millisecond
		ctx, team := ranks.Join(t.Context(), config)
		dead.Store(rank == 1)
		team.All(true)
		if err := team.Failure(); err == nil || !strings.Contains(err.Error(), "contact with another rank is lost") || ctx.Err() == nil || team.Close() == nil {
			t.Errorf("rank %d ends with %v", rank, err)
		}
	})
}

// hung is a link that stops answering, as that of a stopped rank does.
type hung struct {
	ranks.Link
	stopped *atomic.Bool
}

func (h hung) Gather(ctx context.Context, words []uint64, counts []int) error {
	if h.stopped.Load() {
		<-ctx.Done()
		return ctx.Err()
	}
	return h.Link.Gather(ctx, words, counts)
}

func TestSurvivorsOutlastTheLeadersCheckpoint(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var saved atomic.Bool
		start := time.Now()
		ranktest.Each(3, func(rank int, config ranks.Config) {
			var stopped atomic.Bool
			config.Work, config.Pulse = hung{config.Work, &stopped}, hung{config.Pulse, &stopped}
			ctx, team := ranks.Join(t.Context(), config)
			limited, cancel := context.WithTimeout(ctx, 2*time.Second)
			defer cancel()
			team.Employ(limited, 1, func(string) {})
			stopped.Store(rank == 2)
			if team.All(true); rank == 0 {
				if waited := time.Since(start); waited > 10*time.Second {
					t.Errorf("a hung rank has stretched a limit of 2 s to %v", waited)
				}
				time.Sleep(time.Hour)
				saved.Store(true)
			}
			if err := team.Close(); err == nil || !saved.Load() {
				t.Errorf("rank %d ends with %v, and the checkpoint is whole: %v", rank, err, saved.Load())
			}
		})
	})
}
