package restart

import (
	"math"

	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/search/estimate"
	"github.com/wtpm-fci/wtpm/internal/search/policy"
)

// The types of this file are the format. A key may be added, but none changes its meaning; the
// search's own types are free to change. Files may also have thresholds, denominators and residuals, on
// which no decision rests.

// Identity ties a checkpoint to its problem.
type Identity struct {
	// Shape describes the rows: orbitals, electrons and symmetry, or a dimension.
	Shape string `json:"shape"`
	// Hamiltonian is a SHA-256 of the integrals or of the matrix.
	Hamiltonian string `json:"hamiltonian"`
	States      int    `json:"states"`
}

// Header is the metadata of a checkpoint.
type Header struct {
	Identity
	Shift float64 `json:"shift"`
	// Penalty is the factor of the spin penalty.
	Penalty float64 `json:"penalty,omitempty"`
	// Rotation has the orbitals of the vectors as columns, if not the problem's own.
	Rotation []float64 `json:"rotation,omitempty"`
	// Orbitals names their kind; rotated ones without a name are natural. Rounds counts those
	// of their optimisation.
	Orbitals string `json:"orbitals,omitempty"`
	Rounds   int    `json:"rounds,omitempty"`
	// Chosen tells that the choice of orbitals is final.
	Chosen bool `json:"chosen,omitempty"`
	// Leading lists determinants of the problem's orbitals that weigh most, by sector.
	Leading [][]string `json:"leading,omitempty"`

	Search  searchRecord `json:"search"`
	Vectors []extent     `json:"vectors"` // by sector
}

// extent describes the vectors of one sector.
type extent struct {
	Parities []float64 `json:"parities"`
	Chunks   int       `json:"chunks"`
}

type searchRecord struct {
	EnergyScale float64        `json:"spread"`
	Scouted     bool           `json:"scouted"`   // no scouting is under way
	Rescouted   bool           `json:"rescouted"` // the second scouting has begun
	Unraced     bool           `json:"unraced,omitempty"`
	Rival       *float64       `json:"rival,omitempty"` // the least energy of those that were not ruled out
	Sweeps      int64          `json:"sweeps"`
	Bytes       int64          `json:"bytes"`
	Sectors     []sectorRecord `json:"sectors"`
}

type sectorRecord struct {
	Classes []classRecord `json:"classes"`
	Levels  []levelRecord `json:"levels"`
}

type levelRecord struct {
	Rows   int  `json:"rows"`
	Former bool `json:"former,omitempty"`
}

type classRecord struct {
	Parity   float64      `json:"parity"`
	Capacity int          `json:"capacity"`
	Next     *float64     `json:"next,omitempty"`
	Roots    []rootRecord `json:"roots"`
}

type rootRecord struct {
	History  []pointRecord `json:"history"`
	Column   int           `json:"column"`
	Emphasis float64       `json:"emphasis"`
}

type pointRecord struct {
	Rows      int     `json:"rows"`
	Ritz      float64 `json:"ritz"`
	Remainder float64 `json:"remainder"`
	PT2       float64 `json:"pt2"`
	Bias      float64 `json:"bias,omitempty"` // of a screened PT2; it is read as noise
	Doubt     float64 `json:"doubt"`
	// Where these are missing, Bias and Doubt include them.
	Noise       float64 `json:"noise,omitempty"`
	Impurity    float64 `json:"impurity,omitempty"`
	Spill       float64 `json:"spill,omitempty"`
	Correlation float64 `json:"correlation,omitempty"`
	// Former tells that the orbitals have changed since, and Age how often, if more than once.
	Former bool `json:"former,omitempty"`
	Age    int  `json:"age,omitempty"`
}

func convert[From, To any](list []From, each func(From) To) (converted []To) {
	for _, item := range list {
		converted = append(converted, each(item))
	}
	return converted
}

func recordOf(s search.Snapshot) searchRecord {
	point := func(p estimate.Point) pointRecord {
		record := pointRecord{
			Rows: p.Rows, Ritz: p.Ritz, Remainder: p.Remainder, PT2: p.PT2, Doubt: p.Doubt,
			Noise: p.Noise, Spill: p.Spill, Impurity: p.Impurity, Correlation: p.Correlation, Former: p.Age > 0,
		}
		if p.Age > 1 {
			record.Age = p.Age
		}
		return record
	}
	root := func(r *policy.Root) rootRecord { return rootRecord{convert(r.History, point), r.Column, r.Emphasis} }
	class := func(c *policy.Class) classRecord {
		return classRecord{c.Parity, c.Capacity, c.Next, convert(c.Roots, root)}
	}
	level := func(l policy.Level) levelRecord {
		return levelRecord{Rows: l.Rows, Former: l.Former}
	}
	sector := func(c policy.Course) sectorRecord {
		return sectorRecord{convert(c.Classes, class), convert(c.Levels, level)}
	}
	return searchRecord{
		EnergyScale: s.EnergyScale, Scouted: !s.Phase.Scouts(), Rescouted: s.Phase >= policy.Rescouting,
		Unraced: s.Rivals.Due, Rival: s.Rivals.Floor, Sweeps: s.Sweeps, Bytes: s.Bytes, Sectors: convert(s.Courses, sector),
	}
}

// Snapshot returns the state of the search that was saved.
func (h *Header) Snapshot() search.Snapshot {
	point := func(p pointRecord) estimate.Point {
		if p.Former {
			p.Age = max(p.Age, 1)
		}
		return estimate.Point{
			Rows: p.Rows, Ritz: p.Ritz, Remainder: p.Remainder, PT2: p.PT2, Doubt: p.Doubt,
			Noise: math.Hypot(p.Noise, p.Bias), Spill: p.Spill, Impurity: p.Impurity, Correlation: p.Correlation, Age: p.Age,
		}
	}
	root := func(r rootRecord) *policy.Root {
		return &policy.Root{History: convert(r.History, point), Column: r.Column, Emphasis: r.Emphasis}
	}
	class := func(c classRecord) *policy.Class {
		return &policy.Class{Parity: c.Parity, Capacity: c.Capacity, Next: c.Next, Roots: convert(c.Roots, root)}
	}
	level := func(l levelRecord) policy.Level {
		return policy.Level{Rows: l.Rows, Former: l.Former}
	}
	course := func(c sectorRecord) policy.Course {
		return policy.Course{Classes: convert(c.Classes, class), Levels: convert(c.Levels, level)}
	}
	r := h.Search
	return search.Snapshot{EnergyScale: r.EnergyScale, Phase: r.phase(), Rivals: policy.Rivals{Due: r.Unraced, Floor: r.Rival},
		Sweeps: r.Sweeps, Bytes: r.Bytes, Courses: convert(r.Sectors, course)}
}

func (r searchRecord) phase() policy.Phase {
	switch {
	case r.Scouted && r.Rescouted:
		return policy.Finishing
	case r.Rescouted:
		return policy.Rescouting
	case r.Scouted:
		return policy.Growing
	}
	return policy.Scouting
}
