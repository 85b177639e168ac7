#include "go_asm.h"
#include "textflag.h"

// Each turn of the loop takes 64 bytes of each stripe, and keeps two units of the processor
// busy. The first two stripes go through the instruction CRC32. Each of the other two has four
// vectors with the same remainder as the stripe so far, and carry-less multiplication moves
// those forward to meet the next 64 bytes.

// PREFETCH asks for a line of the next block. The processor foresees four short streams badly.
#define PREFETCH(at) PREFETCHT1 (at)(SI)(BX*1)

// MOVE copies 16 bytes, and leaves them in X9.
#define MOVE(at) \
	MOVOU (at)(SI), X9; \
	MOVOU X9, (at)(DI)

#define MOVE_LINE(at) \
	MOVE(at); MOVE(at+16); MOVE(at+32); MOVE(at+48)

// SUM takes 16 bytes of each of the first two stripes.
#define SUM(at) \
	CRC32Q (at)(SI), R8; \
	CRC32Q (at+const_stripe)(SI), R9; \
	CRC32Q (at+8)(SI), R8; \
	CRC32Q (at+8+const_stripe)(SI), R9

#define MOVE_AND_FOLD(at, vector) \
	MOVE(at); \
	MOVO vector, X10; \
	PCLMULQDQ $0x00, X8, vector; \
	PCLMULQDQ $0x11, X8, X10; \
	PXOR X9, vector; \
	PXOR X10, vector

#define MOVE_AND_FOLD_LINE(at, a, b, c, d) \
	MOVE_AND_FOLD(at, a); MOVE_AND_FOLD(at+16, b); MOVE_AND_FOLD(at+32, c); MOVE_AND_FOLD(at+48, d)

#define SUM_VECTOR(vector, sum) \
	MOVQ vector, AX; \
	CRC32Q AX, sum; \
	PEXTRQ $1, vector, AX; \
	CRC32Q AX, sum

#define SUM_VECTORS(a, b, c, d, sum) \
	XORL sum, sum; SUM_VECTOR(a, sum); SUM_VECTOR(b, sum); SUM_VECTOR(c, sum); SUM_VECTOR(d, sum)

#define CLEAR(a, b, c, d) \
	PXOR a, a; PXOR b, b; PXOR c, c; PXOR d, d

// func copyStripes(dst, src *[block]byte, line *[2]uint64, remainders *[4]polynomial, ahead int)
TEXT ·copyStripes(SB), NOSPLIT, $0-40
	MOVQ  dst+0(FP), DI
	MOVQ  src+8(FP), SI
	MOVQ  ahead+32(FP), BX
	MOVQ  line+16(FP), AX
	MOVOU (AX), X8
	XORL  R8, R8
	XORL  R9, R9
	CLEAR(X0, X1, X2, X3)
	CLEAR(X4, X5, X6, X7)
	MOVL  $(const_stripe/64), CX

loop:
	PREFETCH(0); PREFETCH(const_stripe); PREFETCH(2*const_stripe); PREFETCH(3*const_stripe)
	SUM(0)
	MOVE_LINE(0)
	SUM(16)
	MOVE_AND_FOLD_LINE(2*const_stripe, X0, X1, X2, X3)
	SUM(32)
	MOVE_LINE(const_stripe)
	SUM(48)
	MOVE_AND_FOLD_LINE(3*const_stripe, X4, X5, X6, X7)
	ADDQ $64, SI
	ADDQ $64, DI
	DECL CX
	JNZ  loop

	SUM_VECTORS(X0, X1, X2, X3, R10)
	SUM_VECTORS(X4, X5, X6, X7, R11)
	MOVQ remainders+24(FP), AX
	MOVL R8, 0(AX)
	MOVL R9, 4(AX)
	MOVL R10, 8(AX)
	MOVL R11, 12(AX)
	RET

// func features() uint32
TEXT ·features(SB), NOSPLIT, $0-4
	MOVL $1, AX
	CPUID
	MOVL CX, ret+0(FP)
	RET
