package sparse

import (
	"github.com/wtpm-fci/wtpm/cd"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Family is the spaces of one search, which share one memory cap. It is their space.Memory.
type Family[K sparsevec.Key] struct {
	env     space.Environment
	sectors int
	members []*selected[K]

	baseline int64 // bytes in use that are not the spaces'
	held     int64 // bytes in use beyond those, after the last growth
	scratch  int64 // the most bytes that the workers have kept for sweeps, up to plannedScratch
}

// NewFamily returns a family without sectors.
func NewFamily[K sparsevec.Key](env space.Environment) *Family[K] { return &Family[K]{env: env} }

// Add gives the family a sector. What is in use by then is not counted as the spaces'.
func (f *Family[K]) Add(newOperator func() Operator[K]) space.Opener[K] {
	f.sectors, f.baseline = f.sectors+1, f.env.Budget.Used()
	return func(layout space.Layout) space.Selecting[K] {
		var parity []float64
		if layout.Mirrored {
			parity = []float64{}
		}
		s := &selected[K]{
			Family: f, Layout: layout, cut: cutShare, operator: newOperator(), newOperator: newOperator,
			x:     sparsevec.NewMatrix[K](&f.env.Budget.Ledger, 0, parity),
			batch: cd.NewBatch(f.env.Pool, &f.env.Budget.Ledger, space.MarginShare*layout.EnergyScale),
		}
		f.members = append(f.members, s)
		return s
	}
}

// rows counts those of all spaces.
func (f *Family[K]) rows() (count int) {
	for _, s := range f.members {
		count += s.x.Rows()
	}
	return count
}
