package sparsevec

import (
	"testing"

	"github.com/wtpm-fci/wtpm/parallel"
)

func TestAMatrixOnAGridFindsAndReflectsItsRows(t *testing.T) {
	pool := parallel.NewPool(parallel.Config{Workers: 2})
	defer pool.Close()
	keys := [][1]uint64{{9}, {4}, {7}, {1}, {2}}
	grid := Grid[[1]uint64]{keys, keys, []Span{{2, 5}, {2, 5}, {0, 2}, {0, 2}, {0, 2}}}
	m, row := NewMatrix[[1]uint64](nil, 1, []float64{-1}), 0
	m.Cover(pool, grid)
	for block, members := range grid.Members {
		for member := members.Start; member < members.End; member, row = member+1, row+1 {
			if found := m.Find(keys[block], keys[member]); found != row {
				t.Fatalf("row (%d, %d) is found at %d, want %d", block, member, found, row)
			}
			if member >= block {
				m.Row(row)[0] = float64(1 + row)
				if m.Reflect(row); m.Row(m.Find(keys[member], keys[block]))[0] != -float64(1+row) {
					t.Errorf("row (%d, %d) is not reflected to its image", block, member)
				}
			}
		}
	}
	if m.Rows() != row || m.Find(keys[0], keys[1]) >= 0 {
		t.Errorf("the matrix has rows beyond the %d of its grid", row)
	}
}
