package restart

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/files/checkpoint"
	"github.com/wtpm-fci/wtpm/internal/search/estimate"
	"github.com/wtpm-fci/wtpm/internal/search/policy"
)

const fixtures = "../../../testdata/checkpoint_v1/"

// leaves lists the values of decoded JSON by their paths.
func leaves(path string, value any, into map[string]any) map[string]any {
	switch value := value.(type) {
	case map[string]any:
		for key, member := range value {
			leaves(path+"/"+key, member, into)
		}
	case []any:
		for i, member := range value {
			leaves(fmt.Sprint(path, "/", i), member, into)
		}
	default:
		into[path] = value
	}
	return into
}

func openFixture(t *testing.T, name string) (file *File, stored map[string]any) {
	raw, err := checkpoint.Open(fixtures+name, &stored)
	must(t, err)
	must(t, raw.Close())
	file, err = Open(fixtures+name, stored["shape"].(string))
	must(t, err)
	t.Cleanup(file.Close)
	return file, stored
}

// Keys may be added, so only those of the files are looked for. No decision rests on their thresholds and
// denominators, and a bias comes back as noise.
func TestVersionOneHeadersAreWrittenAsTheyWereRead(t *testing.T) {
	for _, name := range []string{"ring.ckpt", "water.ckpt"} {
		file, stored := openFixture(t, name)
		header := file.Header
		header.Search, header.Penalty = recordOf(header.Snapshot()), 0.5
		stored["penalty"] = 0.5 // which neither file has
		text, err := json.Marshal(header)
		must(t, err)
		var written any
		must(t, json.Unmarshal(text, &written))
		all := leaves("", written, map[string]any{})
		for path, want := range leaves("", stored, map[string]any{}) {
			if strings.HasSuffix(path, "/threshold") || strings.HasSuffix(path, "/denominator") || strings.HasSuffix(path, "/bias") && want == 0.0 {
				continue
			}
			if got, found := all[strings.Replace(path, "/bias", "/noise", 1)]; !found || got != want {
				t.Errorf("%s: %s is %v, want %v", name, path, got, want)
			}
		}
	}
}

// Two keys that changed places would survive a round trip. The numbers are from the files' text.
func TestVersionOneKeysKeepTheirMeanings(t *testing.T) {
	ring, _ := openFixture(t, "ring.ckpt")
	water, _ := openFixture(t, "water.ckpt")
	s := water.Snapshot()
	class := s.Courses[0].Classes[0]
	got := []any{
		ring.Snapshot().Phase, ring.States, s.Phase, water.Shift, s.EnergyScale, s.Sweeps, s.Bytes,
		class.Parity, class.Capacity, *class.Next, class.Roots[0].History[0], s.Rivals,
	}
	want := []any{
		policy.Scouting, 3, policy.Growing, -75.98407994607223, 1.7509362558719357, int64(43), int64(698988),
		1.0, 615, 0.2480971466541888, estimate.Point{
			Rows: 1200, Ritz: -0.1277450102387987, Remainder: 0.00012884957617514958, PT2: -0.011552326994310245,
			Noise: 0.002310465398862049, Doubt: 0.000016860871447029844,
		}, policy.Rivals{},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
}
