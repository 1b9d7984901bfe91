package kernel

import "math"

var portable = variant{"portable", probePortable, scatterPortable, axpysPortable, dotsPortable, productPortable, tilesPortable}

func signed(value float64, code uint32) float64 {
	return math.Float64frombits(math.Float64bits(value) ^ uint64(code)<<63)
}

func probePortable(room []Hit, p *Probe, members []uint32, x int, base uint32) int {
	found := 0
	for _, member := range members {
		for _, hole := range p.Holes[int(member)*p.PerRow:][:p.PerRow] {
			slot := p.Slots[hole.Rest]
			room[found] = Hit{slot, hole.Code ^ base&1 + base&^1, uint64(x)}
			if slot != 0 { // compiles to a conditional move
				found++
			}
		}
		x += p.Columns
	}
	return found
}

func scatterPortable(sums, table, x []float64, columns int, hits []Hit) {
	for _, hit := range hits {
		row := (*[Lanes]float64)(table[int(hit.Code/2)*Lanes:])
		for l, value := range x[hit.X : int(hit.X)+columns] {
			sum := (*[Lanes]float64)(sums[int(hit.Slot)+l*Lanes:])
			value = signed(value, hit.Code)
			for r := range sum {
				sum[r] = math.FMA(row[r], value, sum[r])
			}
		}
	}
}

func axpysPortable(sums []float64, slots, members []uint32, first uint32, x []float64, columns int, factor float64) {
	for i := len(members) - 1; i >= 0 && members[i] >= first; i-- {
		if slot := slots[members[i]]; slot != 0 {
			sum := sums[slot:][:columns]
			for l, value := range x[i*columns:][:columns] {
				sum[l] = math.FMA(factor, value, sum[l])
			}
		}
	}
}

func dotsPortable(sums, table, x []float64, columns int, dots []Dot, terms []Term) {
	for _, dot := range dots {
		row, sum := table[dot.Code/2:], sums[dot.Sum:][:columns]
		for l := range sum {
			var a, b float64 // two totals in turn hide the latency of each
			for _, term := range terms[dot.Start:dot.End] {
				a, b = b, math.FMA(signed(row[term.Code/2], term.Code), x[int(term.X)+l], a)
			}
			sum[l] += signed(a+b, dot.Code)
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
