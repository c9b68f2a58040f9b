//go:build !purego

#include "textflag.h"
#include "neon_arm64.h"

// These follow exp_amd64.s, which explains the series, step by step.

#define CONSTANT(name, value) \
	DATA name<>+0(SB)/8, value \
	GLOBL name<>(SB), RODATA|NOPTR, $8

#include "series.h"

// LOAD puts a constant in both lanes of a register.
#define LOAD(name, v) \
	MOVD  $name<>(SB), R10 \
	VLD1R (R10), [v.D2]

// STEP is one of Horner's rule: next = coefficient + x·sum.
#define STEP(coefficient, x, sum, next) \
	VMOV  coefficient.B16, next.B16 \
	VFMLA x.D2, sum.D2, next.D2

#define EXP_CONSTANTS \
	LOAD(expRange, V15) \
	LOAD(negExpRange, V16) \
	LOAD(log2E, V17) \
	LOAD(roundToBiased, V18) \
	LOAD(ln2Hi, V19) \
	LOAD(ln2Lo, V20) \
	LOAD(exp2, V21) \
	LOAD(exp3, V22) \
	LOAD(exp4, V23) \
	LOAD(exp5, V24) \
	LOAD(exp6, V25) \
	LOAD(exp7, V26) \
	LOAD(exp8, V27) \
	LOAD(exp9, V28) \
	LOAD(exp10, V29) \
	LOAD(exp11, V30) \
	LOAD(exp12, V31)

// EXP sets V1 to e^V0, for |V0| ≤ 700, and uses V0 to V4, V8 and V9.
#define EXP \
	VMOV  V18.B16, V1.B16 \
	VFMLA V17.D2, V0.D2, V1.D2 \
	SUB2(18, 1, 2) \
	VFMLS V19.D2, V2.D2, V0.D2 \
	VFMLS V20.D2, V2.D2, V0.D2 \
	VSHL  $52, V1.D2, V1.D2 \
	MUL2(0, 0, 2) \
	VMOV  V31.B16, V3.B16 \
	STEP(V29, V2, V3, V4) \
	STEP(V27, V2, V4, V3) \
	STEP(V25, V2, V3, V4) \
	STEP(V23, V2, V4, V3) \
	STEP(V21, V2, V3, V4) \
	VMOV  V30.B16, V8.B16 \
	STEP(V28, V2, V8, V9) \
	STEP(V26, V2, V9, V8) \
	STEP(V24, V2, V8, V9) \
	STEP(V22, V2, V9, V8) \
	VFMLA V8.D2, V0.D2, V4.D2 \
	VFMLA V4.D2, V2.D2, V0.D2 \
	VFMLA V1.D2, V0.D2, V1.D2

#define LOG_CONSTANTS \
	LOAD(oneLessSqrtHalfBits, V15) \
	LOAD(twoTo52Bits, V16) \
	LOAD(twoTo52Biased, V17) \
	LOAD(fractionBits, V18) \
	LOAD(sqrtHalfBits, V19) \
	LOAD(one, V20) \
	LOAD(ln2, V21) \
	LOAD(log1, V22) \
	LOAD(log3, V23) \
	LOAD(log5, V24) \
	LOAD(log7, V25) \
	LOAD(log9, V26) \
	LOAD(log11, V27) \
	LOAD(log13, V28) \
	LOAD(log15, V29) \
	LOAD(log17, V30) \
	LOAD(log19, V31)

// LOG sets V0 to ln V0, and uses V1 to V5, V8 and V9.
#define LOG \
	VADD  V15.D2, V0.D2, V0.D2 \
	VUSHR $52, V0.D2, V1.D2 \
	VORR  V16.B16, V1.B16, V1.B16 \
	SUB2(17, 1, 1) \
	VAND  V18.B16, V0.B16, V0.B16 \
	VADD  V19.D2, V0.D2, V0.D2 \
	ADD2(20, 0, 2) \
	SUB2(20, 0, 0) \
	DIV2(2, 0, 0) \
	MUL2(0, 0, 2) \
	MUL2(2, 2, 5) \
	VMOV  V31.B16, V3.B16 \
	STEP(V29, V5, V3, V4) \
	STEP(V27, V5, V4, V3) \
	STEP(V25, V5, V3, V4) \
	STEP(V23, V5, V4, V3) \
	VMOV  V30.B16, V8.B16 \
	STEP(V28, V5, V8, V9) \
	STEP(V26, V5, V9, V8) \
	STEP(V24, V5, V8, V9) \
	STEP(V22, V5, V9, V8) \
	VFMLA V3.D2, V2.D2, V8.D2 \
	MUL2(8, 0, 0) \
	VFMLA V21.D2, V1.D2, V0.D2

// func expVector(dst, x *float64, n int)
TEXT ·expVector(SB), NOSPLIT, $0-24
	MOVD dst+0(FP), R0
	MOVD x+8(FP), R1
	MOVD n+16(FP), R9
	EXP_CONSTANTS
	ZERO(V7)

loop:
	VLD1.P 16(R1), [V0.D2]
	GREATER2(0, 16, 6)             // x < -700
	MIN2(15, 0, 0)
	MAX2(16, 0, 0)
	EXP
	VBIT   V6.B16, V7.B16, V1.B16
	VST1.P [V1.D2], 16(R0)
	NEXT(2, loop)
	RET

// func logVector(dst, x *float64, n int)
TEXT ·logVector(SB), NOSPLIT, $0-24
	MOVD dst+0(FP), R0
	MOVD x+8(FP), R1
	MOVD n+16(FP), R9
	LOG_CONSTANTS

loop:
	VLD1.P 16(R1), [V0.D2]
	LOG
	VST1.P [V0.D2], 16(R0)
	NEXT(2, loop)
	RET

// func softplusVector(soft, logistic, y *float64, n int)
// Two loops, since the registers hold the constants of only one function.
TEXT ·softplusVector(SB), NOSPLIT, $0-32
	MOVD soft+0(FP), R0
	MOVD logistic+8(FP), R1
	MOVD y+16(FP), R2
	MOVD n+24(FP), R9
	EXP_CONSTANTS
	LOAD(signBit, V7)

small:
	VLD1.P 16(R2), [V6.D2]
	VORR   V7.B16, V6.B16, V0.B16
	MAX2(16, 0, 0)
	EXP
	VST1.P [V6.D2], 16(R0)        // y, which logistic may overwrite
	VST1.P [V1.D2], 16(R1)        // e^-|y|
	NEXT(2, small)

	MOVD soft+0(FP), R0
	MOVD logistic+8(FP), R1
	MOVD n+24(FP), R9
	LOG_CONSTANTS
	ZERO(V10)

finish:
	VLD1   (R0), [V6.D2]
	VLD1   (R1), [V7.D2]
	ADD2(20, 7, 0)
	GREATER2(6, 10, 11)
	VBIF   V11.B16, V20.B16, V7.B16 // 1, or e^y if y is negative
	DIV2(0, 7, 7)
	VST1.P [V7.D2], 16(R1)
	LOG
	MAX2(10, 6, 6)
	ADD2(6, 0, 0)
	VST1.P [V0.D2], 16(R0)
	NEXT(2, finish)
	RET
