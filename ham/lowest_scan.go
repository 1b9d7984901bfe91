package ham

import "github.com/wtpm-fci/wtpm/det"

// manyStrings stands for every larger count. Sums of its squares fit an int64.
const manyStrings = 1 << 26

// stringIndex counts the strings of each irrep, so that it can list them without
// entering a dead end.
type stringIndex[B det.Bits] struct {
	sector Sector
	most   int // electrons of either spin
	counts []int32
}

func newStringIndex[B det.Bits](s Sector) *stringIndex[B] {
	x := &stringIndex[B]{sector: s, most: max(s.Electrons[Alpha], s.Electrons[Beta])}
	x.counts = make([]int32, (s.Integrals.Orbitals+1)*(x.most+1)*s.Symmetry.Order())
	x.count(0, 0)[0] = 1
	for p := range s.Integrals.Orbitals {
		x.count(p+1, 0)[0] = 1
		for electrons := 1; electrons <= min(x.most, p+1); electrons++ {
			sum, empty := x.count(p+1, electrons), x.count(p, electrons)
			for g, filled := range x.count(p, electrons-1) {
				h := s.Symmetry.Mul(s.Symmetry.Label(p), det.Irrep(g))
				sum[h] = min(empty[h]+filled, manyStrings)
			}
		}
	}
	return x
}

// count returns, by irrep, the ways to put electrons in the first orbitals.
func (x *stringIndex[B]) count(orbitals, electrons int) []int32 {
	order := x.sector.Symmetry.Order()
	return x.counts[(orbitals*(x.most+1)+electrons)*order:][:order]
}

// pairings returns the number of determinants whose alpha string has irrep g.
func (x *stringIndex[B]) pairings(g det.Irrep) int {
	s, n := x.sector, x.sector.Integrals.Orbitals
	return int(x.count(n, s.Electrons[Alpha])[g]) * int(x.count(n, s.Electrons[Beta])[s.Symmetry.Div(s.Irrep, g)])
}

// dimension returns the size of the sector, which is exact below manyStrings.
func (x *stringIndex[B]) dimension() int {
	size := 0
	for g := range x.sector.Symmetry.Order() {
		size += x.pairings(det.Irrep(g))
	}
	return size
}

// strings returns the first strings of one spin and irrep, at most limit of them.
func (x *stringIndex[B]) strings(spin int, irrep det.Irrep, limit int) []B {
	var list []B
	var extend func(s B, below, electrons int, irrep det.Irrep)
	extend = func(s B, below, electrons int, irrep det.Irrep) {
		if electrons == 0 {
			list = append(list, s)
			return
		}
		for p := electrons - 1; p < below && len(list) < limit; p++ {
			if needed := x.sector.Symmetry.Div(irrep, x.sector.Symmetry.Label(p)); x.count(p, electrons-1)[needed] > 0 {
				extend(det.Flip(s, p), p, electrons-1, needed)
			}
		}
	}
	var vacuum B
	extend(vacuum, x.sector.Integrals.Orbitals, x.sector.Electrons[spin], irrep)
	return list
}

// scan offers the list at least limit determinants, or the whole sector.
func (x *stringIndex[B]) scan(model *diagonalModel, list *shortlist[B], limit int) {
	symmetry := x.sector.Symmetry
	for g := 0; g < symmetry.Order() && limit > 0; g++ {
		if x.pairings(det.Irrep(g)) == 0 {
			continue
		}
		betas := x.strings(Beta, symmetry.Div(x.sector.Irrep, det.Irrep(g)), limit)
		alphas := x.strings(Alpha, det.Irrep(g), (limit-1)/len(betas)+1)
		offerProducts(model, list, alphas, betas)
		limit -= len(alphas) * len(betas)
	}
	list.settle()
}

// offerProducts offers every alpha string with every beta string.
func offerProducts[B det.Bits](model *diagonalModel, list *shortlist[B], alphas, betas []B) {
	electrons := det.Count(betas[0])
	energies, orbitals := make([]int64, len(betas)), make([]int, 0, len(betas)*electrons)
	for k, beta := range betas {
		orbitals = det.Occupied(orbitals, beta)
		energies[k] = model.stringEnergy(Beta, orbitals[k*electrons:])
	}
	field := make([]int64, model.orbitals) // of the alpha string on a beta electron
	var occupied []int
	for _, alpha := range alphas {
		occupied = det.Occupied(occupied[:0], alpha)
		own := model.stringEnergy(Alpha, occupied)
		clear(field)
		for _, p := range occupied {
			for q, interaction := range model.row(p)[model.orbitals:] {
				field[q] += interaction
			}
		}
		for k, beta := range betas {
			energy := own + energies[k]
			for _, q := range orbitals[k*electrons:][:electrons] {
				energy += field[q]
			}
			if energy <= list.ceiling {
				list.offer(det.Det[B]{Alpha: alpha, Beta: beta}, energy)
			}
		}
	}
}
