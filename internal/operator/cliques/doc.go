// Package cliques finds which determinants a many-electron Hamiltonian couples. It needs no integrals.
//
// Two determinants are coupled if removing one or two electrons from each leaves the same rest.
// The determinants that share a rest are a clique. So each is touched once for each way to remove
// electrons, a hole, however many neighbours it has.
//
// Holes are compared within small groups of rows, which stay in cache. A line is the rows that
// share the string of one spin: a block of X for alpha, and a column for beta.
//
//	to couple by          the group is                           and a hole removes
//	unlike spins          the blocks that share an alpha rest    one beta electron
//	two of like spin      a line of the other spin               two electrons
//	one electron          a line of the other spin               one electron
//
// A mirrored X needs half of that: no alpha electron moves alone, and of a clique and its mirror
// image only one is found. The product on a row is then the sum of its own and its image's.
package cliques
