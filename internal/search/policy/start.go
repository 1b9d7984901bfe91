package policy

// SeedSizes returns, for a sector of some dimension, the rows that are diagonalised for the
// start and those that X starts with.
func (r *Record) SeedSizes(dimension int) (diagonalised, seed int) {
	t := r.Tuning.Start
	diagonalised = max(r.StartSize, 2*r.States)
	if r.StartSize == 0 {
		if diagonalised = max(t.Diagonalised, t.DiagonalisedPerState*r.States); dimension <= min(3*diagonalised, t.SeedWhole) {
			diagonalised = dimension // which costs less than the sweeps that it saves
		}
	}
	diagonalised = min(diagonalised, dimension)
	if dimension <= t.SeedWhole {
		return diagonalised, dimension
	}
	return diagonalised, min(max(t.Seed, 2*diagonalised, t.SeedPerState*r.States), dimension)
}

// FirstColumns returns how many a sector that begins with some is expected to have at its first level.
func (r *Record) FirstColumns(columns int) int {
	if r.Phase != Scouting || columns == 0 {
		return columns
	}
	return r.States + r.guards() + 2*scoutsOfDescent
}

// ScaleRow returns the position in a seed of the row that sets the energy scale.
func (r *Record) ScaleRow() int { return 2*r.States + r.Tuning.Start.ScaleRow }

// MostStartVectors returns how many eigenvectors the start of a class may supply.
func (c *Track) MostStartVectors() int {
	return c.record.States + max(c.record.guards(), c.nearGuards())
}

// nearGuards returns how many guards the start takes of those that follow the wanted states closely.
func (c *Track) nearGuards() int {
	if t := c.record.Tuning; c.Dimension <= t.Start.SeedWhole {
		return t.Guards.MostNear
	}
	return c.record.guards()
}

// StartVectors returns how many of a class's start vectors become columns, given their
// eigenvalues and those of all classes, both ascending. It takes the lowest of all with some
// guards, and one beyond those that are near the wanted states.
func (c *Track) StartVectors(own, all []float64) int {
	r := c.record
	highest, near := all[min(r.States+r.guards(), len(all))-1], all[min(r.States, len(all))-1]+r.near()
	count := 0
	for j := range own {
		if j == 0 || own[j] <= highest && j < r.States+r.guards() || own[j-1] <= near && j < r.States+c.nearGuards() {
			count++
		}
	}
	return count
}

// KeptForAll returns the columns that go on from a seed to all rows, given the Ritz values of all seeds. No PT2 has
// ranked them, so there is a guard for each wanted state, and in each class one beyond those near the wanted ones.
func (c *Track) KeptForAll(all []float64) []int {
	r, quotas := c.record, make([]int, len(c.Classes))
	last, highest := all[min(r.States, len(all))-1], all[min(2*r.States, len(all))-1]
	for i, class := range c.Classes {
		columns := c.Columns(class)
		for rank, l := range columns {
			if rank == 0 || c.Values[l] <= highest || c.Values[columns[rank-1]] <= last+r.near() {
				quotas[i]++
			}
		}
	}
	return c.Lowest(quotas)
}
