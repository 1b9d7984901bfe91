package budget

import (
	"runtime"
	"strings"
	"testing"

	"github.com/dustin/go-humanize"

	"github.com/wtpm-fci/wtpm/internal/system/host"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
)

const (
	mebibyte = 1 << 20
	// drift allows for what the runtime makes resident between two looks.
	drift = 4 * mebibyte
)

func employed(t *testing.T, limit int64) *Budget {
	pool := parallel.NewPool(parallel.Config{Workers: 2})
	b := New(limit, pool.Workers())
	b.Employ(pool)
	t.Cleanup(func() { b.Close(); pool.Close() })
	return b
}

func needResidentSize(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only the peak of the resident size is known here")
	}
	var probe offheap.Ledger
	mapped := false
	probe.Interleave = func([]byte) { mapped = true }
	offheap.Free(&probe, offheap.Shared[byte](&probe, mebibyte))
	if probe.Close(); !mapped {
		t.Skip("under the race detector the resident size does not follow the ledger")
	}
}

func wantRoom(t *testing.T, b *Budget, when string, want int64) {
	t.Helper()
	if got := b.Room(); got > want || got < want-drift {
		t.Errorf("%s, the room is %d; want %d", when, got, want)
	}
}

func TestZeroSelectsWhatTheMachineAllows(t *testing.T) {
	if got := New(123*mebibyte, 1).Limit(); got != 123*mebibyte {
		t.Errorf("the cap is %d", got)
	}
	// Other processes change what is available.
	if got, want := New(0, 1).Limit(), host.AvailableMemory(); got < want/2 || got > 2*want {
		t.Errorf("the default cap is %d, with %d available", got, want)
	}
}

func TestRoomFollowsArraysAndWhatIsSetAside(t *testing.T) {
	needResidentSize(t)
	const size = 32 * mebibyte
	b := employed(t, 1<<30)
	room := b.Room()
	shared, untouched := offheap.Resident[byte](&b.Ledger, size), offheap.Make[byte](b.Of(1), size)
	wantRoom(t, b, "with two arrays", room-2*size)
	offheap.Free(&b.Ledger, shared)
	offheap.Free(b.Of(1), untouched)
	wantRoom(t, b, "with both freed", room)
	b.SetAside(2 * room)
	wantRoom(t, b, "with too much set aside", -room)
	b.SetAside(-2 * room)
	wantRoom(t, b, "with that given back", room)
}

func TestMemoryOutsideTheLedgerCountsAtItsPeak(t *testing.T) {
	needResidentSize(t)
	const size = 32 * mebibyte
	b := employed(t, 1<<30)
	room := b.Room()
	var other offheap.Ledger
	foreign := offheap.Resident[byte](&other, size+drift/2)
	wantRoom(t, b, "beside a foreign array", room-size)
	offheap.Free(&other, foreign)
	other.Close()
	wantRoom(t, b, "after it", room-size)
}

func TestFillingTheRoomKeepsTheProcessUnderTheCap(t *testing.T) {
	needResidentSize(t)
	b := employed(t, host.Resident()+64*mebibyte)
	for b.Reserve(mebibyte) == nil {
		defer offheap.Free(&b.Ledger, offheap.Resident[byte](&b.Ledger, mebibyte))
	}
	if resident := host.Resident(); resident > b.Limit() || resident < b.Limit()-16*mebibyte {
		t.Errorf("%d bytes are resident under a cap of %d", resident, b.Limit())
	}
}

func TestARefusalNamesACapThatSuffices(t *testing.T) {
	for _, wanted := range []int64{mebibyte, 100 * mebibyte, 1 << 40} {
		err := employed(t, mebibyte).Reserve(wanted)
		if err == nil || !strings.Contains(err.Error(), "cap of 1.0 MiB") {
			t.Fatalf("%d bytes under a cap of 1 MiB: got %v", wanted, err)
		}
		_, named, _ := strings.Cut(err.Error(), "at least ")
		limit, err := humanize.ParseBytes(named)
		if err == nil {
			err = employed(t, int64(limit)).Reserve(wanted)
		}
		if err != nil {
			t.Errorf("%d bytes under the named cap of %s: %v", wanted, named, err)
		}
	}
}

func TestALimitOnMappingsBindsRoomAndLeavesTheHeapItsShare(t *testing.T) {
	needResidentSize(t)
	const limit = 900 * mebibyte
	b := New(1<<40, 1)
	defer b.Close()
	b.obey(func() (int64, bool) { return limit - b.Used(), true })
	wantRoom(t, b, "at first", limit-mostHeadroom)
	if err := b.Reserve(limit); err == nil || !strings.Contains(err.Error(), "ulimit -v") {
		t.Errorf("reserving it all gave %v", err)
	}
	err := b.Catch(func() error {
		for range 2 * limit / mebibyte {
			offheap.Make[byte](&b.Ledger, mebibyte)
		}
		return nil
	})
	if !offheap.Refused(err) || b.Used() != limit-mostHeadroom {
		t.Errorf("got %v with %d bytes in use", err, b.Used())
	}
}
