package offheap

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/wtpm-fci/wtpm/parallel"
)

func pooledLedger(t *testing.T) *Ledger {
	ledger := &Ledger{Pool: parallel.NewPool(parallel.Config{Workers: 2})}
	ledger.OpenArenas(2, 1<<30)
	t.Cleanup(func() { ledger.Close(); ledger.Pool.Close() })
	return ledger
}

func TestWhatTheSystemRefusesIsAnErrorAndChangesNothing(t *testing.T) {
	if heapOnly {
		t.Skip("nothing is mapped here")
	}
	const beyondAnyAddressSpace = 1 << 60
	ledger := pooledLedger(t)
	old := append(Make[byte](ledger.Of(1), 5000)[:0], 1, 2, 3)
	for _, s := range [][]byte{old, old[:0]} {
		err := ledger.Catch(func() error {
			ledger.Pool.Run(1, func(_, _ int) { Resize(ledger.Of(1), s, beyondAnyAddressSpace) })
			return nil
		})
		if !Refused(err) || err.Error() != "the system refuses 1.0 EiB more memory" || ledger.Used() != 5000 || !slices.Equal(old, []byte{1, 2, 3}) {
			t.Errorf("got %v, with %d bytes in use and the array %v", err, ledger.Used(), old)
		}
	}
	Free(ledger.Of(1), old)
}

func TestAFailedAttemptFreesWhatItMadeAndNothingElse(t *testing.T) {
	ledger, failure := pooledLedger(t), errors.New("a failure")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	for _, c := range []struct {
		want error
		fail func() error
	}{
		{failure, func() error { return failure }},
		{Refusal("no"), func() error { panic(Refusal("no")) }},
		{context.Canceled, func() error {
			cancel()
			if Resident[byte](ledger, 64<<20); heapOnly { // where no task touches its pages
				ledger.Pool.Run(1, func(_, _ int) {})
			}
			return nil
		}},
	} {
		var kept, undone []byte
		err := ledger.Attempt(t.Context(), ledger.Pool, func() error {
			kept = Make[byte](ledger, 100_000)
			err := ledger.Attempt(ctx, ledger.Pool, func() error {
				undone = Make[byte](ledger, 1<<23)
				Free(ledger, Make[byte](ledger, 2000))
				ledger.Pool.Run(4, func(worker, i int) { Make[int](ledger.Of(worker), 1<<(6*i)) })
				return c.fail()
			}, func() { Free(ledger, undone) })
			if !errors.Is(err, c.want) {
				t.Errorf("got %v, want %v", err, c.want)
			}
			return nil
		}, nil)
		if kept[0] = 1; err != nil || ledger.Used() != int64(len(kept)) {
			t.Errorf("after %v, %d bytes are in use: %v", c.want, ledger.Used(), err)
		}
		Free(ledger, kept)
	}
}
