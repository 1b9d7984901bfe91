package gd

import (
	"context"
	"fmt"
	"math/big"

	"github.com/dustin/go-humanize"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/operator/columns"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
)

// rowBytes returns the bytes in one row of X, AX, G and AG together.
func rowBytes[T ham.Scalar](p int) int64 { return offheap.Size[T](4 * p) }

// fit returns an error that gives the size, unless so many rows fit the limit.
func fit(rows *big.Int, bytesPerRow, limit int64) error {
	need := new(big.Int).Mul(rows, big.NewInt(bytesPerRow))
	if limit > 0 && need.Cmp(big.NewInt(limit)) > 0 {
		return fmt.Errorf("gd: dense vectors of dimension %v need %s, but the memory limit is %s: use a coordinate method",
			rows, humanize.BigIBytes(need), humanize.IBytes(uint64(limit)))
	}
	return nil
}

// Enumerate returns a sector as an operator for a descent with p states, or refuses,
// before it allocates, one whose vectors and index pass maxMemory bytes. Zero
// selects no cap. The matrix is stored if half of the remaining memory, up to 4 GiB,
// holds it. Otherwise every step generates it anew, to the same result but for
// rounding.
//
// The result is a ham.Operator[float64]. Its Det(row) returns a row's determinant as a
// det.Det[[4]uint64], and its Row(determinant) the row, or -1.
func Enumerate(ctx context.Context, sector ham.Sector, p int, maxMemory int64) (columns.Enumerated, error) {
	dimension := sector.Dimension()
	bytesPerRow := rowBytes[float64](p) + columns.EnumeratedBytes(sector.Integrals.Orbitals)
	if err := fit(dimension, bytesPerRow, maxMemory); err != nil {
		return columns.Enumerated{}, err
	}
	if dimension.Sign() == 0 || dimension.Cmp(big.NewInt(columns.MaxEnumerated)) > 0 {
		return columns.Enumerated{}, fmt.Errorf("gd: the sector has %v determinants, not between 1 and %d", dimension, columns.MaxEnumerated)
	}
	spare := int64(4 << 30)
	if maxMemory > 0 {
		spare = min(spare, (maxMemory-dimension.Int64()*bytesPerRow)/2)
	}
	enumerated := columns.Enumerate(sector)
	var err error
	enumerated.Operator, err = columns.Store(ctx, enumerated.Operator, spare)
	return enumerated, err
}
