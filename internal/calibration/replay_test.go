package calibration

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/search/estimate"
)

func records(t *testing.T) []Record {
	all, err := ReadRecords("../..")
	if err != nil {
		t.Fatal(err)
	}
	return all
}

func TestTheBarsHoldOnTheRecordsOutsideTheFit(t *testing.T) {
	samples := Replay(records(t), &estimate.Fitted)
	others := filter(samples, func(s Sample) bool { return !s.Fitted })
	if Coverage(samples) < LeastCoverage || widths(others) > 10 || len(others) < 500 {
		var text strings.Builder
		_ = Write(&text, samples) // a builder takes all
		t.Errorf("got\n%s", &text)
	}
}

func TestTheModelIsTheFitOfTheRecords(t *testing.T) {
	all := records(t)
	for field := range reflect.TypeFor[estimate.Model]().Fields() {
		gaps := strings.HasSuffix(field.Name, "Kinship")
		best := Surprise(all, &estimate.Fitted, gaps)
		for _, factor := range []float64{0.8, 1.25} {
			model := estimate.Fitted
			constant := reflect.ValueOf(&model).Elem().FieldByIndex(field.Index)
			if constant.SetFloat(factor * constant.Float()); (!gaps || constant.Float() < 1) && Surprise(all, &model, gaps) < best-1e-4 {
				t.Errorf("%s times %v fits better: run make calibrate", field.Name, factor)
			}
		}
	}
}

func TestEverySystemIsOnRecordAndNoMoleculeOnBothSides(t *testing.T) {
	all := records(t)
	for i, s := range slices.Concat(fitted, heldOut) {
		if at := recordOf(all, s.name); at < 0 || all[at].Fitted != (i < len(fitted)) || all[at].Histories == nil {
			t.Errorf("%s is not on record", s.name)
		}
	}
	molecules := func(systems []system) (names []string) {
		for _, s := range systems {
			for _, name := range append(s.parts, s.name)[:max(len(s.parts), 1)] {
				words := strings.Split(name, "_")
				if s.source.lattice != nil {
					words = words[1:]
				}
				names = append(names, words[0])
			}
		}
		return names
	}
	for _, name := range molecules(heldOut) {
		if slices.Contains(molecules(fitted), name) {
			t.Errorf("%s is in the fit", name)
		}
	}
}
