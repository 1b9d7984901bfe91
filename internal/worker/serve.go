package worker

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"sync"
	"syscall"
	"time"
)

// hangUpGrace is how long a request may take to stop once nobody is left to read its reply.
const hangUpGrace = time.Second

// Handler answers a request. Each line that it writes to log is sent at once.
type Handler func(ctx context.Context, request *Request, log io.Writer) Reply

// Serve answers requests until the other side hangs up or ctx ends. A request under way is
// cancelled by either, and after the end of ctx still gets its reply.
func Serve(ctx context.Context, stream io.ReadWriter, handle Handler) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	requests, hungUp, served := make(chan *Request), make(chan error, 1), make(chan error, 1)
	go func() { hungUp <- receive(ctx, stream, requests) }()
	go func() {
		served <- answer(ctx, &sender{out: bufio.NewWriterSize(stream, bufferBytes)}, requests, handle)
	}()
	var err error
	select {
	case err = <-served:
	case err = <-hungUp:
		cancel()
		select {
		case <-served:
		case <-time.After(hangUpGrace):
		}
	}
	if errors.Is(err, io.EOF) || errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE) {
		return nil
	}
	return err
}

// receive reads while a request is being answered too, which is how a hang-up is noticed.
func receive(ctx context.Context, stream io.Reader, requests chan<- *Request) error {
	for in := bufio.NewReaderSize(stream, bufferBytes); ; {
		request, err := readRequest(in)
		if err != nil {
			return err
		}
		select {
		case requests <- request:
		case <-ctx.Done():
		}
	}
}

func answer(ctx context.Context, out *sender, requests <-chan *Request, handle Handler) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case request := <-requests:
			if err := out.send(handle(ctx, request, out)); err != nil {
				return err
			}
			returnMemory()
		}
	}
}

// sender writes whole messages, from any goroutine.
type sender struct {
	mutex sync.Mutex
	out   *bufio.Writer
	begun []byte // a line of the log that has not ended
}

func (s *sender) send(reply Reply) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return writeReply(s.out, reply)
}

// Write takes text for the log.
func (s *sender) Write(text []byte) (int, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for s.begun = append(s.begun, text...); ; {
		line, rest, ended := bytes.Cut(s.begun, []byte("\n"))
		if !ended {
			return len(text), nil
		}
		s.begun = rest
		if err := writeReply(s.out, Reply{Line: new(string(line))}); err != nil {
			return 0, err
		}
	}
}
