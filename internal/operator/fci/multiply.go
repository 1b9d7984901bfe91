package fci

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// product is one task of Y = AX: a share of the sum, for some rows of one block.
type product struct {
	*scratch
	block       int
	targets     []uint32         // the members of the wanted rows
	source      []sparsevec.Span // by block: the rows of X that take part
	shares      [kinds]share
	stride      int
	cliqueSizes int // the sum of those of the rests
}

// sum returns the padded row of sums of a target.
func (p *product) sum(target int) int { return (kernel.Spare + target) * p.stride }

// source is a block of X that differs from the target by one alpha electron.
type source struct {
	rows  sparsevec.Span
	block uint32
	code  uint32 // 2·(first row of its page of integrals) + 1 if the sign is negative
}

// Multiply sets y to one of parts shares of AX on the computed rows of a block,
// where X is taken as zero outside source.
func (o *Operator[B]) Multiply(worker, block, part, parts int, source []sparsevec.Span, y []float64) {
	columns := o.x.Columns
	p := product{scratch: &o.scratch[worker], block: block, source: source, shares: o.shares(block, part, parts), stride: kernel.Stride(columns)}
	rows := o.x.Computed(block)
	for targets := range slices.Chunk(o.x.Members[rows.Start:rows.End], o.targetsAtOnce()) {
		p.targets = targets
		if p.sum(len(targets)) > cap(p.sums) { // buffers that grow one by one leave holes
			p.free()
		}
		sums := zeros(p.scratch, &p.sums, p.sum(len(targets)))
		o.addAlpha(&p)
		o.addMixed(&p)
		o.addBetaPairs(&p)
		for i := range targets {
			for l, value := range sums[p.sum(i):][:columns] {
				y[l] = value
			}
			y = y[columns:]
		}
	}
}

// addAlpha adds the terms that act on the alpha string alone. Each couples a
// whole block by one number.
func (o *Operator[B]) addAlpha(p *product) {
	own := p.shares[alphaAlone]
	if own.empty() {
		return
	}
	slots := p.zeroSlots(len(o.x.Inner.Keys()))
	for i, member := range p.targets {
		slots[member] = uint32(p.sum(i))
	}
	alpha, first := o.strings[ham.Alpha][p.block], p.targets[0]
	if own.has(uint32(p.block)) {
		o.addBlock(p, p.block, o.alphaEnergy(p.scratch, alpha))
	}
	singles := o.singles[ham.Alpha]
	for _, hole := range singles.of(p.block) {
		hops := o.hops[ham.Alpha].between[int(hole.Code/2)*o.orbitals:]
		for _, m := range singles.sharing(hole.Rest) {
			if h := hops[m.code/2]; h != nil && own.has(m.number) && o.last[m.number] >= first {
				o.addBlock(p, int(m.number), signs[m.sign(hole.Code)]*(h.one+sumOver(h.like, alpha)))
			}
		}
	}
	if doubles, w := o.doubles[ham.Alpha], o.pairs[ham.Alpha]; doubles != nil {
		for _, hole := range doubles.of(p.block) {
			to := &w.pairs[hole.Code/2]
			for _, m := range inIrrep(doubles.sharing(hole.Rest), to.irrep) {
				if !own.has(m.number) || o.last[m.number] < first || p.source[m.number].Len() == 0 {
					continue
				}
				if from := &w.pairs[m.code/2]; !from.overlaps(to) {
					o.addBlock(p, int(m.number), signs[m.sign(hole.Code)]*w.values[to.row+from.position])
				}
			}
		}
	}
	for _, member := range p.targets {
		slots[member] = 0
	}
}

// A source this many times longer than the targets is searched, not scanned.
const searchRatio = 48

// addBlock adds factor times the rows that a block has in common with the targets.
func (o *Operator[B]) addBlock(p *product, block int, factor float64) {
	rows, columns := p.source[block], o.x.Columns
	if factor == 0 || rows.Len() == 0 {
		return
	}
	members, x := o.x.Members[rows.Start:rows.End], o.x.Values[rows.Start*columns:rows.End*columns]
	if far := len(members) - searchRatio*len(p.targets); far < 0 || members[far] < p.targets[0] {
		kernel.Axpys(p.sums, p.slots, members, p.targets[0], x, columns, factor)
		return
	}
	for i, target := range p.targets {
		row, found := slices.BinarySearch(members, target)
		for l := 0; found && l < columns; l++ {
			p.sums[p.sum(i)+l] += factor * x[row*columns+l]
		}
	}
}

