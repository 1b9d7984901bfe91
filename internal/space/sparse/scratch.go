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

// productBytes returns the memory that a product of a sweep takes.
func (s *selected[K]) productBytes() int64 {
	if s.batch.Conjugated() {
		return s.operator.ProductBytes(1)
	}
	return s.operator.ProductBytes(s.batchShare())
}

// batchShare returns about the share of the rows that a plain batch has.
func (s *selected[K]) batchShare() float64 { return max(1/float64(1+s.x.Columns), 0.125) }

// kept returns the bytes that all operators hold for speed alone.
func (f *Family[K]) kept() (bytes int64) {
	for _, s := range f.members {
		bytes += s.operator.Kept()
	}
	return bytes
}

// shed frees those, before something takes the room that they count as.
func (f *Family[K]) shed() {
	for _, s := range f.members {
		if s.operator.Kept() > 0 {
			s.operator.Forget()
		}
	}
}

// multiplying runs work on as many workers as have room for their scratch space. The couplings
// get most of what is left.
func (s *selected[K]) multiplying(work func() error) error {
	roomNow := func() int64 { return (s.room()+s.scratch)/16*15 - s.productBytes() } // the rest is for checkpoints
	room, each := roomNow(), s.scratchEach()
	if room < each*int64(s.env.Pool.Workers()) {
		s.shed()
		s.operator.FreeScratch()
		room = roomNow()
		defer s.env.Budget.Staff(s.env.Pool, room, each)()
	}
	s.operator.Keep(max(room-each*int64(s.env.Pool.Workers())-s.kept(), 0) / 4 * 3)
	err := work()
	if offheap.Refused(err) { // which has left it in disorder
		s.operator.FreeScratch()
	}
	return err
}
