package cliques

import (
	"math"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
)

// Kind tells which electrons move.
type Kind int

// The kinds of coupling. A member has lost the alpha electron u and the beta electron v, two
// electrons u < v, or the one electron v.
const (
	Unlike Kind = iota
	AlphaPair
	BetaPair
	AlphaSingle
	BetaSingle
	Kinds
)

// Spin returns that of the electron v.
func (k Kind) Spin() int {
	if k == AlphaPair || k == AlphaSingle {
		return ham.Alpha
	}
	return ham.Beta
}

// Pair reports whether two electrons of like spin move.
func (k Kind) Pair() bool { return k == AlphaPair || k == BetaPair }

// Single reports whether one electron moves.
func (k Kind) Single() bool { return k >= AlphaSingle }

func (k Kind) removed() int {
	if k.Pair() {
		return 2
	}
	return 1
}

// Query asks for the couplings between some targets and some sources. If those are one and the
// same Side, each pair of rows is found once.
type Query struct {
	Targets, Sources *Side
	Skipped          [Kinds]bool
}

func (q Query) symmetric() bool { return q.Targets == q.Sources }

func (q Query) mirrored() bool { return q.Sources.Columns == nil }

// Plan cuts a query into tasks with about equally many holes, whatever the number of workers.
// A group that lies in several tasks is divided by the hashes of its rests.
type Plan struct {
	Query
	pool      *parallel.Pool
	memory    *offheap.Ledger
	scratch   Scratch
	taskHoles int
	groups    [Kinds]*groups
	before    [Kinds + 1]int // the tasks of earlier kinds
}

// TaskHoles returns how many holes a task has, among so many rows. Tasks grow in size as they
// do in number: each part of a group reads all of it, and a worker holds a whole part.
func TaskHoles(rows int, electrons [2]int) int {
	all := electrons[ham.Alpha] + electrons[ham.Beta]
	return min(int(8*math.Sqrt(float64(256+rows*all*all/4))), 1<<22)
}

// NewPlan returns one that holds memory until Free. Plans that share their scratch space must
// not run at the same time.
func NewPlan(pool *parallel.Pool, memory *offheap.Ledger, scratch Scratch, query Query) *Plan {
	strings := query.Sources.Strings
	p := &Plan{Query: query, pool: pool, memory: memory, scratch: scratch}
	p.taskHoles = TaskHoles(max(len(query.Sources.Members), len(query.Targets.Members)), [2]int{strings[ham.Alpha].electrons, strings[ham.Beta].electrons})
	var lines [2]*groups // by the spin that moves
	for kind := range Kinds {
		spin := kind.Spin()
		holes := strings[spin].holes(kind.removed())
		switch {
		case query.Skipped[kind] || holes == 0 || spin == ham.Alpha && query.mirrored():
			p.before[kind+1] = p.before[kind]
			continue
		case kind == Unlike:
			p.groups[kind] = p.newGroups(ham.Alpha, 1)
		case lines[spin] == nil:
			lines[spin] = p.newGroups(1-spin, 0)
			fallthrough
		default:
			p.groups[kind] = lines[spin]
		}
		p.before[kind+1] = p.before[kind] + (p.groups[kind].weight()*holes+p.taskHoles-1)/p.taskHoles
	}
	return p
}

// Tasks returns their number.
func (p *Plan) Tasks() int { return p.before[Kinds] }

// Cost estimates the work of any task, in about nanoseconds.
func (p *Plan) Cost(int) int { return 4 * p.taskHoles }

// TaskWords estimates those that a task reads to find its cliques. The holes of a row share its string.
func (p *Plan) TaskWords() int { return p.taskHoles }

// KindOf returns the kind of a task's couplings.
func (p *Plan) KindOf(task int) (kind Kind) {
	for task >= p.before[kind+1] {
		kind++
	}
	return kind
}

// Free releases the plan's memory. It may be called on nil.
func (p *Plan) Free() {
	if p == nil {
		return
	}
	for kind, g := range p.groups {
		if Kind(kind).Single() && g == p.groups[kind-int(AlphaSingle-AlphaPair)] {
			continue
		}
		g.free(p.memory)
	}
}

// PlanBytes estimates the memory of a plan over so many blocks, with the windows of its targets.
func PlanBytes(blocks, electrons int) int64 {
	const perBlock, perHole = 64, 16 // about half of the holes are in a group, and those are copied once
	return int64(blocks) * int64(perBlock+perHole*electrons)
}
