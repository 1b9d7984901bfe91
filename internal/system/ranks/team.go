// Package ranks lets several processes share one run.
//
// Every rank runs the same program on the same data. A heavy loop is divided among them, and
// each then gets the results of the others (divide.go), so the bits are those of one process.
// What may differ between ranks, such as a clock or the free memory, is agreed before it
// decides anything (agree.go).
//
// Nothing is agreed about work that is given up. A rank that is told to stop, is refused memory
// or fails just says so at its next meeting, whichever that is, and the team is then disbanded.
// The leader, rank 0, ends the run as one process would, and what the others go on to do
// is thrown away. So no method fails: a rank that is left alone does all the work itself.
//
// A nil *Team is a single process. Only the goroutine that runs the solver may use a team.
package ranks

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/wtpm-fci/wtpm/internal/numeric/tally"
)

// Link joins the ranks. All make the same calls in the same order.
type Link interface {
	Rank() int
	Size() int
	// Gather cuts words into a slot for each rank, of which rank r has filled the first counts[r],
	// and copies those to all the others. It gives up when ctx ends. After an error it is not
	// called again.
	Gather(ctx context.Context, words []uint64, counts []int) error
	// Awaited reports whether another rank is known to have begun the next Gather.
	Awaited() bool
	// Sign sends the others a sign that the leader lives, also after an error. Signed takes one if it has come.
	Sign()
	Signed() bool
}

// Config is what a rank brings to a team.
type Config struct {
	// Work and Pulse are two links between the same ranks, which are used at the same time.
	Work, Pulse Link
	// Build must be the same for all ranks.
	Build string
	// Host and CPUs name where the rank runs.
	Host, CPUs string

	// The rest is for tests. Zero selects what suits a real network.
	Slot  int           // the words that a rank sends at once
	Beat  time.Duration // of the pulse
	Eager bool          // divide every loop, whether that pays or not
}

// Team is one rank's view of all.
type Team struct {
	Config
	rank, size int
	together   bool            // until it is disbanded
	hidden     bool            // within Lead
	watched    context.Context // its end disbands the team
	cancel     context.CancelFunc
	pulse      *pulse
	note       func(string)

	own     reason // why this rank cannot go on
	verdict reason // the gravest of all ranks, once they have disbanded

	neighbours, rivals int
	workers            []float64 // by rank
	network            network
	buffer             []uint64 // a slot for each rank
	tally              tally.Tally
	account            Account
}

// Account is what dividing the work has taken of one rank.
type Account struct {
	Ranks int `json:"count"`
	// Exchanges counts the collective calls, and Bytes what all ranks have put into them.
	Exchanges int64 `json:"exchanges"`
	Bytes     int64 `json:"bytes"`
	// Divided is the time on this rank's share of the loops, and Waiting that in exchanges.
	Divided float64 `json:"divided_seconds"`
	Waiting float64 `json:"waiting_seconds"`
}

// Join makes a team. The context that it returns ends once that of any rank has.
// Every rank must call Close.
func Join(ctx context.Context, config Config) (context.Context, *Team) {
	t := &Team{Config: config, rank: config.Work.Rank(), size: config.Work.Size(), together: true, note: func(string) {}}
	t.Slot = cmp.Or(t.Slot, max(1<<19/t.size, 1<<15))
	t.buffer, t.account.Ranks = make([]uint64, t.size*t.Slot), t.size
	t.watched, t.cancel = context.WithCancel(ctx)
	t.pulse = startPulse(ctx, config.Pulse, config.Beat, t.cancel)
	t.Match("build of the program", config.Build)
	t.neighbours, t.rivals = t.countAlike(config.Host), t.countAlike(config.Host+" "+config.CPUs)
	t.measureNetwork()
	return t.watched, t
}

// countAlike returns how many ranks, with this one, give the same text.
func (t *Team) countAlike(text string) int {
	texts := t.tell(text)
	return max(len(slices.DeleteFunc(slices.Clone(texts), func(other string) bool { return other != texts[t.rank] })), 1)
}

// Sharing returns how many ranks have this one's host, and how many of those its very CPUs.
func (t *Team) Sharing() (host, cpus int) {
	if t == nil {
		return 1, 1
	}
	return t.neighbours, t.rivals
}

// Employ gives the team a run: its context, which may end sooner than that of Join, the number
// of this rank's workers, and a place for remarks.
func (t *Team) Employ(ctx context.Context, workers int, note func(string)) {
	if t != nil {
		t.watched, t.note = ctx, note
		t.pulse.run.Store(&ctx)
		for _, count := range t.meet(topicWorkers, uint64(workers)) {
			t.workers = append(t.workers, float64(count))
		}
	}
}

// Together reports whether other ranks share the work.
func (t *Team) Together() bool { return t != nil && t.together && !t.hidden }

// Leads reports whether this is the rank that writes files and reports.
func (t *Team) Leads() bool { return t == nil || t.rank == 0 }

// Lead has the leader do some work alone, which must leave the shared data as they are. The
// others do not wait for it.
func (t *Team) Lead(work func() error) error {
	if !t.Leads() {
		return nil
	}
	if t.Together() {
		t.hidden = true
		defer func() { t.hidden = false }()
	}
	return work()
}

// Account returns the figures so far, or nil for a single process.
func (t *Team) Account() *Account {
	if t == nil {
		return nil
	}
	return new(t.account)
}

// Close leaves the team, and waits for all the others to close. It returns an error if the links
// have failed, and so cannot be closed in turn.
func (t *Team) Close() error {
	if t == nil {
		return nil
	}
	t.Leave(nil)
	defer t.cancel()
	if err := t.pulse.stop(); err != nil {
		return lost(err)
	}
	return nil
}

func lost(cause error) error {
	return fmt.Errorf("contact with another rank is lost, which may have been killed: %w", cause)
}
