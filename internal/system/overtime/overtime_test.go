package overtime

import (
	"context"
	"testing"
	"time"
)

func TestTheGraceRunsOnlyAfterTheStopAndNotDuringACheckpoint(t *testing.T) {
	defer func(grace time.Duration) { Least = grace }(Least)
	Least = 0
	ctx, stop := context.WithCancel(t.Context())
	grace := After(ctx)
	defer grace.Close()
	grace.Pause()()
	resume := grace.Pause()
	stop()
	if time.Sleep(20 * time.Millisecond); grace.Err() != nil {
		t.Error("the grace has ended")
	}
	resume()
	<-grace.Done()
}
