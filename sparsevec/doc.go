// Package sparsevec stores sparse vectors whose rows are named by bit strings.
//
// [Table] is an open-addressing hash table, and [Index] is many tables that
// workers fill together. [Matrix] holds the iterate X of the batched solver, and
// [Accumulator] one block of Y = AX. Their arrays hold no pointers. They live off
// the Go heap if the constructor gets a ledger, as within wtpm, and on it if that is nil.
package sparsevec
