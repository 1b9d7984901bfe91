package ranks

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// The topics of meetings. Ranks that come with different ones disband.
const (
	topicLeaving = iota
	topicWorkers
	topicText
	topicTrial
	topicNumber
	topicProgress
	topicResults
	topicRecords

	topicBits = 8 // those above may tell one meeting of a topic from another
)

// reason is why a rank leaves.
type reason struct {
	gravity byte
	text    string
}

const (
	finished = iota
	stopped
	refused
	failed
)

// meet comes before every exchange, and returns a value of each rank. All meetings have one form,
// so a rank can leave at any of them. It returns nil if this rank is alone, or is from now on.
func (t *Team) meet(topic, value uint64) []uint64 {
	if t.Together() && (t.watched.Err() != nil || t.own.gravity != finished) {
		t.Leave(nil)
	}
	return t.attend(topic, value)
}

func (t *Team) attend(topic, value uint64) []uint64 {
	if !t.Together() {
		return nil
	}
	words, values := t.gatherEqual(topic, value), make([]uint64, t.size)
	inStep := words != nil
	for r := 0; r < t.size && inStep; r++ {
		values[r], inStep = words[2*r+1], words[2*r] == topic
	}
	if inStep && topic != topicLeaving {
		return values
	}
	t.disband(inStep)
	return nil
}

// disband has the ranks tell each other why, and ends the context of all that are not to go on.
func (t *Team) disband(inStep bool) {
	for r, text := range t.gatherTexts(string(t.own.gravity) + t.own.text) {
		if text[0] > t.verdict.gravity {
			t.verdict = reason{text[0], fmt.Sprintf("rank %d %s", r, text[1:])}
		}
	}
	if !inStep && t.verdict.gravity == finished {
		t.verdict = reason{failed, "the ranks have fallen out of step; give all of them the same flags"}
	}
	if t.together = false; t.verdict.gravity != finished || !t.Leads() {
		t.cancel()
	}
}

// gather reports whether it has succeeded. If not, this rank is alone.
func (t *Team) gather(words []uint64, counts []int) bool {
	if !t.together {
		return false
	}
	began := time.Now()
	if err := t.Work.Gather(t.pulse.alive, words, counts); err != nil {
		t.pulse.lose(err)
		t.together, t.verdict = false, reason{failed, lost(context.Cause(t.pulse.alive)).Error()}
		return false
	}
	t.account.Exchanges++
	t.account.Waiting += time.Since(began).Seconds()
	for _, count := range counts {
		t.account.Bytes += 8 * int64(count)
	}
	return true
}

// gatherEqual returns the words of all ranks, which each give as many, or nil.
func (t *Team) gatherEqual(own ...uint64) []uint64 {
	words := make([]uint64, t.size*len(own))
	copy(words[t.rank*len(own):], own)
	if !t.gather(words, slices.Repeat([]int{len(own)}, t.size)) {
		return nil
	}
	return words
}

// gatherTexts returns that of each rank, cut to a length that any message fits, or nil.
func (t *Team) gatherTexts(own string) (texts []string) {
	const most = 2048
	bytes, words := make([]byte, most), make([]uint64, most/8)
	words[0] = uint64(copy(bytes[8:], own))
	_, _ = binary.Decode(bytes[8:], binary.LittleEndian, words[1:]) // the lengths match
	for words := range slices.Chunk(t.gatherEqual(words...), len(words)) {
		_, _ = binary.Encode(bytes, binary.LittleEndian, words[1:])
		texts = append(texts, string(bytes[:words[0]]))
	}
	return texts
}

// tell returns a text of each rank, or nil if this one is alone.
func (t *Team) tell(text string) []string {
	if t.meet(topicText, 0) == nil {
		return nil
	}
	return t.gatherTexts(text)
}

// blame keeps the gravest reason to leave, and has the other ranks hurry to their next meeting.
func (t *Team) blame(gravity byte, err error) {
	if t.Together() && gravity > t.own.gravity {
		t.own = reason{gravity, strings.ToValidUTF8(fmt.Sprintf("on %s: %v", t.Host, err), "")}
		t.pulse.raise(alarm)
	}
}

// Refused tells that this rank was refused memory. It has given up some work that the others have
// not, so the team disbands at its next meeting.
func (t *Team) Refused(err error) { t.blame(refused, err) }

// Leave disbands the team, with the error that has ended this rank's part, if any.
func (t *Team) Leave(err error) {
	switch {
	case !t.Together():
		return
	case err != nil && !errors.Is(err, context.Canceled) && !errors.Is(err, context.DeadlineExceeded):
		t.blame(failed, err)
	case err != nil || t.watched.Err() != nil:
		t.blame(stopped, err)
	}
	t.attend(topicLeaving, 0)
}

// Withdraw leaves the rest of the run to the leader, with a note that says why. All ranks call it.
func (t *Team) Withdraw(why string) {
	if t.Together() {
		t.note(fmt.Sprintf("%s, so from here on only one of the %d ranks works", why, t.size))
		t.Leave(nil)
	}
}

// Failure returns the error that has disbanded the team, unless this rank has one of its own.
func (t *Team) Failure() error { return t.because(failed) }

// Refusal is Failure for a want of memory.
func (t *Team) Refusal() error { return t.because(refused) }

func (t *Team) because(gravity byte) error {
	if t == nil || t.verdict.gravity != gravity || t.own.gravity == failed {
		return nil
	}
	return errors.New(t.verdict.text)
}
