package main

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm"
)

func example(t *testing.T, name string) string {
	path, err := filepath.Abs("../../examples/molecules/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return path
}

// The lowest singlets of water are 1A1, 1B1 and 1A2, in whichever numbers a file has them.
func TestAPointGroupNamesTheLabels(t *testing.T) {
	water := example(t, "h2o_sto3g.fcidump")
	inScratch(t)
	invoke(t, 0, "solve "+water+" --write-fcidump molpro")
	head, rest, _ := strings.Cut(content(t, "molpro"), "ORBSYM=")
	labels, body, _ := strings.Cut(rest, "ISYM")
	create(t, "pyscf", head+"ORBSYM="+strings.NewReplacer("1", "0", "4", "1").Replace(labels)+"ISYM"+body)
	for _, file := range []string{"molpro", "pyscf"} {
		stdout, _ := invoke(t, 0, "solve "+file+" --point-group c2v --irrep all --multiplicity 1 --states 3 --json -")
		states := decode[wtpm.Result](t, stdout).States
		if terms := fmt.Sprint(states[0].Term, states[1].Term, states[2].Term); terms != "1A11B11A2" {
			t.Errorf("%s has the terms %s", file, terms)
		}
		stdout, _ = invoke(t, 0, "solve "+file+" --point-group C2v --irrep a2 --multiplicity 1 --json result")
		if got := decode[wtpm.Result](t, content(t, "result")).States[0]; math.Abs(got.Energy-states[2].Energy) > 1e-4 || !strings.Contains(stdout, "irrep A2 of C2v") {
			t.Errorf("%s: irrep A2 has %+v in\n%s", file, got, stdout)
		}
	}
	refused(t, 2, map[string]string{
		"solve molpro --irrep B1":                    "needs --point-group",
		"solve molpro --point-group C3v":             "none of C1",
		"solve molpro --point-group C2v --irrep B1u": "C2v has no irrep B1u",
		"solve molpro --grow":                        "needs --determinants",
		"solve molpro --determinants d --json d":     "overwrite",
		"solve molpro --operators d_1.bin --states 2 --wavefunction d.bin --wavefunction-format dice": "overwrite",
	})
	refused(t, 1, map[string]string{
		"solve molpro --point-group Cs":  "labels beyond 2",
		"solve dimer --point-group D2h":  "no ORBSYM",
		"solve dimer --operators absent": "absent",
	})
}

func TestTheObjectiveIsShownOnRequest(t *testing.T) {
	inScratch(t)
	for flags, shown := range map[string]bool{"": false, "--objective": true, "--method gd": true} {
		stdout, _ := invoke(t, 0, "solve dimer --json result "+flags)
		if strings.Contains(stdout, "Objective") != shown || strings.Contains(stdout, "Hessian") != shown || decode[wtpm.Result](t, content(t, "result")).Objective == nil {
			t.Errorf("%q gives\n%s", flags, stdout)
		}
	}
}

// With x = ±1 on the sites, the dimer's ground state has a weight of 1/5 on the ionic state, and so
// an element of 2/√5 with the singlet 4 above it: f = ⅔·4·⅘.
func TestOperatorsGiveASpectrum(t *testing.T) {
	inScratch(t)
	create(t, "position", "x\n1 1 1\n-1 2 2\ny\nz\n")
	stdout, _ := invoke(t, 0, "solve dimer --states 3 --operators position --entropies --json dimer.json")
	if !strings.Contains(stdout, "2.1333") || !strings.Contains(stdout, "Mutual information") {
		t.Errorf("the report is\n%s", stdout)
	}
	invoke(t, 0, "plot dimer.json")
	if table := content(t, "dimer-spectrum.csv"); !strings.Contains(table, ",2.133333") {
		t.Errorf("the spectrum is\n%s", table)
	}
	entropy := fmt.Sprintf("state 0,1,%.6f", -0.2*math.Log(0.1)-0.8*math.Log(0.4)-5e-7)
	if table := content(t, "dimer-entanglement.csv"); !strings.Contains(table, entropy) {
		t.Errorf("want %s in\n%s", entropy, table)
	}
}

func TestPT2OfGivenDeterminantsIsOptional(t *testing.T) {
	inScratch(t)
	create(t, "covalent", "ab\nba\n")
	for flags, want := range map[string]float64{"": 0, "--pt2": -4.0 / 3, "--grow": -1} {
		stdout, _ := invoke(t, 0, "solve dimer --multiplicity 1 --determinants covalent --json - "+flags)
		if got := decode[wtpm.Result](t, stdout).States[0].Energy; math.Abs(got-want) > 1e-4 {
			t.Errorf("%q gives %v, want %v", flags, got, want)
		}
	}
}

// C2 has a singlet ground state, but its lowest determinant is an open shell. CH2 has a triplet one.
func TestAnotherIrrepIsNotedOnlyWhereItIsLikely(t *testing.T) {
	for line, noted := range map[string]bool{
		"c2_sto3g.fcidump.gz --multiplicity 1":                           false,
		"ch2_631g_triplet.fcidump.gz --ms2 0 --irrep 1 --multiplicity 1": false,
		"ch2_631g_triplet.fcidump.gz --ms2 0 --irrep 1":                  true,
		"ch2_631g_triplet.fcidump.gz --ms2 0 --irrep 1 --multiplicity 3": true,
	} {
		if stdout, _ := invoke(t, 0, "info ../../testdata/"+line); strings.Contains(stdout, "on a few determinants") != noted {
			t.Errorf("%s:\n%s", line, stdout)
		}
	}
}
