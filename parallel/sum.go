package parallel

import "github.com/wtpm-fci/wtpm/internal/numeric/tally"

// Sum runs n tasks, each of which adds into its own zeroed partial of len(out), and
// overwrites out with the compensated sum of the partials. The result is the same
// to the last bit for any number of workers.
//
// The partials take about 2 MiB a worker at most, or one partial a worker if that is
// more. When they do not all fit, the tasks run in waves. The pool keeps that memory
// for the next call.
func Sum(p *Pool, n int, out []float64, task func(worker, index int, partial []float64)) {
	s := &p.summer
	s.task = task
	for s.Begin(n, len(out), p.active()); s.Rows > 0; s.Next(p) {
		p.Run(s.Rows, s.fillRow)
	}
	s.Total(out)
	s.task = nil
}

// summer is the call of Sum in progress.
type summer struct {
	tally.Tally
	task    func(worker, index int, partial []float64)
	fillRow func(worker, row int)
}

func (s *summer) bind() {
	s.fillRow = func(worker, row int) {
		clear(s.Row(row))
		s.task(worker, s.First+row, s.Row(row))
		s.Fold(row)
	}
}
