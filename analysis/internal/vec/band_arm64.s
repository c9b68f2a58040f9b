//go:build !purego

#include "textflag.h"
#include "neon_arm64.h"

// ROWS4 makes R1 to R4 the first four rows of a block that starts at R1 and is R9 wide, and ROWS8 goes on to R8.
#define ROWS4 \
	ADD R9<<3, R1, R2 \
	ADD R9<<3, R2, R3 \
	ADD R9<<3, R3, R4

#define ROWS8 \
	ROWS4             \
	ADD R9<<3, R4, R5 \
	ADD R9<<3, R5, R6 \
	ADD R9<<3, R6, R7 \
	ADD R9<<3, R7, R8

// ROW adds the next two elements of a row, times x, to sum.
#define ROW(row, x, sum) \
	VLD1.P 16(row), [V30.D2] \
	VFMLA  x.D2, V30.D2, sum.D2

// ROW3 is ROW for the three vectors in V12 to V14.
#define ROW3(row, a, b, c) \
	ROW(row, V12, a)           \
	VFMLA V13.D2, V30.D2, b.D2 \
	VFMLA V14.D2, V30.D2, c.D2

// SUMS stores the sums of the lanes of four registers at R0, and moves R0 past them.
#define SUMS(a, b, c, d) \
	ADDLANES2(b, a, 30) \
	ADDLANES2(d, c, 31) \
	VST1.P [V30.D2, V31.D2], 32(R0)

// func mulBlockVector(dst, values, x *float64, n int)
TEXT ·mulBlockVector(SB), NOSPLIT, $0-32
	MOVD dst+0(FP), R0
	MOVD values+8(FP), R1
	MOVD x+16(FP), R10
	MOVD n+24(FP), R9
	ROWS8
	ZERO(V0)
	ZERO(V1)
	ZERO(V2)
	ZERO(V3)
	ZERO(V4)
	ZERO(V5)
	ZERO(V6)
	ZERO(V7)

loop:
	VLD1.P 16(R10), [V8.D2]
	ROW(R1, V8, V0)
	ROW(R2, V8, V1)
	ROW(R3, V8, V2)
	ROW(R4, V8, V3)
	ROW(R5, V8, V4)
	ROW(R6, V8, V5)
	ROW(R7, V8, V6)
	ROW(R8, V8, V7)
	NEXT(2, loop)
	SUMS(0, 1, 2, 3)
	SUMS(4, 5, 6, 7)
	RET

// func mulRows3Vector(dst0, dst1, dst2, values, x0, x1, x2 *float64, n int)
TEXT ·mulRows3Vector(SB), NOSPLIT, $0-64
	MOVD values+24(FP), R1
	MOVD x0+32(FP), R10
	MOVD x1+40(FP), R11
	MOVD x2+48(FP), R12
	MOVD n+56(FP), R9
	ROWS4
	ZERO(V0)
	ZERO(V1)
	ZERO(V2)
	ZERO(V3)
	ZERO(V4)
	ZERO(V5)
	ZERO(V6)
	ZERO(V7)
	ZERO(V8)
	ZERO(V9)
	ZERO(V10)
	ZERO(V11)

loop:
	VLD1.P 16(R10), [V12.D2]
	VLD1.P 16(R11), [V13.D2]
	VLD1.P 16(R12), [V14.D2]
	ROW3(R1, V0, V4, V8)
	ROW3(R2, V1, V5, V9)
	ROW3(R3, V2, V6, V10)
	ROW3(R4, V3, V7, V11)
	NEXT(2, loop)
	MOVD   dst0+0(FP), R0
	SUMS(0, 1, 2, 3)
	MOVD   dst1+8(FP), R0
	SUMS(4, 5, 6, 7)
	MOVD   dst2+16(FP), R0
	SUMS(8, 9, 10, 11)
	RET

// func addBlockVector(dst, values, y *float64, n int)
TEXT ·addBlockVector(SB), NOSPLIT, $0-32
	MOVD    dst+0(FP), R0
	MOVD    values+8(FP), R1
	MOVD    y+16(FP), R10
	MOVD    n+24(FP), R9
	ROWS8
	VLD4R.P 32(R10), [V0.D2, V1.D2, V2.D2, V3.D2]
	VLD4R   (R10), [V4.D2, V5.D2, V6.D2, V7.D2]

loop:
	VLD1   (R0), [V8.D2]
	ZERO(V9)
	ROW(R1, V0, V8)
	ROW(R2, V1, V8)
	ROW(R3, V2, V8)
	ROW(R4, V3, V8)
	ROW(R5, V4, V9)
	ROW(R6, V5, V9)
	ROW(R7, V6, V9)
	ROW(R8, V7, V9)
	ADD2(9, 8, 8)
	VST1.P [V8.D2], 16(R0)
	NEXT(2, loop)
	RET
