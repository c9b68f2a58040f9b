//go:build !purego

#include "textflag.h"
#include "neon_arm64.h"

// func mulVector(dst, a, b *float64, n int)
TEXT ·mulVector(SB), NOSPLIT, $0-32
	MOVD dst+0(FP), R0
	MOVD a+8(FP), R1
	MOVD b+16(FP), R2
	MOVD n+24(FP), R9

loop:
	VLD1.P 32(R1), [V0.D2, V1.D2]
	VLD1.P 32(R2), [V2.D2, V3.D2]
	MUL2(2, 0, 0)
	MUL2(3, 1, 1)
	VST1.P [V0.D2, V1.D2], 32(R0)
	NEXT(4, loop)
	RET

// func linearVector(dst, x *float64, n int, slope, intercept float64)
TEXT ·linearVector(SB), NOSPLIT, $0-40
	MOVD dst+0(FP), R0
	MOVD x+8(FP), R1
	MOVD n+16(FP), R9
	MOVD slope+24(FP), R3
	MOVD intercept+32(FP), R4
	VDUP R3, V4.D2
	VDUP R4, V5.D2

loop:
	VLD1.P 32(R1), [V0.D2, V1.D2]
	VMOV   V5.B16, V2.B16
	VMOV   V5.B16, V3.B16
	VFMLA  V4.D2, V0.D2, V2.D2
	VFMLA  V4.D2, V1.D2, V3.D2
	VST1.P [V2.D2, V3.D2], 32(R0)
	NEXT(4, loop)
	RET

// func rampVector(dst, x *float64, n int, from float64)
TEXT ·rampVector(SB), NOSPLIT, $0-32
	MOVD dst+0(FP), R0
	MOVD x+8(FP), R1
	MOVD n+16(FP), R9
	MOVD from+24(FP), R3
	VDUP R3, V4.D2
	ZERO(V5)

loop:
	VLD1.P 32(R1), [V0.D2, V1.D2]
	SUB2(4, 0, 0)
	SUB2(4, 1, 1)
	MAX2(5, 0, 0)
	MAX2(5, 1, 1)
	VST1.P [V0.D2, V1.D2], 32(R0)
	NEXT(4, loop)
	RET

// func addScaledVector(dst, a, b *float64, n int, scale float64)
TEXT ·addScaledVector(SB), NOSPLIT, $0-40
	MOVD dst+0(FP), R0
	MOVD a+8(FP), R1
	MOVD b+16(FP), R2
	MOVD n+24(FP), R9
	MOVD scale+32(FP), R3
	VDUP R3, V4.D2

loop:
	VLD1.P 32(R1), [V0.D2, V1.D2]
	VLD1.P 32(R2), [V2.D2, V3.D2]
	VFMLA  V4.D2, V2.D2, V0.D2
	VFMLA  V4.D2, V3.D2, V1.D2
	VST1.P [V0.D2, V1.D2], 32(R0)
	NEXT(4, loop)
	RET

// func dotVector(a, b *float64, n int) float64
TEXT ·dotVector(SB), NOSPLIT, $0-32
	MOVD a+0(FP), R1
	MOVD b+8(FP), R2
	MOVD n+16(FP), R9
	ZERO(V4)
	ZERO(V5)

loop:
	VLD1.P 32(R1), [V0.D2, V1.D2]
	VLD1.P 32(R2), [V2.D2, V3.D2]
	VFMLA  V2.D2, V0.D2, V4.D2
	VFMLA  V3.D2, V1.D2, V5.D2
	NEXT(4, loop)
	ADD2(5, 4, 4)
	ADDLANES2(4, 4, 4)
	FMOVD  F4, ret+24(FP)
	RET