// addMixed adds the terms that move one beta electron, with or without an alpha
// one. A source row (a', b') with the hole b' = rest + s adds to the row of sums of
// that rest, for a chunk of orbitals r at once:
//
//	lanes[rest][r] += ⟨a|E(pq)|a'⟩ (pq|rs) x[a',b']
//
// A target b then collects lanes[rest][r] over its holes b = rest + r.
func (o *Operator[B]) addMixed(p *product) {
	betas, table, columns := o.singles[ham.Beta], o.mixed, o.x.Columns
	if p.shares[mixedSpins].empty() {
		return
	}
	o.listSources(p)
	width := uint32(columns * kernel.Lanes)
	p.probe = kernel.Probe{Holes: betas.holes, PerRow: betas.perString, Slots: p.zeroSlots(betas.size()), Columns: columns}
	slots := p.probe.Slots
	for chunk := range table.chunks {
		used := width // slot zero is a miss
		p.rests, p.cliqueSizes = offheap.Resize(p.memory, p.rests[:0], len(p.targets)*betas.perString)[:0], 0
		for _, target := range p.targets {
			for _, hole := range betas.of(int(target)) {
				if int(table.position[hole.Code/2])/kernel.Lanes == chunk && slots[hole.Rest] == 0 {
					slots[hole.Rest] = used
					used += width
					p.rests, p.cliqueSizes = append(p.rests, hole.Rest), p.cliqueSizes+len(betas.sharing(hole.Rest))
				}
			}
		}
		if used == width { // as always without beta electrons
			continue
		}
		lanes := zeros(p.scratch, &p.lanes, int(used))
		offset := uint32(2 * chunk * o.orbitals)
		o.scatter(p, table.values, p.sources[1:], offset)
		o.scatter(p, p.page, p.sources[:1], offset)
		for i, target := range p.targets {
			sum := p.sums[p.sum(i):][:columns]
			for _, hole := range betas.of(int(target)) {
				if position := int(table.position[hole.Code/2]); position/kernel.Lanes == chunk {
					from, sign := lanes[int(slots[hole.Rest])+position%kernel.Lanes:], signs[hole.Code&1]
					for l := range sum {
						sum[l] += sign * from[l*kernel.Lanes]
					}
				}
			}
		}
		clearSlots(slots, betas, p.targets)
	}
}

func clearSlots[B det.Bits](slots []uint32, c *cliques[B], targets []uint32) {
	for _, target := range targets {
		for _, hole := range c.of(int(target)) {
			slots[hole.Rest] = 0
		}
	}
}

// listSources finds the product's share of the rows of the block itself, which comes
// first, and of the blocks one alpha electron away. It also sums the page for the first:
// h[r,s] + Σ (pp|rs) over its alpha electrons.
func (o *Operator[B]) listSources(p *product) {
	alphas, table := o.singles[ham.Alpha], o.mixed
	p.sources, p.page = append(p.sources[:0], source{rows: p.source[p.block], block: uint32(p.block)}), append(p.page[:0], table.oneBody...)
	total := p.source[p.block].Len()
	for _, hole := range alphas.of(p.block) {
		pages := table.pageOf[int(hole.Code/2)*o.orbitals:]
		for _, m := range alphas.sharing(hole.Rest) {
			page, rows := pages[m.code/2], p.source[m.number]
			switch {
			case page < 0 || rows.Len() == 0:
			case int(m.number) == p.block:
				floats.Add(p.page, table.page(page))
			default:
				p.sources = append(p.sources, source{rows, m.number, uint32(2*int(page)*table.pageRows()) + m.sign(hole.Code)})
				total += rows.Len()
			}
		}
	}
	own := p.shares[mixedSpins].of(total)
	for i := range p.sources {
		rows := p.sources[i].rows
		p.sources[i].rows, own = own.Shift(rows.Start).Within(rows), own.Shift(-rows.Len())
	}
}

