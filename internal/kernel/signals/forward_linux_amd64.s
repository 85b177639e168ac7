#include "textflag.h"

// handler(signal DI, info SI) is write(signalPipe, info, 32). The kernel restores
// every register afterwards.
TEXT handler<>(SB), NOSPLIT|NOFRAME, $0
	MOVL	·signalPipe(SB), DI
	MOVL	$32, DX
	MOVL	$1, AX // write
	SYSCALL
	RET

TEXT restorer<>(SB), NOSPLIT|NOFRAME, $0
	MOVL	$15, AX // rt_sigreturn
	SYSCALL
	INT	$3

// func forwardingHandler() (handler, restorer uintptr)
TEXT ·forwardingHandler(SB), NOSPLIT, $0-16
	LEAQ	handler<>(SB), AX
	MOVQ	AX, handler+0(FP)
	LEAQ	restorer<>(SB), AX
	MOVQ	AX, restorer+8(FP)
	RET
