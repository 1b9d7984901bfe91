// Package worker is the program's side of the Python package: one process that answers
// request after request. It keeps nothing between them that an answer needs.
//
// A message is a line of JSON whose key "lengths" announces the arrays that follow it, as
// little-endian float64. Each request gets any number of messages with a line of the log,
// and then its reply. The format is private: package and program are built together.
package worker

import (
	"bufio"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/internal/chemistry/given"
	"github.com/wtpm-fci/wtpm/internal/solver/electronic"
	"github.com/wtpm-fci/wtpm/internal/solver/excerpt"
	"github.com/wtpm-fci/wtpm/internal/solver/handover"
)

// Request asks for a run, or for the Densities, the Relaxation or the Excerpt of earlier states.
type Request struct {
	// Directory and Arguments are those of a command line of wtpm solve. They are bytes
	// because a path need not be UTF-8.
	Directory []byte   `json:"directory"`
	Arguments [][]byte `json:"arguments"`
	// Molecule, if not nil, stands for the file that the arguments name.
	Molecule  *Molecule          `json:"molecule"`
	Handover  *handover.Handover `json:"handover"`
	Densities *handover.States   `json:"densities"`
	// Particles is that of a handover.Order, whose integrals are the molecule's.
	Particles  int                    `json:"particles"`
	Relaxation *electronic.Relaxation `json:"relaxation"`
	Excerpt    *excerpt.Task          `json:"excerpt"`
	// Keepsake asks a run for its states. Strings tells that the last two arrays have the alpha and the
	// beta strings of its determinants, each as the bits of four numbers.
	Keepsake *handover.Keepsake `json:"keepsake"`
	Strings  bool               `json:"strings"`
	// Lengths counts the arrays of the molecule, and then those of the states.
	Lengths []int `json:"lengths"`

	strings [2][]float64
}

// Reply has a line of the log, or an error, or else what was asked for.
type Reply struct {
	Line      *string              `json:"line,omitempty"`
	Error     string               `json:"error,omitempty"`
	Result    json.RawMessage      `json:"result,omitempty"`
	States    *handover.States     `json:"states,omitempty"`
	Lessons   *handover.Lessons    `json:"lessons,omitempty"`
	Available int                  `json:"available,omitempty"`
	Relaxed   []electronic.Relaxed `json:"relaxed,omitempty"`
	Keepsake  *handover.Keepsake   `json:"keepsake,omitempty"`
	// Energy is that of an excerpt.
	Energy *float64 `json:"energy,omitempty"`
	// Stopped is the status of a relaxation that was cut short.
	Stopped wtpm.Status `json:"stopped,omitempty"`
	// Arrays are those of the states, or the density matrices.
	Arrays  [][]float64 `json:"-"`
	Lengths []int       `json:"lengths,omitempty"`
}

const bufferBytes = 1 << 18

// readRequest returns io.EOF if the stream ends before a request begins.
func readRequest(in *bufio.Reader) (*Request, error) {
	line, err := in.ReadBytes('\n')
	if err != nil {
		return nil, err
	}
	var r Request
	if err := json.Unmarshal(line, &r); err != nil {
		return nil, fmt.Errorf("a request is malformed: %w", err)
	}
	arrays := make([][]float64, len(r.Lengths))
	for i, length := range r.Lengths {
		if arrays[i], err = readArray(in, length); err != nil {
			return nil, err
		}
	}
	return &r, r.distribute(arrays)
}

// distribute gives each array to its owner.
func (r *Request) distribute(arrays [][]float64) error {
	if r.Molecule != nil {
		count := min(r.Molecule.arrayCount(), len(arrays))
		r.Molecule.arrays, arrays = arrays[:count], arrays[count:]
	}
	var owners []*[]float64
	switch {
	case r.Densities != nil:
		owners = r.Densities.Arrays()
	case r.Relaxation != nil:
		owners = r.Relaxation.States.Arrays()
	case r.Excerpt != nil:
		owners = r.Excerpt.States.Arrays()
	case r.Strings:
		owners = []*[]float64{&r.strings[0], &r.strings[1]}
	case r.Handover != nil:
		owners = r.Handover.Guess.Arrays()
	}
	if len(arrays) != len(owners) {
		return fmt.Errorf("a request has %d arrays for %d states or lists", len(arrays), len(owners))
	}
	for k, array := range arrays {
		*owners[k] = array
	}
	return nil
}

// SetStates gives a reply some states, with their arrays.
func (r *Reply) SetStates(states handover.States) {
	r.States = &states
	r.addArrays(states)
}

// SetKeepsake is SetStates for one.
func (r *Reply) SetKeepsake(k *handover.Keepsake) {
	r.Keepsake = k
	for _, states := range k.Lists {
		r.addArrays(states)
	}
}

func (r *Reply) addArrays(states handover.States) {
	for _, array := range states.Arrays() {
		r.Arrays = append(r.Arrays, *array)
	}
}

// Given returns the product of the strings, or nil.
func (r *Request) Given() (*given.Set, error) {
	if !r.Strings {
		return nil, nil
	}
	var lists [2][]given.String
	for spin, array := range r.strings {
		lists[spin] = make([]given.String, len(array)/len(given.String{}))
		for i, word := range array[:len(lists[spin])*len(given.String{})] {
			lists[spin][i/4][i%4] = math.Float64bits(word)
		}
	}
	return given.Product("strings", lists)
}

func readArray(in *bufio.Reader, length int) ([]float64, error) {
	if length < 0 {
		return nil, fmt.Errorf("a request has an array of length %d", length)
	}
	array := make([]float64, length)
	for rest := array; len(rest) > 0; {
		data, err := in.Peek(min(8*len(rest), max(in.Buffered()&^7, 8)))
		if err != nil {
			return nil, err
		}
		for i := range len(data) / 8 {
			rest[i] = math.Float64frombits(binary.LittleEndian.Uint64(data[8*i:]))
		}
		rest = rest[len(data)/8:]
		_, _ = in.Discard(len(data)) // they are in the buffer
	}
	return array, nil
}

func writeReply(out *bufio.Writer, reply Reply) error {
	for _, array := range reply.Arrays {
		reply.Lengths = append(reply.Lengths, len(array))
	}
	if err := json.NewEncoder(out).Encode(reply); err != nil {
		return err
	}
	for _, rest := range reply.Arrays {
		for len(rest) > 0 {
			data, count := out.AvailableBuffer(), min(len(rest), max(out.Available()/8, 1))
			for _, value := range rest[:count] {
				data = binary.LittleEndian.AppendUint64(data, math.Float64bits(value))
			}
			if _, err := out.Write(data); err != nil {
				return err
			}
			rest = rest[count:]
		}
	}
	return out.Flush()
}
