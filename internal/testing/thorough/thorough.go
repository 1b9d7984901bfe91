// Package thorough keeps the slowest tests for make test-thorough.
package thorough

import (
	"os"
	"testing"
)

// Wanted reports whether they are to run.
func Wanted() bool { return os.Getenv("WTPM_THOROUGH") != "" }

// Only skips a test unless they are.
func Only(t *testing.T) {
	if t.Helper(); !Wanted() {
		t.Skip("it is for make test-thorough")
	}
}
