package explicit

import "math"

// Highest estimates the largest eigenvalue by the highest diagonal element, of up to
// 65,536 that are spread evenly back from the last.
func (s *Solver) Highest() float64 {
	highest := math.Inf(-1)
	for j, stride := s.form.dimension-1, 1+(s.form.dimension-1)>>16; j >= 0; j -= stride {
		highest = max(highest, s.form.diagonal(j))
	}
	return highest
}
