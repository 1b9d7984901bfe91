package main

import (
	"testing"

	"github.com/wtpm-fci/wtpm/internal/display/report"
)

func TestPaperMethods(t *testing.T) {
	inScratch(t)
	for _, flags := range []string{
		"cd --weights gap --mu 2 --epsilon 1e-12",
		"cd --weights random --seed 7",
		"gd --weights 9,7,5 --step 0.02",
	} {
		stdout, _ := invoke(t, exitOK, "solve dimer --states 3 --tol 1e-7 --json out.json --method "+flags)
		mentions(t, stdout, "triplet", "runs first as a check", "condition number about")
		wantEnergies(t, decode[report.Record](t, content(t, "out.json")), -1, 0, 3)
	}
	refused(t, exitFailure, map[string]string{
		"solve dimer --method cd --states 2 --weights 1,2": "descend",
		"solve --hubbard 30 --u 4 --method gd":             "dense vectors",
	})
}
