package wtpm

import (
	"cmp"
	"fmt"
	"time"

	"github.com/wtpm-fci/wtpm/internal/system/host"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
)

func (r *run) note(text string) {
	r.result.Notes = append(r.result.Notes, text)
	if r.Note != nil {
		r.Note(text)
	}
}

// Between levels, the history gets at most one entry in this share of the time so far.
const historyResolution = 0.01

// report adds the solver's state to the history.
func (r *run) report(assessed bool) {
	r.deadline.Leave(r.exportTime())
	entry := Progress{Seconds: time.Since(host.Started()).Seconds()}
	if n := len(r.result.History); !assessed && n > 0 &&
		entry.Seconds-r.result.History[n-1].Seconds < max(0.02, historyResolution*time.Since(r.started).Seconds()) {
		return
	}
	entry.Determinants, entry.Variational = int64(r.solver.Rows()), r.solver.Bounds()
	if len(entry.Variational) < r.States {
		return
	}
	if entry.Variational = entry.Variational[:r.States]; assessed {
		if r.level != nil {
			r.level(r.solver.Estimates()[:r.States])
		}
		for k, state := range r.solver.Estimates()[:r.States] {
			entry.Variational[k] = state.Variational
			entry.Energy, entry.ErrorEstimate = append(entry.Energy, state.Energy), append(entry.ErrorEstimate, state.Error)
			if state.PT2 != nil && len(entry.PT2) == k {
				entry.PT2 = append(entry.PT2, *state.PT2)
			}
		}
		if r.batches() {
			entry.SecondsLeft = r.batched.SecondsLeft()
		}
		if len(entry.PT2) < r.States {
			entry.PT2 = nil
		}
	}
	r.result.History = append(r.result.History, entry)
	if r.Progress != nil {
		r.Progress(entry)
	}
}

// saveIfDue writes a checkpoint if its time has come or one was asked for. A failure,
// such as a full disk, does not end the run.
func (r *run) saveIfDue() {
	if r.Checkpoint == "" || r.lastSaved.IsZero() { // it may be the file that is still being loaded
		return
	}
	select {
	case _, open := <-r.CheckpointNow:
		if !open {
			r.CheckpointNow = nil
			return
		}
	default:
		if time.Since(r.lastSaved) < cmp.Or(r.CheckpointEvery, defaultCheckpointEvery) {
			return
		}
	}
	if err := r.save(); err != nil {
		text := fmt.Sprintf("%v; the run goes on, and any earlier checkpoint stands", err)
		if n := len(r.result.Notes); n == 0 || r.result.Notes[n-1] != text {
			r.note(text)
		}
	}
}

func (r *run) save() error {
	r.pool.Phase("checkpoint")
	defer func() { r.lastSaved = time.Now() }()
	defer r.pauseGrace()()
	var err error
	save := func() error { return r.budget.Catch(func() error { return r.batched.Save(r.Checkpoint) }) }
	r.pool.Uninterrupted(func() { err = r.team.Lead(save) })
	if offheap.Refused(err) {
		return fmt.Errorf("cannot write %s: %w", r.Checkpoint, err)
	}
	return err
}

// finish completes the result with the account of time and memory.
func (r *run) finish() *Result {
	if r.placement.err != nil {
		r.note(r.placement.err.Error())
	}
	if fewest := r.budget.FewestWorkers(); fewest < r.Threads {
		r.note(fmt.Sprintf("at times only %d of the %d threads worked, as memory was short", fewest, r.Threads))
	}
	for _, phase := range r.pool.Phases() {
		r.result.Phases = append(r.result.Phases, Phase(phase))
	}
	r.result.Seconds, r.result.PeakMemory = time.Since(r.started).Seconds(), host.PeakResident()
	return new(r.result)
}
