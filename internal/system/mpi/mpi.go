//go:build mpi

// Package mpi links the ranks of a run by the site's MPI. It is the only package with cgo, and
// is built only with the tag mpi and with mpicc as CC.
package mpi

/*
#include <mpi.h>
#include <sched.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <time.h>

// MPI's handles are pointers in one library and integers in another, so Go knows them by number.
enum { links = 2 };
static MPI_Comm comms[links];
static MPI_Request *requests[links];
static MPI_Status *statuses;

// MPICH takes SIGUSR1 for itself, with a handler that Go's small stacks cannot run.
static int init_keeping_signals(int *level) {
	enum { standard_signals = 32 };
	struct sigaction handlers[standard_signals];
	for (int s = 1; s < standard_signals; s++) sigaction(s, NULL, &handlers[s]);
	int code = MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, level);
	for (int s = 1; s < standard_signals; s++) sigaction(s, &handlers[s], NULL);
	return code;
}

static int open_links(int *rank, int *size, int *threads_allowed) {
	int level, code = init_keeping_signals(&level);
	*threads_allowed = level >= MPI_THREAD_FUNNELED;
	if (code == MPI_SUCCESS) code = MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
	if (code == MPI_SUCCESS) code = MPI_Comm_rank(MPI_COMM_WORLD, rank);
	if (code == MPI_SUCCESS) code = MPI_Comm_size(MPI_COMM_WORLD, size);
	statuses = calloc(2 * *size, sizeof *statuses);
	for (int i = 0; i < links && code == MPI_SUCCESS; i++) {
		requests[i] = calloc(2 * *size, sizeof *requests[i]);
		code = MPI_Comm_dup(MPI_COMM_WORLD, &comms[i]);
	}
	return code;
}

// Each rank sends to the ranks above it first, so that not all begin with the same one.
static int begin_gather(int link, int rank, int size, uint64_t *words, size_t slot, int *counts) {
	int code = MPI_SUCCESS;
	MPI_Request *request = requests[link];
	for (int step = 1; step < size && code == MPI_SUCCESS; step++) {
		int from = (rank + size - step) % size, to = (rank + step) % size;
		code = MPI_Irecv(words + from * slot, counts[from], MPI_UINT64_T, from, 0, comms[link], request++);
		if (code == MPI_SUCCESS) code = MPI_Isend(words + rank * slot, counts[rank], MPI_UINT64_T, to, 0, comms[link], request++);
	}
	return code;
}

static int test_gather(int link, int size, int *done) { return MPI_Testall(2 * (size - 1), requests[link], done, statuses); }

static int probe(int link, int *found) { return MPI_Iprobe(MPI_ANY_SOURCE, 0, comms[link], found, statuses); }

// Signs of life have a tag of their own and no content. Nobody waits for them to arrive.
static void send_signs(int link, int size) {
	for (int to = 1; to < size; to++) {
		MPI_Request request;
		if (MPI_Isend(NULL, 0, MPI_BYTE, to, 1, comms[link], &request) == MPI_SUCCESS) MPI_Request_free(&request);
	}
	int found;
	probe(link, &found); // which moves them
}

static int take_sign(int link, int *found) {
	int code = MPI_Iprobe(0, 1, comms[link], found, statuses);
	return code == MPI_SUCCESS && *found ? MPI_Recv(NULL, 0, MPI_BYTE, 0, 1, comms[link], statuses) : code;
}
*/
import "C"

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/wtpm-fci/wtpm/internal/system/host"
)

// calls go to the one thread that has begun MPI. Open MPI before 4.1.7 would grant more, and yet run UCX
// for a single thread. No call blocks for long, so neither link holds up the other.
var calls = make(chan func())

// Link is a ranks.Link.
type Link struct {
	number, rank, size C.int
	patient            bool           // its calls are never urgent
	pins               runtime.Pinner // what MPI is using, and after an error may use for ever
}

var work, pulse = Link{number: 0}, Link{number: 1, patient: true}

