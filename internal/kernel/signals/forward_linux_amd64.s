#include "textflag.h"

// handler(signal DI, info SI) is this, and the kernel restores every register afterwards:
//
//	if swap(&pending[signal], merging) == 0 { write(signalPipe, info, 32) }
TEXT handler<>(SB), NOSPLIT|NOFRAME, $0
	MOVL	DI, DI
	LEAQ	·pending(SB), CX
	MOVL	·merging(SB), AX
	XCHGL	AX, (CX)(DI*4)
	TESTL	AX, AX
	JNE	merged
	MOVL	·signalPipe(SB), DI
	MOVL	$32, DX
	MOVL	$1, AX // write
	SYSCALL
merged:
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
