#include "textflag.h"

// handler(signal R0, info R1) is write(signalPipe, info, 32). The kernel restores
// every register afterwards.
TEXT handler<>(SB), NOSPLIT|NOFRAME, $0
	MOVW	·signalPipe(SB), R0
	MOVD	$32, R2
	MOVD	$64, R8 // write
	SVC
	RET

TEXT restorer<>(SB), NOSPLIT|NOFRAME, $0
	MOVD	$139, R8 // rt_sigreturn
	SVC
	UNDEF

// func forwardingHandler() (handler, restorer uintptr)
TEXT ·forwardingHandler(SB), NOSPLIT, $0-16
	MOVD	$handler<>(SB), R0
	MOVD	R0, handler+0(FP)
	MOVD	$restorer<>(SB), R0
	MOVD	R0, restorer+8(FP)
	RET