// Open starts MPI, and returns a link for the work and one for the pulse.
func Open() (*Link, *Link, error) {
	go func() {
		runtime.LockOSThread()
		for function := range calls {
			function()
		}
	}()
	var rank, size, threadsAllowed C.int
	if err := call(func() C.int { return C.open_links(&rank, &size, &threadsAllowed) }); err != nil {
		return nil, nil, err
	}
	if threadsAllowed == 0 {
		return nil, nil, errors.New("this MPI library lacks MPI_THREAD_FUNNELED")
	}
	if launched := host.LaunchedTasks(); size == 1 && launched > 1 { // each would do the whole run
		return nil, nil, fmt.Errorf("%d ranks were launched, but MPI finds only one: use the mpirun that belongs to the mpicc of this build, or name the right --mpi to srun", launched)
	}
	work.rank, work.size, pulse.rank, pulse.size = rank, size, rank, size
	return &work, &pulse, nil
}

// Close ends MPI. All ranks must call it.
func Close() error { return call(func() C.int { return C.MPI_Finalize() }) }

// Rank implements ranks.Link.
func (l *Link) Rank() int { return int(l.rank) }

// Size implements ranks.Link.
func (l *Link) Size() int { return int(l.size) }

// Awaited implements ranks.Link. Errors are left for the next Gather to find.
func (l *Link) Awaited() bool {
	var found C.int
	return call(func() C.int { return C.probe(l.number, &found) }) == nil && found != 0
}

// Sign implements ranks.Link.
func (l *Link) Sign() {
	_ = call(func() C.int { C.send_signs(l.number, l.size); return C.MPI_SUCCESS })
}

// Signed implements ranks.Link.
func (l *Link) Signed() bool {
	var found C.int
	return call(func() C.int { return C.take_sign(l.number, &found) }) == nil && found != 0
}

// Gather implements ranks.Link. It sends from rank to rank, as Awaited cannot see a collective call.
func (l *Link) Gather(ctx context.Context, words []uint64, counts []int) error {
	lengths := make([]C.int, l.size)
	for r, count := range counts {
		lengths[r] = C.int(count)
	}
	l.pins.Pin(&words[0])
	var done C.int
	began, bulky, begun := time.Now(), slices.Max(counts) > 2, false
	look := func() (code C.int) { // for a while, as each change of thread takes longer than a message
		if !begun {
			begun, code = true, C.begin_gather(l.number, l.rank, l.size, (*C.uint64_t)(&words[0]), C.size_t(len(words)/len(counts)), &lengths[0])
		}
		for until := time.Now().Add(2 * time.Millisecond); code == C.MPI_SUCCESS; pause(time.Since(began), bulky) {
			if code = C.test_gather(l.number, l.size, &done); done != 0 || l.patient || time.Now().After(until) {
				break
			}
		}
		return code
	}
	for {
		if err := call(look); err != nil {
			return err
		} else if done != 0 {
			l.pins.Unpin()
			return nil
		} else if ctx.Err() != nil {
			return ctx.Err()
		} else if l.patient {
			time.Sleep(min(time.Millisecond+time.Since(began)/4, 10*time.Millisecond))
		}
	}
}

// pause comes between two looks. Data move only while MPI is called, but a
// rank that waits for a slower one can give up its CPU, at the cost of a small share of the wait.
func pause(waited time.Duration, bulky bool) {
	const spin, longest = 2 * time.Millisecond, time.Millisecond
	if bulky || waited < spin {
		C.sched_yield()
	} else {
		C.nanosleep(&C.struct_timespec{tv_nsec: C.long(min(waited/64, longest))}, nil) // Go's timers are too coarse
	}
}

func call(function func() C.int) error {
	done := make(chan error)
	calls <- func() { done <- describe(function()) }
	return <-done
}

func describe(code C.int) error {
	if code == C.MPI_SUCCESS {
		return nil
	}
	var class, length C.int
	var text [C.MPI_MAX_ERROR_STRING]C.char
	C.MPI_Error_class(code, &class) // whose text has one line
	C.MPI_Error_string(class, &text[0], &length)
	return fmt.Errorf("MPI: %s", C.GoStringN(&text[0], length))
}
