package worker

import (
	"bufio"
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/solver/handover"
)

// connect serves a handler, and returns the client's end and the outcome of Serve.
func connect(t *testing.T, handle Handler) (net.Conn, <-chan error) {
	client, server := net.Pipe()
	t.Cleanup(func() { _ = client.Close() })
	served := make(chan error, 1)
	go func() { served <- Serve(t.Context(), server, handle) }()
	return client, served
}

func send(t *testing.T, client io.Writer, header string, array []float64) {
	t.Helper()
	message, err := binary.Append([]byte(header+"\n"), binary.LittleEndian, array)
	for piece := range slices.Chunk(message, 100_003) { // which cuts through values
		if err == nil {
			_, err = client.Write(piece)
		}
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestLinesAndLongArraysArrive(t *testing.T) {
	client, served := connect(t, func(_ context.Context, request *Request, log io.Writer) Reply {
		_, _ = io.WriteString(log, "first\nsec")
		_, _ = io.WriteString(log, "ond\n")
		return Reply{Arrays: [][]float64{request.Densities.Each[0].Array}}
	})
	sent, in := make([]float64, bufferBytes/3), bufio.NewReader(client)
	for i := range sent {
		sent[i] = 1 / float64(i+1)
	}
	for range 2 {
		send(t, client, fmt.Sprintf(`{"densities":{"each":[{}]},"lengths":[%d]}`, len(sent)), sent)
		var replies [3]Reply
		for i := range replies {
			line, _ := in.ReadBytes('\n')
			if err := json.Unmarshal(line, &replies[i]); err != nil {
				t.Fatal(err)
			}
		}
		got := make([]float64, replies[2].Lengths[0])
		if err := binary.Read(in, binary.LittleEndian, got); err != nil || !slices.Equal(got, sent) {
			t.Errorf("the array came back changed: %v", err)
		}
		if lines := *replies[0].Line + "," + *replies[1].Line; lines != "first,second" {
			t.Errorf("the log is %q", lines)
		}
	}
	if _ = client.Close(); <-served != nil {
		t.Error("a hang-up is an error")
	}
}

func TestAHangUpCancelsTheRequest(t *testing.T) {
	begun, cancelled := make(chan struct{}), make(chan struct{})
	client, served := connect(t, func(ctx context.Context, _ *Request, _ io.Writer) Reply {
		close(begun)
		<-ctx.Done()
		close(cancelled)
		select {} // a phase that cannot be interrupted
	})
	send(t, client, "{}", nil)
	<-begun
	_ = client.Close()
	if <-cancelled; <-served != nil {
		t.Error("a hang-up is an error")
	}
}

func TestAMalformedRequestEndsTheWorker(t *testing.T) {
	for header, want := range map[string]string{"solve": "malformed", `{"lengths":[-1]}`: "length -1", `{"lengths":[0]}`: "1 arrays for 0 states"} {
		client, served := connect(t, nil)
		if send(t, client, header, nil); !strings.Contains(fmt.Sprint(<-served), want) {
			t.Errorf("%s: the error does not say %q", header, want)
		}
	}
}

func TestThreadsFollowTheCapAndTheProblem(t *testing.T) {
	large, small := &Molecule{Orbitals: 16, Electrons: [2]int{8, 8}}, &Molecule{Orbitals: 6, Electrons: [2]int{3, 3}}
	states := &handover.States{Shape: handover.Shape{Irreps: make([]int, 6), Electrons: [2]int{3, 3}}}
	for _, c := range []struct {
		request   Request
		maxMemory int64
		want      int
	}{
		{Request{}, 0, 256}, {Request{Molecule: large}, 1e12, 256}, {Request{Molecule: large}, 400e6, 23},
		{Request{Molecule: large}, 1e6, 1}, {Request{Molecule: small}, 0, 1}, {Request{Densities: states}, 0, 1},
	} {
		if got := c.request.Threads(256, 1, c.maxMemory); got != c.want {
			t.Errorf("%+v under a cap of %d has %d threads, want %d", c.request, c.maxMemory, got, c.want)
		}
	}
}