// Hits are applied in groups that stay in the first-level cache.
const hitsAtOnce = 512

// scatter adds the source rows to p.lanes.
func (o *Operator[B]) scatter(p *product, table []float64, sources []source, offset uint32) {
	columns, rowsAtOnce := o.x.Columns, hitsAtOnce/p.probe.PerRow
	p.hits = offheap.Resize(p.memory, p.hits[:0], 2*hitsAtOnce)
	hits := p.hits[:0]
	flush := func(hits []kernel.Hit) { kernel.Scatter(p.lanes, table, o.x.Values, columns, hits) }
	for _, s := range sources {
		if int(s.block) < o.listed && s.rows.Len()*p.probe.PerRow > probesPerLookUp*p.cliqueSizes {
			hits = o.lookUp(p, s, offset, hits, flush)
			continue
		}
		for row := s.rows.Start; row < s.rows.End; row += rowsAtOnce {
			hits = p.probe.Append(hits, o.x.Members[row:min(row+rowsAtOnce, s.rows.End)], row*columns, s.code+offset)
			if len(hits) >= hitsAtOnce {
				flush(hits)
				hits = hits[:0]
			}
		}
	}
	flush(hits)
}

// addBetaPairs adds the interaction among beta electrons, which stays within the
// block. The rows are sorted into cliques by their rests, and each hole of a target
// takes a dot product with its clique. A part takes whole cliques.
func (o *Operator[B]) addBetaPairs(p *product) {
	c, w, rows, columns := o.doubles[ham.Beta], o.pairs[ham.Beta], p.source[p.block], o.x.Columns
	own := p.shares[betaPairs]
	if c == nil || rows.Len() == 0 || own.empty() {
		return
	}
	slots, count := p.zeroSlots(c.size()), uint32(0)
	p.dots = offheap.Resize(p.memory, p.dots[:0], own.of(len(p.targets)*c.perString).Len())[:0]
	for i, target := range p.targets {
		p.dots = offheap.Resize(p.memory, p.dots, len(p.dots)+c.perString)[:len(p.dots)]
		for _, hole := range c.of(int(target)) {
			if !own.has(hole.Rest) {
				continue
			}
			if slots[hole.Rest] == 0 {
				count++
				slots[hole.Rest] = count
			}
			p.dots = append(p.dots, kernel.Dot{Sum: uint32(p.sum(i)), Code: 2*w.pairs[hole.Code/2].row + hole.Code&1, End: slots[hole.Rest]})
		}
	}
	p.probe = kernel.Probe{Holes: c.holes, PerRow: c.perString, Slots: slots, Columns: columns}
	p.hits = p.hits[:0]
	for row, step := rows.Start, hitsAtOnce/c.perString+1; row < rows.End; row += step {
		p.hits = offheap.Resize(p.memory, p.hits, len(p.hits)+step*c.perString)[:len(p.hits)]
		p.hits = p.probe.Append(p.hits, o.x.Members[row:min(row+step, rows.End)], (row-rows.Start)*columns, 0)
	}
	clearSlots(slots, c, p.targets)

	ends := zeros(p.scratch, &p.ends, int(count)+2) // a counting sort: clique k is ends[k-1] up to ends[k]
	for _, hit := range p.hits {
		ends[hit.Slot+1]++
	}
	for k := range count {
		ends[k+1] += ends[k]
	}
	p.terms = offheap.Resize(p.memory, p.terms[:0], len(p.hits))
	for _, hit := range p.hits {
		p.terms[ends[hit.Slot]] = kernel.Term{Code: 2*w.pairs[hit.Code/2].position + hit.Code&1, X: uint32(hit.X)}
		ends[hit.Slot]++
	}
	for i, dot := range p.dots {
		p.dots[i].Start, p.dots[i].End = ends[dot.End-1], ends[dot.End]
	}
	kernel.Dots(p.sums, w.values, o.x.Values[rows.Start*columns:rows.End*columns], columns, p.dots, p.terms)
}
