package overtime

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"
)

func TestADeadlineLeavesTimeForOtherWork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start, d := time.Now(), Within(t.Context(), time.Hour)
		defer d.Close()
		d.Leave(30 * time.Minute)
		d.Leave(10 * time.Minute)
		<-d.Done()
		if at, _ := d.Deadline(); time.Since(start) != 50*time.Minute || !at.Equal(time.Now()) || !errors.Is(d.Err(), context.DeadlineExceeded) {
			t.Errorf("it ended after %v with %v", time.Since(start), d.Err())
		}
	})
}
