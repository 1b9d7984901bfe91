package fci

import (
	"slices"
	"sync/atomic"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

const stringsPerTask = 32

// cliques groups strings by what remains of them when one electron, or a pair,
// is removed. The strings of a clique are single, or at most double, excitations
// of each other, and every such excitation lies in a clique. That finds the
// neighbours of a string in memory linear in the number of strings.
type cliques[B det.Bits] struct {
	perString int
	holes     []kernel.Hole // perString for each string, in the order of eachHole
	rests     *sparsevec.Index[B]
	starts    []int // by rest, into members
	members   []member
}

// member is a string in a clique.
type member struct {
	number uint32
	code   uint16    // as kernel.Hole.Code
	irrep  det.Irrep // of the pair removed; zero for one electron
}

// pairIndex numbers the pairs of orbitals p < q.
func pairIndex(p, q int) int { return q*(q-1)/2 + p }

// eachHole calls visit with the rest and the code of every way to remove one
// electron, or a pair, from s. The sign is that of a(p)|s⟩, or of a(q) a(p)|s⟩
// with p < q.
func eachHole[B det.Bits](s B, removed int, visit func(rest B, code uint32)) {
	var buffer [32]int
	occupied := det.Occupied(buffer[:0], s)
	for j, q := range occupied {
		rest := det.Flip(s, q)
		if removed == 1 {
			visit(rest, uint32(2*q+j&1))
			continue
		}
		for i, p := range occupied[:j] {
			visit(det.Flip(rest, p), uint32(2*pairIndex(p, q)+(i+j-1)&1))
		}
	}
}

// newCliques removes pairs of electrons if it is given their table, and else single ones.
func newCliques[B det.Bits](pool *parallel.Pool, memory *offheap.Ledger, strings []B, electrons int, pairs *pairTable) *cliques[B] {
	c, removed := &cliques[B]{perString: electrons}, 1
	if pairs != nil {
		c.perString, removed = electrons*(electrons-1)/2, 2
	}
	c.rests = sparsevec.NewIndex[B](memory, len(strings)*c.perString/3)
	parallel.Chunks(pool, len(strings), stringsPerTask, func(_, lo, hi int) {
		for _, s := range strings[lo:hi] {
			eachHole(s, removed, func(rest B, _ uint32) { c.rests.Add(rest) })
		}
	})
	c.rests.Seal(pool)
	c.holes = offheap.Shared[kernel.Hole](memory, len(strings)*c.perString)
	uses := offheap.Resident[use](memory, c.size())
	defer offheap.Free(memory, uses)
	parallel.Chunks(pool, len(strings), stringsPerTask, func(_, lo, hi int) {
		next := lo * c.perString
		for _, s := range strings[lo:hi] {
			eachHole(s, removed, func(rest B, code uint32) {
				c.holes[next] = kernel.Hole{Rest: uint32(c.rests.Find(rest)), Code: code}
				next++
			})
		}
		for i := lo * c.perString; i < next; i++ {
			uses[c.holes[i].Rest].add(len(c.holes) - i)
		}
	})
	numbers := offheap.Resident[uint32](memory, c.size())
	defer offheap.Free(memory, numbers)
	c.starts, c.members = offheap.Shared[int](memory, c.size()+1), offheap.Resident[member](memory, len(c.holes))
	c.numberByFirstUse(pool, uses, numbers)
	c.listMembers(pool, uses, numbers, pairs)
	c.rests.Renumber(pool, numbers)
	return c
}

const holesPerTask = 1024

// use tells of the holes that have one rest.
type use struct {
	fromEnd atomic.Int64 // the distance of the first from the end of all holes
	left    atomic.Int64 // how many; once numbered, the end of the free places among members
}

func (u *use) add(fromEnd int) {
	u.left.Add(1)
	for seen := u.fromEnd.Load(); seen < int64(fromEnd) && !u.fromEnd.CompareAndSwap(seen, int64(fromEnd)); {
		seen = u.fromEnd.Load()
	}
}

// numberByFirstUse numbers the rests in the order of their first hole, and gives each its
// place among the members. That order does not depend on timing, and keeps the rests of
// the important strings together.
func (c *cliques[B]) numberByFirstUse(pool *parallel.Pool, uses []use, numbers []uint32) {
	tasks := (len(c.holes) + holesPerTask - 1) / holesPerTask
	rests, members := make([]int, tasks), make([]int, tasks) // in each task, and then before it
	walk := func(placing bool) {
		parallel.Chunks(pool, len(c.holes), holesPerTask, func(_, lo, hi int) {
			number, start := rests[lo/holesPerTask], members[lo/holesPerTask]
			for i, hole := range c.holes[lo:hi] {
				if u := &uses[hole.Rest]; u.fromEnd.Load() == int64(len(c.holes)-lo-i) {
					end := start + int(u.left.Load())
					if placing {
						numbers[hole.Rest], c.starts[number] = uint32(number), start
						u.left.Store(int64(end))
					}
					number, start = number+1, end
				}
			}
			rests[lo/holesPerTask], members[lo/holesPerTask] = number, start
		})
	}
	walk(false)
	parallel.Scan(pool, rests)
	c.starts[c.size()] = parallel.Scan(pool, members)
	walk(true)
}

// listMembers renumbers the holes and inverts them: by rest, then by irrep and string.
func (c *cliques[B]) listMembers(pool *parallel.Pool, uses []use, numbers []uint32, pairs *pairTable) {
	parallel.Chunks(pool, len(c.holes), holesPerTask, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			hole := &c.holes[i]
			m := member{number: uint32(i / c.perString), code: uint16(hole.Code)}
			if pairs != nil {
				m.irrep = pairs.pairs[hole.Code/2].irrep
			}
			c.members[uses[hole.Rest].left.Add(-1)], hole.Rest = m, numbers[hole.Rest]
		}
	})
	tasks := c.size()/stringsPerTask + 1
	pool.Run(tasks, func(_, task int) {
		for rest := task; rest < c.size(); rest += tasks { // the first are the largest
			slices.SortFunc(c.sharing(uint32(rest)), func(a, b member) int { return (int(a.irrep)-int(b.irrep))<<32 + int(a.number) - int(b.number) })
		}
	})
}

