package density

import (
	"slices"

	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
)

// dots is a list of signed lines of one length. The last few are a task's own: it takes their
// products with all lines up to themselves.
type dots struct {
	lines  [][]float64
	signs  []float64
	places []int // a product goes to the place of one line plus the page of the own one
	pages  []int
	sums   []float64
	_      [64]byte // no false sharing
}

func (d *dots) reset() {
	d.lines, d.signs, d.places, d.pages = d.lines[:0], d.signs[:0], d.places[:0], d.pages[:0]
}

// add appends a line. It needs a page only if it is an own one.
func (d *dots) add(line []float64, sign int8, place int, own bool, page int) {
	if d.lines, d.signs, d.places = append(d.lines, line), append(d.signs, float64(sign)), append(d.places, place); own {
		d.pages = append(d.pages, page)
	}
}

// addTo adds the products, times a weight, to out.
func (d *dots) addTo(out []float64, weight float64) {
	others, done := len(d.lines)-len(d.pages), 0
	if len(d.pages) >= kernel.BandHeight { // they stay in the first-level cache while the others pass once
		for ; done < others; done++ {
			for i, sum := range d.products(done, others, len(d.lines)) {
				out[d.pages[i]+d.places[done]] += weight * d.signs[done] * d.signs[others+i] * sum
			}
		}
	}
	for i, page := range d.pages {
		for k, sum := range d.products(others+i, done, others+i+1) {
			out[page+d.places[done+k]] += weight * d.signs[others+i] * d.signs[done+k] * sum
		}
	}
}

func (d *dots) products(line, first, end int) []float64 {
	d.sums = slices.Grow(d.sums[:0], end-first)[:end-first]
	clear(d.sums)
	kernel.Overlaps(d.sums, d.lines[line], d.lines[first:end], 0)
	return d.sums
}
