package density

import "github.com/wtpm-fci/wtpm/det"

// ladder has all strings of one spin, and those with one electron fewer and with two.
type ladder [3]rung

// rung numbers the strings with one number of electrons in ascending order.
type rung struct {
	orbitals  int
	irreps    []det.Irrep
	positions []int   // within the irrep
	byIrrep   [][]int // the inverse of that
	steps     []step  // by string and orbital; none on the top rung
}

// step leads to the rung above: a†(p) |string⟩ = sign |target⟩. The sign is zero if p is occupied.
type step struct {
	target int32
	sign   int8
}

func (r *rung) stepsOf(number int) []step { return r.steps[number*r.orbitals:][:r.orbitals] }

func binomial(n, k int) int {
	if k > n {
		return 0
	}
	count := 1
	for i := range min(k, n-k) {
		count = count * (n - i) / (i + 1)
	}
	return count
}

// newLadder relies on this: adding an orbital keeps strings in their order.
func newLadder(s Setting, electrons int) *ladder {
	l, n := new(ladder), s.Orbitals
	var holders [][]int32 // by orbital: the strings of the rung above that have it
	for down := 0; down < len(l) && down <= electrons; down++ {
		r, own := &l[down], make([][]int32, n)
		r.orbitals, r.byIrrep = n, make([][]int, s.Symmetry.Order())
		EachString(n, electrons-down, func(occupied []int) {
			number, irrep := len(r.irreps), s.Symmetry.Of(occupied)
			r.irreps, r.positions = append(r.irreps, irrep), append(r.positions, len(r.byIrrep[irrep]))
			r.byIrrep[irrep] = append(r.byIrrep[irrep], number)
			for p, below := 0, 0; p < n; p++ {
				var up step
				if below < len(occupied) && occupied[below] == p {
					own[p], below = append(own[p], int32(number)), below+1
				} else if down > 0 {
					up, holders[p] = step{holders[p][0], int8(det.Sign(below))}, holders[p][1:]
				}
				if down > 0 {
					r.steps = append(r.steps, up)
				}
			}
		})
		holders = own
	}
	return l
}

// EachString visits the occupied orbitals of every string, in ascending order of the strings.
func EachString(orbitals, electrons int, visit func(occupied []int)) {
	occupied := make([]int, electrons)
	var place func(left, below int)
	place = func(left, below int) {
		if left == 0 {
			visit(occupied)
			return
		}
		for p := left - 1; p < below; p++ {
			occupied[left-1] = p
			place(left-1, p)
		}
	}
	place(electrons, orbitals)
}
