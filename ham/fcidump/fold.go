package fcidump

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/parallel"
)

// signs are what the listing of a block shows of its fold. Only integrals above
// the noise, with p ≠ q and r ≠ s, count.
type signs struct {
	// mirrored: an integral is listed as (pq|rs) and (qp|sr), but not as (qp|rs).
	mirrored bool
	// loneExchange: (pq|pq) is listed once, without (pq|qp). For real orbitals that
	// is the rule; for complex ones it cannot be, since |(pq|pq)| ≤ (pq|qp).
	loneExchange bool
	// loneCrossed: an integral is listed once, in an order that writers of
	// eightfold files have no reason to use.
	loneCrossed bool
	// bothClasses: an integral is listed as (pq|rs) and as (qp|rs).
	bothClasses bool
	// oneClass: an integral is listed in only one of those two ways.
	oneClass bool
}

func (k *block) signs(pool *parallel.Pool) (all signs) {
	parts := make([]signs, k.pairs/tile+1)
	parallel.Chunks(pool, k.pairs, tile, func(_, lo, hi int) { parts[lo/tile] = k.signsOf(k.pairs-hi, k.pairs-lo) })
	for _, s := range parts {
		all = signs{all.mirrored || s.mirrored, all.loneExchange || s.loneExchange, all.loneCrossed || s.loneCrossed, all.bothClasses || s.bothClasses, all.oneClass || s.oneClass}
	}
	return all
}

func (k *block) signsOf(firstRow, end int) (found signs) {
	for index, listed := range k.inRows(firstRow, end) {
		p, q, r, s := index[0], index[1], index[2], index[3]
		if p == q || r == s {
			continue
		}
		with := found
		with.oneClass = found.oneClass || listed&straight == 0 || listed&crossed == 0
		switch listed & (straight | crossed) {
		case straight, crossed:
			with.mirrored = true
		case formPQRS, formQPSR:
			with.loneExchange = found.loneExchange || k.sameSpin && p == r && q == s
		case formQPRS, formPQSR:
			with.loneCrossed = true
		default:
			with.bothClasses = true
		}
		if with != found && math.Abs(k.first.At(p, q, r, s)) > noise { // in this order, few values are read
			found = with
		}
	}
	return found
}

// chooseFold returns the fold of a block and the reason for it.
func (b *body) chooseFold(k *block) (fold ham.Fold, reason string, err error) {
	switch {
	case b.options.Fold == ham.EightFold && k.clash.err != nil:
		return 0, "", b.lines.ErrorAt(k.clash.line, fmt.Errorf("%w, so the integrals are not 8-fold", k.clash.err))
	case b.options.Fold != 0:
		return b.options.Fold, "as requested", nil
	case b.fourFoldKey != "":
		return ham.FourFold, b.fourFoldKey + " marks complex orbitals", nil
	}
	switch found := k.signs(b.pool); {
	case k.formsLost && (k.clash.err != nil || found.bothClasses && found.oneClass):
		return ham.FourFold, "(ij|kl) and (ji|kl) differ", nil
	case k.formsLost:
	case k.clash.err != nil && found.loneExchange:
		return 0, "", b.lines.ErrorAt(k.clash.line, fmt.Errorf("%w; if the orbitals are complex, give --fold 4", k.clash.err))
	case k.clash.err != nil:
		return ham.FourFold, "(ij|kl) and (ji|kl) differ", nil
	case found.mirrored && found.loneExchange:
		return 0, "", b.lines.Fail(errors.New("some integrals are listed as for real orbitals and some as for complex ones: give --fold 8 or --fold 4"))
	case found.mirrored:
		return ham.FourFold, "(ij|kl) is listed with (ji|lk) but without (ji|kl)", nil
	case found.loneCrossed && !found.bothClasses:
		b.note("the integrals are taken as 8-fold, but their indices are in an unusual order: if the orbitals are complex, give --fold 4")
	}
	return ham.EightFold, "no sign of complex orbitals", nil
}

// tensors returns the two-electron integrals of each block in use, and a
// description of their folds.
func (b *body) tensors() (tensors []*ham.Tensor, description string, err error) {
	used := b.two[:]
	if b.layout == restricted {
		used = used[:1]
	}
	var folds []string
	for _, k := range used {
		fold, reason, err := b.chooseFold(k)
		if err != nil {
			return nil, "", err
		}
		tensor, err := k.tensor(fold)
		if err != nil {
			return nil, "", b.lines.Fail(err)
		}
		tensors, folds = append(tensors, tensor), append(folds, fmt.Sprintf("%d-fold: %s", fold, reason))
	}
	if !slices.ContainsFunc(folds, func(fold string) bool { return fold != folds[0] }) {
		return tensors, folds[0], nil
	}
	for i := range folds {
		folds[i] = sectionNames[i] + " " + folds[i]
	}
	return tensors, strings.Join(folds, "; "), nil
}
