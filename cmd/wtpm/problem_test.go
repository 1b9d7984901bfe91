package main

import (
	"fmt"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/display/report"
)

// spinDimer is dimer over spin orbitals, in physicists' order.
const spinDimer = `&FCI NORB=4, NELEC=2 /
 3.0 1 2 1 2
 3.0 3 4 3 4
-1.0 3 1 0 0
-1.0 4 2 0 0
 0.0 0 0 0 0
`

// bondDimer is dimer in its even and odd orbitals, with PySCF's labels of a π bond.
const bondDimer = `&FCI NORB=2, NELEC=2, ORBSYM=3,2, ISYM=1 /
 1.5 1 1 1 1
 1.5 2 2 2 2
 1.5 2 2 1 1
 1.5 2 1 2 1
-1.0 1 1 0 0
 1.0 2 2 0 0
 0.0 0 0 0 0
`

func TestFlagsSettleAnAmbiguousFile(t *testing.T) {
	inScratch(t)
	create(t, "spin", spinDimer)
	create(t, "bond", bondDimer)
	for line, c := range map[string]struct {
		energies []float64
		note     string
	}{
		"spin --order physicists --indices spin":    {[]float64{-1, 0, 3, 4}, ""},
		"spin --order physicists --indices general": {[]float64{-1, 0, 0, 0}, "every MS2"},
		"bond --irrep 1":                    {[]float64{-1, 4}, "--convention pyscf"},
		"bond --irrep 1 --convention pyscf": {[]float64{0, 3}, ""},
		"bond --irrep 0":                    {[]float64{-1, 4}, "read as PySCF's"},
	} {
		stdout, stderr := invoke(t, exitOK, fmt.Sprintf("solve %s --states %d --tol 1e-9 --json -", line, len(c.energies)))
		wantEnergies(t, decode[report.Record](t, stdout), c.energies...)
		mentions(t, stderr, c.note)
	}
}

func TestPeriodicSideOfTwoDrawsANote(t *testing.T) {
	for lattice, noted := range map[string]bool{"2": true, "3x2": true, "2x2 --open": false, "3": false} {
		if stdout, _ := invoke(t, exitOK, "info --u 4 --hubbard "+lattice); strings.Contains(stdout, "one bond") != noted {
			t.Errorf("%s:\n%s", lattice, stdout)
		}
	}
}
