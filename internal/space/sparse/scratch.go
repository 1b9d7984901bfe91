package sparse

import "github.com/wtpm-fci/wtpm/internal/system/offheap"

// A worker's scratch space grows with the strings of X, and that of many workers can be several
// times X itself. So rows come first: a plan keeps only this share of the cap for it, and
// sweeps do with the workers that fit.
const scratchShare = 8

// scratchEach bounds a worker's scratch space, which all spaces share.
func (f *Family[K]) scratchEach() (bytes int64) {
	for _, s := range f.members {
		bytes = max(bytes, s.workerScratch)
	}
	return bytes
}

func (f *Family[K]) plannedScratch() int64 {
	return max(f.env.Budget.Limit()/scratchShare, f.scratchEach())
}

// multiplying runs work on as many workers as have room for their scratch space.
func (s *selected[K]) multiplying(work func() error) error {
	room := func() int64 { return (s.room() + s.scratch) / 16 * 15 } // the rest is for checkpoints
	if each := s.scratchEach(); room() < each*int64(s.env.Pool.Workers()) {
		s.operator.FreeScratch()
		defer s.env.Budget.Staff(s.env.Pool, room(), each)()
	}
	err := work()
	if offheap.Refused(err) { // which has left it in disorder
		s.operator.FreeScratch()
	}
	return err
}
