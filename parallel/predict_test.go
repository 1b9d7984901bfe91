package parallel

import (
	"slices"
	"testing"
	"time"
)

func TestPredictReplaysAHandMadeTrace(t *testing.T) {
	trace := []*phase{
		{name: "start", elapsed: 4 * time.Second, inLoops: 3 * time.Second, loops: [][]float32{{3}}},
		{name: "sweep", elapsed: 9 * time.Second, inLoops: 9 * time.Second, loops: [][]float32{{1, 1, 4}, {4, 1, 1}}},
	}
	// On two workers the long task costs 5 s when it comes last, and 4 s when first.
	for workers, sweep := range map[int]float64{1: 12, 2: 5 + 4 + 2*0.25, 128: 4 + 4 + 2*0.25} {
		got := predict(trace, workers, 0.25)
		if got.Seconds != 4+sweep || got.SerialShare != 4.0/16 ||
			!slices.Equal(got.Phases, []Phase{{"start", 4}, {"sweep", sweep}}) {
			t.Errorf("%d workers: %+v, want %v s in the sweep", workers, got, sweep)
		}
	}
}

func TestRecordSeparatesTasksFromSerialTime(t *testing.T) {
	p := newPool(t, Config{Workers: 2, Record: true})
	p.Phase("serial")
	time.Sleep(time.Millisecond)
	p.Phase("shared")
	p.Run(8, func(_, _ int) { time.Sleep(time.Millisecond) })
	p.Close()
	one, eight := p.Predict(1, 0), p.Predict(8, 0)
	if one.Phases[0] != p.Phases()[0] || eight.Phases[0] != one.Phases[0] {
		t.Errorf("the serial phase changed: %v, %v, %v", p.Phases(), one, eight)
	}
	if saved := one.Seconds - eight.Seconds; saved < 7e-3 {
		t.Errorf("eight workers save %v s on eight tasks of 1 ms", saved)
	}
}

func TestRepeatsCountEachTaskWithItsFastest(t *testing.T) {
	first := []*phase{
		{name: "same", elapsed: 11 * time.Second, inLoops: 7 * time.Second, loops: [][]float32{{1, 6}}, serial: []time.Duration{time.Second}},
		{name: "other", elapsed: 4 * time.Second, inLoops: 4 * time.Second, loops: [][]float32{{2, 2}}},
	}
	second := []*phase{
		{name: "same", elapsed: 14 * time.Second, inLoops: 7 * time.Second, loops: [][]float32{{5, 2}}, serial: []time.Duration{5 * time.Second}},
		{name: "other", elapsed: time.Second, inLoops: time.Second, loops: [][]float32{{1}}},
	}
	if got := predict(fastest(first, second), 1, 0).Phases; !slices.Equal(got, []Phase{{"same", 1 + (1 + 2) + 2}, {"other", 4}}) {
		t.Errorf("got %v", got)
	}
	if first[0].loops[0][1] != 6 {
		t.Error("the recording has changed")
	}
}

func TestLoadsGiveTheLongestTaskAndTheBytes(t *testing.T) {
	p := newPool(t, Config{Workers: 2, Record: true})
	p.Phase("uneven")
	p.Run(3, func(_, task int) { time.Sleep(time.Duration(task*task) * time.Millisecond) })
	p.Moved(5)
	p.Moved(7)
	p.Close()
	if load := p.Loads()[0]; load.Name != "uneven" || load.Longest < 4e-3 || load.Waiting < 0 || load.Bytes != 12 {
		t.Errorf("got %+v", load)
	}
}
