package dense

import (
	"math"

	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// packing relates an array on a grid to its packed vector. If mirrored, that has only the rows
// whose member is at least their block, times √2 if they have an image, which keeps the norm.
type packing struct {
	pool     *parallel.Pool
	mirrored bool
	members  []sparsevec.Span // by block
	starts   []int            // by block: its first row in an array
	packed   []int            // and in a packed vector
	stripes  []sparsevec.Span // of blocks with the same members: the tasks
}

// A stripe reads whole cache lines of the blocks that hold its images.
const blocksPerStripe = 16

func newPacking[K sparsevec.Key](pool *parallel.Pool, grid sparsevec.Grid[K], mirrored bool) packing {
	p := packing{pool: pool, mirrored: mirrored, members: grid.Members, starts: grid.Starts(), packed: make([]int, len(grid.Members)+1)}
	for block, members := range grid.Members {
		p.packed[block+1] = p.packed[block] + p.computed(block).Len()
		if n := len(p.stripes); n > 0 && p.stripes[n-1].Len() < blocksPerStripe && members == grid.Members[block-1] {
			p.stripes[n-1].End++
		} else {
			p.stripes = append(p.stripes, sparsevec.Span{Start: block, End: block + 1})
		}
	}
	return p
}

func (p *packing) rows() int { return p.starts[len(p.members)] }

// computed returns the members of a block that a packed vector has.
func (p *packing) computed(block int) sparsevec.Span {
	if !p.mirrored {
		return p.members[block]
	}
	return sparsevec.Span{Start: block, End: math.MaxInt}.Within(p.members[block])
}

// row returns a position in an array.
func (p *packing) row(block, member int) int {
	return p.starts[block] + member - p.members[block].Start
}

// place returns the position of a computed row in a packed vector.
func (p *packing) place(block, member int) int {
	return p.packed[block+1] - (p.members[block].End - member)
}

// set writes the value of any row to a packed vector.
func (p *packing) set(vector []float64, parity float64, block, member int, value float64) {
	switch {
	case !p.mirrored || member == block && parity > 0:
		vector[p.place(block, member)] = value
	case member > block:
		vector[p.place(block, member)] = math.Sqrt2 * value
	case member < block:
		vector[p.place(member, block)] = parity * math.Sqrt2 * value
	}
}

// eachBlock shares the blocks among the workers.
func (p *packing) eachBlock(body func(worker, block int)) {
	p.pool.Run(len(p.stripes), func(worker, task int) {
		for block := p.stripes[task].Start; block < p.stripes[task].End; block++ {
			body(worker, block)
		}
	})
}

// unpack writes a packed vector to an array whose rows lie a stride apart.
func (p *packing) unpack(array []float64, stride int, vector []float64, parity float64) {
	factor := 1.0
	if p.mirrored {
		factor = 1 / math.Sqrt2
	}
	p.pool.Run(len(p.stripes), func(_, task int) {
		blocks := p.stripes[task]
		members := p.members[blocks.Start]
		for block := blocks.Start; block < blocks.End; block++ {
			first, values := p.computed(block).Start, vector[p.packed[block]:p.packed[block+1]]
			row := p.row(block, first)
			for i, value := range values {
				array[(row+i)*stride] = factor * value
			}
			if p.mirrored && first == block && len(values) > 0 {
				array[row*stride] = values[0]
			}
		}
		for member := members.Start; p.mirrored && member < min(members.End, blocks.End-1); member++ {
			first := max(blocks.Start, member+1)
			row := p.row(first, member)
			for i, value := range vector[p.place(member, first):][:blocks.End-first] {
				array[(row+i*members.Len())*stride] = parity * factor * value
			}
		}
	})
}

// fold packs the mirrored array Z(a,b) + parity·Z(b,a).
func (p *packing) fold(vector, z []float64, parity float64) {
	p.pool.Run(len(p.stripes), func(_, task int) {
		blocks := p.stripes[task]
		members := p.members[blocks.Start]
		var places [blocksPerStripe]int // of member 0
		for i := range blocks.Len() {
			places[i] = p.place(blocks.Start+i, 0)
		}
		for member := max(members.Start, blocks.Start); member < members.End; member++ {
			row, images := p.row(blocks.Start, member), z[p.row(member, blocks.Start):]
			for i, image := range images[:min(blocks.End, member)-blocks.Start] {
				vector[places[i]+member] = math.Sqrt2 * (z[row+i*members.Len()] + parity*image)
			}
			if member < blocks.End {
				vector[p.place(member, member)] = (1 + parity) * z[p.row(member, member)]
			}
		}
	})
}
