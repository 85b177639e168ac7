#include "textflag.h"

// handler(signal R0, info R1) is this, and the kernel restores every register afterwards:
//
//	if swap(&pending[signal], merging) == 0 { write(signalPipe, info, 32) }
TEXT handler<>(SB), NOSPLIT|NOFRAME, $0
	MOVD	$·pending(SB), R2
	ADD	R0.UXTW<<2, R2, R2
	MOVW	·merging(SB), R3
swap:
	LDAXRW	(R2), R4
	STLXRW	R3, (R2), R5
	CBNZW	R5, swap
	CBNZW	R4, merged
	MOVW	·signalPipe(SB), R0
	MOVD	$32, R2
	MOVD	$64, R8 // write
	SVC
merged:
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
