package fcidump

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// The pairs of 46 orbitals fill many tiles, and are enough for two workers.
func TestBothHalvesAreFilledInAnyOrder(t *testing.T) {
	const n = 46
	var pairs [][2]int
	for i := range n * n {
		if p, q := i/n, i%n; p >= q {
			pairs = append(pairs, [2]int{p, q})
		}
	}
	value := func(a, b int) int {
		if (a+b)%23 != 0 {
			return 0
		}
		return a * b
	}
	var byRows, byColumns []string
	for a, pq := range pairs {
		for b, rs := range pairs {
			if value(a, b) == 0 {
				continue
			}
			record := fmt.Sprintln(value(a, b), pq[0]+1, pq[1]+1, rs[0]+1, rs[1]+1)
			if a >= b {
				byRows = append(byRows, record)
			}
			if a <= b {
				byColumns = append(byColumns, record)
			}
		}
	}
	shuffled := slices.Concat(byRows, byColumns)
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(shuffled), func(i, j int) { shuffled[i], shuffled[j] = shuffled[j], shuffled[i] })
	for name, records := range map[string][]string{
		"rows": byRows, "columns": byColumns, "columns, then rows": slices.Concat(byColumns, byRows), "shuffled": shuffled,
	} {
		text := fmt.Sprintf("&FCI NORB=%d NELEC=2 /\n%s1 1 1 0 0\n0 0 0 0 0\n", n, strings.Join(records, ""))
		two := read(t, text, Options{}).Molecule.Integrals.Mixed
		for a, pq := range pairs {
			for b, rs := range pairs {
				if got := two.At(pq[0], pq[1], rs[0], rs[1]); got != float64(value(a, b)) {
					t.Fatalf("%s: (%v|%v) is %v, want %d", name, pq, rs, got, value(a, b))
				}
			}
		}
	}
}
