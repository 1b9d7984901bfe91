//go:build !noasm

#include "textflag.h"

#define EACH_X(do) do(X1); do(X2); do(X3); do(X4); do(X5); do(X6); do(X7); do(X8); do(X9); do(X10); do(X11); do(X12)
#define EACH_Y(do) do(Y1); do(Y2); do(Y3); do(Y4); do(Y5); do(Y6); do(Y7); do(Y8); do(Y9); do(Y10); do(Y11); do(Y12)
#define EACH_Z(do) do(Z1); do(Z2); do(Z3); do(Z4); do(Z5); do(Z6); do(Z7); do(Z8); do(Z9); do(Z10); do(Z11); do(Z12)

#define CLEAR(r) VXORPD r, r, r
#define FMA_Y(r) VFMADD231PD Y0, Y0, r
#define FMA_Z(r) VFMADD231PD Z0, Z0, r
#define TOTAL(r) VADDSD r, X0, X0

// func fmaAVX512(rounds int, x float64) float64
TEXT ·fmaAVX512(SB), NOSPLIT, $0-24
	MOVQ         rounds+0(FP), CX
	VBROADCASTSD x+8(FP), Z0
	EACH_X(CLEAR)

round:
	EACH_Z(FMA_Z)
	DECQ CX
	JG   round

	CLEAR(X0)
	EACH_X(TOTAL)
	VZEROUPPER
	MOVSD X0, ret+16(FP)
	RET

// func fmaAVX2(rounds int, x float64) float64
TEXT ·fmaAVX2(SB), NOSPLIT, $0-24
	MOVQ         rounds+0(FP), CX
	VBROADCASTSD x+8(FP), Y0
	EACH_X(CLEAR)

round:
	EACH_Y(FMA_Y)
	DECQ CX
	JG   round

	CLEAR(X0)
	EACH_X(TOTAL)
	VZEROUPPER
	MOVSD X0, ret+16(FP)
	RET
