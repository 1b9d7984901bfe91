package linalg

import (
	"math"
	"unsafe"
)

// Go's real, imag and complex do not take type parameters, and a type switch is
// resolved at run time. The size of T is a constant in each instantiation, so
// these functions compile to the bare arithmetic.

// IsComplex reports whether T is complex128.
func IsComplex[T Scalar]() bool {
	var x T
	return unsafe.Sizeof(x) == 16
}

// Real returns the real part of x.
func Real[T Scalar](x T) float64 { return *(*float64)(unsafe.Pointer(&x)) }

// Imag returns the imaginary part of x.
func Imag[T Scalar](x T) float64 {
	if unsafe.Sizeof(x) == 8 {
		return 0
	}
	return imag(*(*complex128)(unsafe.Pointer(&x)))
}

// From returns a real number as a T.
func From[T Scalar](re float64) (x T) {
	*(*float64)(unsafe.Pointer(&x)) = re
	return x
}

// FromParts returns re + i·im, or re alone if T is real.
func FromParts[T Scalar](re, im float64) T {
	z := complex(re, im)
	return *(*T)(unsafe.Pointer(&z))
}

// Conj returns the complex conjugate of x.
func Conj[T Scalar](x T) T {
	if unsafe.Sizeof(x) == 16 {
		parts := (*[2]float64)(unsafe.Pointer(&x))
		parts[1] = -parts[1]
	}
	return x
}

// Inner returns the real part of conj(x)·y.
func Inner[T Scalar](x, y T) float64 {
	if unsafe.Sizeof(x) == 8 {
		return Real(x * y)
	}
	return Real(Conj(x) * y)
}

// Abs2 returns |x|².
func Abs2[T Scalar](x T) float64 {
	if unsafe.Sizeof(x) == 8 {
		return *(*float64)(unsafe.Pointer(&x)) * *(*float64)(unsafe.Pointer(&x))
	}
	z := *(*complex128)(unsafe.Pointer(&x))
	return real(z)*real(z) + imag(z)*imag(z)
}

// Abs returns |x|.
func Abs[T Scalar](x T) float64 { return math.Hypot(Real(x), Imag(x)) }

// Phase returns x/|x|, and 1 for zero.
func Phase[T Scalar](x T) T {
	if x == 0 {
		return 1
	}
	return x / From[T](Abs(x))
}