// of returns the holes of a string.
func (c *cliques[B]) of(number int) []kernel.Hole {
	return c.holes[number*c.perString:][:c.perString]
}

// sharing returns the strings that have a rest.
func (c *cliques[B]) sharing(rest uint32) []member {
	return c.members[c.starts[rest]:c.starts[rest+1]]
}

// containing is sharing for a rest that need not be known.
func (c *cliques[B]) containing(rest B) []member {
	number := c.rests.Find(rest)
	if number < 0 {
		return nil
	}
	return c.sharing(uint32(number))
}

// inIrrep returns the members whose pair has an irrep. The Hamiltonian couples no others.
func inIrrep(members []member, irrep det.Irrep) []member {
	first := 0
	for step := len(members); step > 0; step /= 2 { // branch-free search
		if next := first + (step+1)/2; members[next-1].irrep < irrep {
			first = next
		}
	}
	last := first
	for last < len(members) && members[last].irrep == irrep {
		last++
	}
	return members[first:last]
}

// sign returns 1 if a hole and this member's have opposite signs, and else 0.
func (m member) sign(code uint32) uint32 { return (uint32(m.code) ^ code) & 1 }

func (c *cliques[B]) size() int { return len(c.rests.Keys()) }

func (c *cliques[B]) free(memory *offheap.Ledger) {
	if c == nil {
		return
	}
	c.rests.Free()
	offheap.Free(memory, c.holes)
	offheap.Free(memory, c.starts)
	offheap.Free(memory, c.members)
	c.holes, c.starts, c.members = nil, nil, nil
}
