package perturb

import "gonum.org/v1/gonum/floats"

// division cuts a pass into tasks. The first split take a share of a heavy target each. The light
// ones that follow deal out the other targets in turn, so each makes at most so many visits.
type division struct {
	heavy, split, light, visits int
}

func (p *Pass[K]) divide() division {
	heavy := p.countHeavy()
	others := len(p.targets.Keys()) - heavy
	light := min(others, max(p.x.Rows()/4, fewestTasks), tasksPerPass)
	return division{heavy, heavy * sharesOfHeavy, light, (others + light - 1) / max(light, 1)}
}

// countHeavy returns how many of the first targets are each shared among several tasks.
func (p *Pass[K]) countHeavy() (heavy int) {
	for _, target := range p.targets.Keys() {
		block := p.x.Outer.Find(target)
		if block < 0 || p.x.Spans[block].Len() < max(p.x.Rows()/mostHeavy, leastHeavy) {
			break
		}
		heavy++
	}
	return heavy
}

// firstOf returns the first target of a task.
func (d division) firstOf(task int) int {
	if task < d.split {
		return task / sharesOfHeavy
	}
	return d.heavy + task - d.split
}

// costOf is a rough estimate, in nanoseconds. Tasks differ mainly by the rows that X has of their first target.
func (p *Pass[K]) costOf(task int) int {
	const perRow = 4000
	rows := 0
	if block := p.x.Outer.Find(p.targets.Keys()[p.firstOf(task)]); block >= 0 {
		rows = p.x.Spans[block].Len()
	}
	if task < p.split {
		return perRow * 2 * rows / sharesOfHeavy
	}
	return perRow * (1 + rows + p.x.Rows()/p.light)
}

// sizesOf returns the part of sizes that a task sets.
func (p *Pass[K]) sizesOf(task int) []float64 {
	if task < p.split {
		return p.sizes[task:][:1]
	}
	return p.sizes[p.split+(task-p.split)*p.visits:][:p.visits]
}

// size returns the number of rows of a target.
func (p *Pass[K]) size(target int) float64 {
	if other := target - p.heavy; other >= 0 {
		return p.sizesOf(p.split + other%p.light)[other/p.light]
	}
	return floats.Sum(p.sizes[target*sharesOfHeavy:][:sharesOfHeavy])
}
