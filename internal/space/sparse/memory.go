package sparse

import (
	"math"
	"math/bits"

	"github.com/wtpm-fci/wtpm/internal/space/perturb"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
)

// What a row takes with its indexes, while rows are about as many as strings.
const startBytesPerRow = 2048

// matrixBytes returns the memory of a row of X itself.
func matrixBytes(columns int) float64 { return float64(8 + 8*columns) }

// Held implements space.Memory.
func (f *Family[K]) Held() int64 { return f.held }

// Roominess returns about how many times their rows the spaces have room for.
func (f *Family[K]) Roominess() float64 {
	held := max(f.held, 1)
	return float64(f.env.Team.Least(1 + f.room()/held))
}

// StartBytes implements space.Memory.
func (f *Family[K]) StartBytes(rows, columns int) int64 {
	return f.workerBytes(0, columns) + offheap.Size[float64](rows*2*columns) + startBytesPerRow*int64(rows)
}

// ResumeBytes implements space.Memory. It must be no more than affordableRows planned for,
// or a run could not go on under the cap that it had. A pass takes over the buffers of the sweeps.
func (f *Family[K]) ResumeBytes(held int64, rows, columns int) int64 {
	return held + f.workerBytes(rows, columns)
}

// accumulator returns how many rows of Y a worker may hold, and their memory, beside an
// X of the given shape. Only under a tight cap does that depend on the workers.
func (f *Family[K]) accumulator(rows, columns int) (most int, bytes int64) {
	each := (offheap.Size[K](1) + offheap.Size[float64](1+columns)) * 3 / 2
	most = 1 << bits.Len(uint(max(1<<16, rows>>11)))
	for most > 1<<12 && int64(most*f.env.Pool.Workers())*each > f.env.Budget.Limit()/8 {
		most /= 2
	}
	return most - 1, int64(most) * each
}

// workerBytes bounds the workers' own memory for an X of the given shape.
func (f *Family[K]) workerBytes(rows, columns int) int64 {
	_, bytes := f.accumulator(rows, columns)
	return int64(f.env.Pool.Workers()) * bytes
}

// lent returns the bytes that sweeps have given up, and will take again.
func (f *Family[K]) lent() int64 {
	bytes := f.scratch
	for _, s := range f.members {
		if s.mode != sweeping {
			bytes += s.buffers
		}
	}
	return bytes
}

// room returns how many more bytes may be taken, and kept during sweeps.
func (f *Family[K]) room() int64 { return f.env.Budget.Room() + f.kept() - f.lent() }

// needed returns the bytes of the spaces as if all swept, and none had conjugate directions or leading rows.
func (f *Family[K]) needed() int64 {
	bytes := f.env.Budget.Used() - f.kept() + f.lent() - f.baseline
	for _, s := range f.members {
		if s.batch.Conjugated() {
			bytes -= s.directions
		}
		if s.leading != nil {
			bytes -= s.leading.bytes + s.leading.operator.Kept()
		}
	}
	return bytes
}

func (s *selected[K]) Affords(columns int) bool {
	total := s.x.Columns + columns
	return s.env.Team.All(offheap.Size[float64](2*s.x.Rows()*total)+s.workerBytes(s.x.Rows(), total) < s.room())
}

func (s *selected[K]) AffordsRows(rows int) bool {
	return s.env.Team.All(startBytesPerRow*int64(rows) < s.room())
}

// affordableRows returns how many rows a space may add, so that the next level and
// the growth itself both fit.
//
// Everything but X is taken to grow in proportion to the rows. It
// grows more slowly, but its hash tables double in steps, hence the margin.
func (s *selected[K]) affordableRows() int {
	const margin = 1.3
	var all, stored float64
	for _, other := range s.members {
		all += float64(other.x.Rows())
		stored += float64(other.x.Rows()) * matrixBytes(other.x.Columns)
	}
	rows, columns := float64(s.x.Rows()), s.x.Columns
	room := float64(s.room())
	indexes := max(float64(s.needed())-stored, 0)/all + float64(s.operator.ProductBytes(s.batchShare()))/rows
	sorting := float64(s.x.SortingBytes(s.env.Pool.Workers())) / rows
	perRow := matrixBytes(columns) + margin*indexes
	level := (room - float64(s.operator.ProductBytes(s.batchShare())) - (margin-1)*indexes*rows - max(float64(s.workerBytes(4*s.x.Rows(), columns)-s.scratch/2), 4*sorting*rows)) / perRow
	// While X grows the indexes and the buffers of sweeps are gone, but the candidates and a wave of X are not.
	freed, candidate := float64(s.scratch+s.buffers), perturb.CandidateBytes[K]()
	// The old X gives up its pages piece by piece, but its addresses only in the end.
	room = min(room, float64(s.env.Budget.Mappable()-s.lent())-rows*matrixBytes(columns))
	growth := (room + freed - rows*(4+sorting+matrixBytes(columns)/32) - 4<<20) / (matrixBytes(columns) + sorting + indexes/2 + candidate)
	return int(s.env.Team.Least(int64(max(min(level, growth), 0))))
}

// numberedRows returns how many rows a space may add before 32 bits no longer number its
// strings, which grow more slowly than the rows.
func (s *selected[K]) numberedRows() int {
	const most = 0.8 * math.MaxInt32
	return int(max(min(most/float64(s.operator.LongestIndex())-1, 1<<20), 0) * float64(s.x.Rows()))
}
