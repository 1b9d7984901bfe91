package wtpm

import (
	"cmp"
	"fmt"

	"github.com/wtpm-fci/wtpm/internal/files/checkpoint"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
)

// forRank leaves the clock and the checkpoints to the leader.
func (s Settings) forRank(team *ranks.Team) Settings {
	if !team.Leads() {
		s.MaxTime, s.Checkpoint = 0, ""
	}
	return s
}

// compareInputs makes sure that all ranks have read the same, as each host may have its own disk.
func (r *run) compareInputs() error {
	if !r.team.Together() {
		return r.team.Failure()
	}
	r.team.Match("Hamiltonian, sector and states", fmt.Sprint(r.batched.Fingerprint()))
	if path := cmp.Or(r.Resume, r.StartFrom); path != "" {
		stamp, err := checkpoint.Stamp(path)
		if err != nil {
			return err
		}
		r.team.Match(path, stamp)
	}
	return r.team.Failure()
}

// withTeam ends the team's work, and returns the outcome of a run in the light of why it has ended.
// What another rank has met has only interrupted this one.
func (s Settings) withTeam(team *ranks.Team, result *Result, err error) (*Result, error) {
	if team.Leave(err); team.Failure() != nil {
		return nil, team.Failure()
	}
	if refusal := team.Refusal(); refusal != nil && result != nil && result.Status == Interrupted {
		result.Status, result.Notes = MemoryLimit, append(result.Notes, refusal.Error())
		if s.Note != nil {
			s.Note(refusal.Error())
		}
	}
	return result, err
}
