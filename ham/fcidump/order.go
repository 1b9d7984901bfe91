package fcidump

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/parallel"
)

// order is a way to write the four indices of (pq|rs).
type order struct {
	name   string // as in Options.Order
	words  string
	places [4]int // where p, q, r and s stand in a record
}

// All three orders have the 4-fold symmetry, so no conflict between records tells them apart.
var (
	chemists = &order{"chemists", "chemists' order", [4]int{0, 1, 2, 3}}
	orders   = []*order{
		chemists,
		{"physicists", "physicists' order, <ij|kl> = (ik|jl)", [4]int{0, 2, 1, 3}},
		{"openfermion", "OpenFermion's order, h(ijkl) = (il|jk)", [4]int{0, 3, 1, 2}},
	}
)

// orderNamed returns nil for an unknown name. The empty one stands for chemists' order.
func orderNamed(name string) *order {
	for _, o := range orders {
		if o.name == name || name == "" {
			return o
		}
	}
	return nil
}

// meant returns p, q, r and s from the indices of a record.
func (o *order) meant(written [4]int) (p, q, r, s int) {
	return written[o.places[0]], written[o.places[1]], written[o.places[2]], written[o.places[3]]
}

// written is the inverse of meant.
func (o *order) written(p, q, r, s int) (index [4]int) {
	index[o.places[0]], index[o.places[1]], index[o.places[2]], index[o.places[3]] = p, q, r, s
	return index
}

// repulsion is how far integrals look like those of electrons that repel each other.
type repulsion int

const (
	unlikeCoulomb repulsion = iota
	// withoutExchange is also how some models look in a wrong order.
	withoutExchange
	likeCoulomb
)

// repulsion tests the bounds that Coulomb's law puts on every pair of orbitals:
//
//	|(pq|pq)| ≤ (pq|qp) ≤ (pp|qq) ≤ √((pp|pp)(qq|qq))
func (k *block) repulsion(o *order) repulsion {
	at := func(p, q, r, s int) (float64, bool) { return k.lookup(o.written(p, q, r, s)) }
	found := withoutExchange
	for p := range k.orbitals {
		selfP, _ := at(p, p, p, p)
		for q := range p {
			selfQ, _ := at(q, q, q, q)
			coulomb, _ := at(p, p, q, q)
			pairHop, _ := at(p, q, p, q)
			exchange, listed := at(p, q, q, p)
			if !listed {
				exchange = pairHop
			}
			if math.Abs(pairHop) > exchange+noise || exchange > coulomb+noise || coulomb > math.Sqrt(max(selfP, 0)*max(selfQ, 0))+noise {
				return unlikeCoulomb
			}
			if exchange > noise {
				found = likeCoulomb
			}
		}
	}
	return found
}

// settleOrder looks for another order than the chemists', in which the records were taken.
func (b *body) settleOrder() error {
	k := b.two[alphaAlpha]
	if b.options.Order != "" || k.repulsion(chemists) != unlikeCoulomb {
		return nil
	}
	for _, o := range orders[1:] {
		switch found := k.repulsion(o); {
		case found == unlikeCoulomb:
			continue
		case found == withoutExchange || k.clash.err == nil:
			b.note("the integrals are read in chemists' order, but look more like a repulsion in %s: settle it with --order %s or --order chemists", o.words, o.name)
			return nil
		case b.layout != restricted:
			return fmt.Errorf("these unrestricted integrals are in %s: give --order %s", o.words, o.name)
		}
		b.note("the integrals are read in %s, since only then do they fit Coulomb's law; --order chemists overrides this", o.words)
		var err error
		b.order = o
		b.two[alphaAlpha], err = k.reordered(b.pool, o, b.lastLine)
		return err
	}
	return b.checkNotAntisymmetrised(k)
}

// checkNotAntisymmetrised looks for <ij||kl>, in which no index is repeated within a pair.
func (b *body) checkNotAntisymmetrised(k *block) error {
	var direct, opposite bool
	for p := range k.orbitals {
		for q := range p + 1 {
			coulomb, _ := k.lookup([4]int{p, p, q, q})
			same, _ := k.lookup([4]int{p, q, p, q})
			swapped, listed := k.lookup([4]int{p, q, q, p})
			if math.Abs(coulomb) > noise || listed && !agree(same, -swapped) {
				return nil
			}
			direct, opposite = direct || same > noise, opposite || math.Abs(swapped) > noise
		}
	}
	if opposite {
		return errors.New("the integrals are antisymmetrised, as <ij||kl> are: write plain ones, or give --order chemists if they are meant as (ij|kl)")
	}
	if direct {
		b.note("there are positive integrals (ij|ij) but no (ii|jj), as in physicists' order: settle it with --order physicists or --order chemists")
	}
	return nil
}

// reordered returns the block that the records of one spin give in another order.
func (k *block) reordered(pool *parallel.Pool, o *order, line int) (*block, error) {
	out := newBlock(k.orbitals, true, k.memory)
	out.formsLost = true
	for x := range k.all() {
		for _, index := range slices.Compact([][4]int{x, {x[1], x[0], x[2], x[3]}}) {
			if value, listed := k.lookup(index); listed {
				rec := record{value, [4]int{index[0] + 1, index[1] + 1, index[2] + 1, index[3] + 1}}
				p, q, r, s := o.meant(index)
				if err := out.add(&rec, line, p, q, r, s); err != nil {
					return nil, err
				}
			}
		}
	}
	return out, out.mirror(pool)
}
