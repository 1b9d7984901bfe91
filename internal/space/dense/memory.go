package dense

import (
	"github.com/wtpm-fci/wtpm/internal/numeric/davidson"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
)

const (
	// Spare vectors let a sweep improve several columns, which share their basis. Those that fit
	// in ampleBytes are not grudged. Longer ones get leanSpare, or one for each column.
	ampleBytes = 32 << 20
	leanSpare  = 2 * davidson.FewestSpare
	// What a block or a member takes in lists and indexes.
	bytesPerBlock = 256
)

// sizes knows the memory of a space's parts.
type sizes struct {
	rows, blocks, workers int
	mirrored              bool
}

// vector returns the bytes of a packed one.
func (m sizes) vector() int64 {
	if m.mirrored {
		return offheap.Size[float64](padded((m.rows + m.blocks) / 2))
	}
	return offheap.Size[float64](padded(m.rows))
}

// basis returns the bytes of so many vectors in a basis.
func (m sizes) basis(vectors int) int64 {
	return 2*int64(vectors)*m.vector() + int64(m.workers)*davidson.WorkerBytes(vectors)
}

// copy returns the bytes of X while it is made. The arrays of a product take turns with it.
func (m sizes) copy(columns int) int64 {
	return offheap.Size[float64](padded(m.rows)*(1+columns)) + m.vector() + bytesPerBlock*int64(m.blocks)/2
}

// least returns the bytes without which a space of so many columns cannot sweep.
func (m sizes) least(columns int) int64 {
	return bytesPerBlock*int64(m.blocks)/2 + m.vector() + m.basis(columns+davidson.FewestSpare) + m.copy(columns)
}

// widening returns what so many more columns add to an idle space, with the room to sweep.
func (s *complete[K]) widening(columns int) int64 {
	bytes := s.basis(columns+davidson.FewestSpare) + s.copy(len(s.columns)+columns)
	if len(s.columns) > 0 {
		bytes -= s.copy(len(s.columns))
	}
	return bytes
}

func (s *complete[K]) Affords(columns int) bool {
	room := s.env.Budget.Room()
	for _, c := range s.classes {
		room += 2 * int64(c.Spare()) * s.vector()
	}
	return s.widening(columns) <= room
}

// giveSpare takes the spare vectors from the other class, and gives one as many as pay and fit.
func (s *complete[K]) giveSpare(c *class) error {
	if c.Spare() > 0 {
		return nil
	}
	for _, other := range s.classes {
		other.SetSpare(0)
	}
	p, room := len(c.Values), s.env.Budget.Room()
	spare := max(min(int(ampleBytes/2/s.vector()), davidson.FewestSpare*(p+1)), leanSpare, p)
	for spare > davidson.FewestSpare && s.basis(spare) > room {
		spare--
	}
	if s.basis(spare) > room+s.basis(0) {
		return space.ErrMemory
	}
	c.SetSpare(spare)
	return nil
}

// account keeps the memory for X set aside, so that the states can always be read.
func (s *complete[K]) account() {
	var bytes int64
	if len(s.columns) > 0 && s.x == nil {
		bytes = s.copy(len(s.columns)) - offheap.Size[float64](2*len(s.arrays[0]))
	}
	s.env.Budget.SetAside(bytes - s.setAside)
	s.setAside = bytes
}

func (s *complete[K]) freeX() {
	if s.x != nil {
		s.x.Free()
		s.x = nil
		s.account()
	}
}

func (s *complete[K]) takeArrays() {
	for i := range s.arrays {
		if s.arrays[i] == nil {
			s.arrays[i] = offheap.Shared[float64](s.memory(), padded(s.rows))
		}
	}
}

func (s *complete[K]) freeArrays() {
	for i := range s.arrays {
		offheap.Free(s.memory(), s.arrays[i])
		s.arrays[i] = nil
	}
	s.account()
}
