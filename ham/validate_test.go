package ham_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
)

func TestValidateAcceptsEveryKind(t *testing.T) {
	for _, r := range []reference.Random{{Orbitals: 1}, {Orbitals: 4, Unrestricted: true}, {Orbitals: 4, Fold: ham.FourFold}} {
		if err := r.Integrals().Validate(); err != nil {
			t.Errorf("%+v: %v", r, err)
		}
	}
}

func TestValidateNamesTheFault(t *testing.T) {
	for want, spoil := range map[string]func(*ham.Integrals){
		"0 orbitals":     func(in *ham.Integrals) { in.Orbitals = 0 },
		"core energy":    func(in *ham.Integrals) { in.Core = math.Inf(-1) },
		"4 one-electron": func(in *ham.Integrals) { in.One[ham.Beta] = make([]float64, 4) },
		"h[0,1] = 7":     func(in *ham.Integrals) { in.One[ham.Alpha][1] = 7 },
		"h[1,1] = +Inf":  func(in *ham.Integrals) { in.One[ham.Alpha][4] = math.Inf(1) },
		"(2 1|2 1) =":    func(in *ham.Integrals) { in.Mixed.Set(2, 1, 2, 1, math.NaN()) },
		"(1 0|2 2) = 7":  func(in *ham.Integrals) { in.Mixed.SetOrdered(1, 0, 2, 2, 7) },
		"of 3 orbitals":  func(in *ham.Integrals) { in.Same[ham.Beta] = ham.NewTensor(2, ham.EightFold) },
		"tensors":        func(in *ham.Integrals) { in.Same = [2]*ham.Tensor{} },
		"not Mixed":      func(in *ham.Integrals) { in.Mixed = ham.NewTensor(3, ham.EightFold) },
		"not One":        func(in *ham.Integrals) { in.One[ham.Beta] = slices.Repeat([]float64{1}, 9) },
	} {
		in := reference.Random{Orbitals: 3}.Integrals()
		spoil(in)
		if err := in.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
