package report

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
)

// Record is a result as it is stored in JSON.
type Record struct {
	// Label is the user's name for the run.
	Label string `json:"label,omitempty"`
	wtpm.Result
	// Curves, if not nil, numbers the curve of a scan that each state lies on.
	Curves []int `json:"curves,omitempty"`
	// Ranks is nil unless several have shared the run.
	Ranks *ranks.Account `json:"ranks,omitempty"`
}

// WriteJSON writes value as indented JSON, or nothing if it cannot be encoded.
func WriteJSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// ReadRecord reads a stored result that holds at least one state. It skips keys
// that it does not know, so that it can read what later releases write.
func ReadRecord(r io.Reader) (*Record, error) {
	var raw json.RawMessage
	decoder := json.NewDecoder(r)
	if err := decoder.Decode(&raw); err != nil {
		return nil, explainJSON(err)
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return nil, errors.New("damaged JSON: more follows the end of the result")
	}
	var record Record
	// A missing energy would otherwise read as zero.
	var present struct{ States []struct{ Energy *float64 } }
	for _, into := range []any{&record, &present} {
		if err := json.Unmarshal(raw, into); err != nil {
			return nil, explainJSON(err)
		}
	}
	if record.Status == "" || record.States == nil {
		return nil, errors.New(`not a result of wtpm solve: it lacks "status" or "states"`)
	}
	if len(record.States) == 0 {
		return nil, errors.New("the run ended before it had any state")
	}
	for n, state := range present.States {
		if state.Energy == nil {
			return nil, fmt.Errorf(`not a result of wtpm solve: state %d has no "energy"`, n)
		}
	}
	return &record, nil
}

func explainJSON(err error) error {
	var syntax *json.SyntaxError
	var mismatch *json.UnmarshalTypeError
	switch {
	case errors.Is(err, io.EOF):
		return errors.New("the file is empty")
	case errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("damaged JSON: the file is cut short")
	case errors.As(err, &syntax):
		return fmt.Errorf("not JSON, or damaged at byte %d: %w", syntax.Offset, err)
	case errors.As(err, &mismatch) && mismatch.Field == "":
		return fmt.Errorf("not a result of wtpm solve: it holds a JSON %s", mismatch.Value)
	case errors.As(err, &mismatch):
		return fmt.Errorf("not a result of wtpm solve: unexpected %s in %q", mismatch.Value, mismatch.Field)
	}
	return err
}
