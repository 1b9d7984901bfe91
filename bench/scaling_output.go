package bench

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/wtpm-fci/wtpm/internal/display/figure"
	"github.com/wtpm-fci/wtpm/internal/display/report"
	"github.com/wtpm-fci/wtpm/internal/system/host"
)

// eachTiming visits the measured timings and then the modelled ones, each with the
// name of its kind and its speed-up over one thread of the same list.
func (s *scalingStudy) eachTiming(visit func(kind string, t timing, speedUp float64)) {
	for _, t := range s.measured {
		kind := "measured"
		if t.threads > host.CPUs() {
			kind = "oversubscribed"
		}
		visit(kind, t, s.measured[0].seconds()/t.seconds())
	}
	for _, t := range s.modelled {
		visit("model", t, s.modelled[0].seconds()/t.seconds())
	}
}

// timeTable gives the times. With checked, all runs gave the same energies.
func (s *scalingStudy) timeTable(checked bool) *paperTable {
	one := s.modelled[0]
	outside := one.phase(outsidePool)
	lines := []string{
		fmt.Sprintf("Scaling of %s: states %d, tolerance %g, determinants %s",
			report.Plain(s.first.Source), len(s.first.States), s.first.Tolerance, humanize.Comma(s.first.Determinants)),
		describeMachine(),
		fmt.Sprintf("Serial share: %.3f%% of the time on one thread; %.3f%% without the %.3f s outside the pool.",
			100*(s.serialInPool+outside)/one.seconds(), 100*s.serialInPool/(one.seconds()-outside), outside),
		"Rows marked model are no measurement. They replay the task times of one thread, with",
		fmt.Sprintf("%v for each barrier and memory that moves %s a second. They leave out locks, shared", s.Barrier, humanize.Bytes(uint64(s.Bandwidth))),
		"caches and clock throttling.",
	}
	if s.Repeat > 1 {
		lines = append(lines, fmt.Sprintf("Each run was made %d times. The fastest run counts, and in the model each task's fastest.", s.Repeat))
	}
	if checked && len(s.measured) > 1 {
		lines = append(lines, fmt.Sprintf("The energies of all %d runs agree to the last bit.", len(s.measured)*max(s.Repeat, 1)))
	}
	table := &paperTable{name: "scaling", title: strings.Join(lines, "\n")}
	table.add("kind|threads|seconds|speed-up|efficiency (%%)")
	s.eachTiming(func(kind string, t timing, speedUp float64) {
		table.add("%s|%d|%.3f|%.2f|%.1f", kind, t.threads, t.seconds(), speedUp, 100*speedUp/float64(t.threads))
	})
	return table
}

func (s *scalingStudy) phaseNames() (names []string) {
	for _, p := range s.modelled[0].phases {
		names = append(names, p.Name)
	}
	return names
}

func (s *scalingStudy) phaseTable() *paperTable {
	table := &paperTable{name: "scaling_phases",
		title: "Seconds in each phase. The last, counted as serial, holds starting and ending the run."}
	names := s.phaseNames()
	table.add("kind|threads|%s", strings.Join(names, "|"))
	s.eachTiming(func(kind string, t timing, _ float64) {
		var seconds []float64
		for _, name := range names {
			seconds = append(seconds, t.phase(name))
		}
		table.add("%s|%d|%s", kind, t.threads, cells("%.4f", seconds))
	})
	return table
}

// loadTable gives what bounds each phase on any number of threads.
func (s *scalingStudy) loadTable() *paperTable {
	table := &paperTable{name: "scaling_limits",
		title: "What limits each phase, from the run on one thread. The bytes are counted as if no cache held any."}
	table.add("phase|seconds|serial seconds|longest task (s)|GB moved|most speed-up")
	for _, load := range s.loads {
		seconds := s.modelled[0].phase(load.Name)
		table.add("%s|%.3f|%.4f|%.4f|%.2f|%.0f", load.Name, seconds, load.Serial, load.Longest, float64(load.Bytes)/1e9, seconds/s.moving(load))
	}
	return table
}

// comparisonTable holds each measured phase against the model.
func (s *scalingStudy) comparisonTable() *paperTable {
	table := &paperTable{name: "scaling_comparison",
		title: "Measured against modelled seconds, and what a thread has spent at barriers and asleep on locks."}
	table.add("threads|phase|measured|model|barriers|locks|longest task")
	for i, t := range s.measured[1:] {
		for _, pool := range t.pools {
			for _, load := range pool.Loads() {
				table.add("%d|%s|%s", t.threads, load.Name, cells("%.4f", []float64{t.phase(load.Name), s.modelled[i+1].phase(load.Name), load.Waiting, load.Locked, load.Longest}))
			}
		}
	}
	return table
}

// threadAxis spaces the numbers of threads evenly, which for doublings is logarithmic.
func (s *scalingStudy) threadAxis() figure.Axis {
	axis := figure.Axis{Label: "Threads"}
	for _, threads := range s.Threads {
		axis.Categories = append(axis.Categories, strconv.Itoa(threads))
	}
	return axis
}

func (s *scalingStudy) point(threads int, y float64) figure.Point {
	return figure.Point{X: float64(slices.Index(s.Threads, threads)), Y: y}
}

func (s *scalingStudy) speedUpFigure() figure.Figure {
	ideal := figure.Series{Name: "ideal", Colour: 2}
	for _, threads := range s.Threads {
		ideal.Points = append(ideal.Points, s.point(threads, float64(threads)))
	}
	series := []figure.Series{
		{Name: "model", Style: figure.Dashed},
		{Name: "measured", Style: figure.Markers, Colour: 1},
		{Name: "oversubscribed", Style: figure.Markers, Colour: 3},
	}
	s.eachTiming(func(kind string, t timing, speedUp float64) {
		own := &series[slices.IndexFunc(series, func(one figure.Series) bool { return one.Name == kind })]
		point := s.point(t.threads, speedUp)
		if kind == "model" && t.threads > 1 {
			point.Remark = fmt.Sprintf("%.0f%%", 100*speedUp/float64(t.threads))
		}
		own.Points = append(own.Points, point)
	})
	series = slices.DeleteFunc(series, func(one figure.Series) bool { return one.Points == nil })
	return figure.Figure{Name: "scaling_speedup", Charts: []figure.Chart{{
		Title: "Speed-up, with the efficiency of a model",
		X:     s.threadAxis(), Y: figure.Axis{Label: "Speed-up", Log: true},
		Series: append([]figure.Series{ideal}, series...),
	}}}
}

// phaseFigure draws the time of each phase in the timings of one kind.
func (s *scalingStudy) phaseFigure(kind, title string) figure.Figure {
	chart := figure.Chart{Title: title, X: s.threadAxis(), Y: figure.Axis{Label: "Seconds", Log: true}}
	for colour, name := range s.phaseNames() {
		series := figure.Series{Name: name, Colour: colour}
		s.eachTiming(func(own string, t timing, _ float64) {
			if own == kind {
				series.Points = append(series.Points, s.point(t.threads, t.phase(name)))
			}
		})
		chart.Series = append(chart.Series, series)
	}
	return figure.Figure{Name: "scaling_phases_" + kind, Charts: []figure.Chart{chart}}
}
