//go:build !noasm

#include "textflag.h"

// func Briefly()
TEXT ·Briefly(SB), NOSPLIT, $0-0
	YIELD
	YIELD
	YIELD
	YIELD
	RET
