package linalg

// Pick returns a copy of the given rows and columns of a square matrix.
func (m Matrix[T]) Pick(indices []int) Matrix[T] {
	picked := New[T](len(indices), len(indices))
	for i, row := range indices {
		for j, column := range indices {
			picked.Set(i, j, m.At(row, column))
		}
	}
	return picked
}

// AddOuter adds weight·uᵀv to the matrix m, which has len(v) columns.
func AddOuter(m []float64, weight float64, u, v []float64) {
	for k, left := range u {
		left *= weight
		row := m[k*len(v):][:len(v)]
		for l, right := range v {
			row[l] += left * right
		}
	}
}
