package kernel

import (
	"math"
	"slices"
)

var portable = variant{"portable", cliquesPortable, productPortable, tilesPortable}

func cliquesPortable(cells []float64, width int, t *Integrals, r Run) {
	for clique := range slices.Chunk(r.Members, r.Size) {
		for i, a := range clique[:r.Leaders()] {
			var own, sums [Lanes]float64
			factor := a.signed(r.Factor)
			if r.Squared {
				factor = r.Factor
			}
			cell := cells[2*width*a.Row():][:2*width]
			for l, x := range cell[:width] {
				own[l] = factor * x
			}
			for _, b := range clique[max(i+1, r.Targets):r.Size] {
				other, element := cells[2*width*b.Row():][:2*width], b.signed(t.Between(a, b, r.Exchange))
				if r.Squared {
					element *= element
				}
				for l, x := range other[:width] {
					sums[l], other[width+l] = math.FMA(element, x, sums[l]), math.FMA(element, own[l], other[width+l])
				}
			}
			for l, sum := range sums[:width] {
				cell[width+l] = math.FMA(factor, sum, cell[width+l])
			}
		}
	}
}

func productPortable(c []float64, a Strided, b []float64, columns int, factor float64) {
	for i := range len(c) / columns {
		for first := 0; first < columns; first += Lanes {
			var buffer [Lanes]float64
			sums := buffer[:min(columns-first, Lanes)]
			for j := range len(b) / columns {
				element := a.Values[i*a.Across+j*a.Along]
				for l, value := range b[j*columns+first:][:len(sums)] {
					sums[l] = math.FMA(element, value, sums[l])
				}
			}
			for l, sum := range sums {
				c[i*columns+first+l] = math.FMA(factor, sum, c[i*columns+first+l])
			}
		}
	}
}
