// Package cd finds the lowest eigenpairs of a Hermitian matrix A by coordinate
// descent on the weighted trace-penalty objective of Gao, Li and Shen,
//
//	f(X) = ½ tr(XᴴAX) + (μ/4) ‖XᴴX - W‖²,   ∇f(X) = AX + μX(XᴴX - W)
//
// where X has p columns, ‖·‖ is the Frobenius norm and W = diag(w_1, …, w_p).
// If w_1 > … > w_p > λ_p/μ, every local minimum is global, and its column i is
// the eigenvector of λ_i with squared norm w_i - λ_i/μ.
//
// [Objective] holds μ and W, and [Weighting] chooses them. Along any line f is a
// [Quartic], so line searches are exact. Small p×p matrices are passed as slices
// in row-major order.
//
// [Batch] updates blocks of coordinates in parallel. [Single] is the paper's
// Algorithm 1, which updates one at a time.
//
// # Types without a public name
//
// Some signatures here and in package gd mention types that a program cannot import.
// It never has to name them, as the example of [NewSingle] shows:
//
//   - linalg.Matrix[T] has the fields Rows, Cols and Data, which is in row-major order,
//     and the methods At(i, j), Set(i, j, value) and Row(i).
//   - columns.Rows[K, T] has the fields Keys and Values: row i of that linalg.Matrix is
//     the row that Keys[i] names, and all other rows are zero.
//   - columns.Source[K, T] is an interface, whose methods [NewSingle] lists.
//   - For a *offheap.Ledger, pass nil.
package cd
