package calibration

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/internal/rig"
	"github.com/wtpm-fci/wtpm/internal/search/estimate"
	"github.com/wtpm-fci/wtpm/internal/search/policy"
)

// RecordsPath is the file of all records, within the repository. Each line has one.
const RecordsPath = "internal/calibration/histories.jsonl"

// Record is the known energies of a system, and the levels of a run towards them.
type Record struct {
	Name        string
	Fitted      bool
	Known       []float64
	Uncertainty float64
	// Trace tells whether integrals are those of the known energies: a mean field may end elsewhere on another machine.
	Trace float64
	// Histories has one for each state. Its energies are heights above the known one.
	Histories [][]estimate.Point
}

// ReadRecords returns those of a repository.
func ReadRecords(repository string) (records []Record, err error) {
	text, err := os.ReadFile(filepath.Join(repository, RecordsPath))
	for line := range bytes.Lines(text) {
		records = append(records, Record{})
		if err := json.Unmarshal(line, &records[len(records)-1]); err != nil {
			return nil, fmt.Errorf("%s: %w", RecordsPath, err)
		}
	}
	return records, err
}

func writeRecords(repository string, records []Record) error {
	var text bytes.Buffer
	for _, r := range records {
		if err := json.NewEncoder(&text).Encode(r); err != nil {
			return err
		}
	}
	return os.WriteFile(filepath.Join(repository, RecordsPath), text.Bytes(), 0o666)
}

func recordOf(records []Record, name string) int {
	return slices.IndexFunc(records, func(r Record) bool { return r.Name == name })
}

// Rerecord makes the histories of some systems anew. Their levels grow by 3, 4 or 5 in turn, as those of runs vary.
func Rerecord(ctx context.Context, o Options) error {
	records, err := ReadRecords(o.Shipped)
	if err != nil {
		return err
	}
	return o.each(func(s system, problem *wtpm.Problem) error {
		r, err := s.know(ctx, o, problem, &records)
		if err != nil {
			return err
		}
		r.Fitted = s.fitted
		tuning, settings := policy.Default(), s.settings
		tuning.Growth.Usual, settings.Tolerance = 3+float64(recordOf(records, s.name)%3), max(2*r.Uncertainty, 2e-6)
		_, err = follow(ctx, problem, settings, mostValues, rig.Rig{Tuning: &tuning, Level: func(states []policy.State) {
			r.Histories = nil
			for k, state := range states {
				r.Histories = append(r.Histories, heights(state.History, r.Known[k]-state.Shift))
			}
		}})
		if err != nil {
			return err
		}
		o.Progress(fmt.Sprintf("%s: %d levels", s.name, len(r.Histories[0])))
		return writeRecords(o.Shipped, records)
	})
}

// heights returns points whose energies count from a known one, with the digits that matter.
func heights(points []estimate.Point, known float64) []estimate.Point {
	points = slices.Clone(points)
	for i := range points {
		p := &points[i]
		p.Ritz -= known
		for _, value := range []*float64{&p.Ritz, &p.PT2, &p.Spill, &p.Correlation, &p.Noise, &p.Remainder, &p.Doubt, &p.Impurity} {
			*value, _ = strconv.ParseFloat(strconv.FormatFloat(*value, 'g', 5, 64), 64)
		}
	}
	return points
}
