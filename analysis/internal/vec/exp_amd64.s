//go:build !purego

#include "textflag.h"
#include "loops_amd64.h"

// CONSTANT defines a constant with the same value in each lane.
#define CONSTANT(name, value) \
	DATA name<>+0(SB)/8, value  \
	DATA name<>+8(SB)/8, value  \
	DATA name<>+16(SB)/8, value \
	DATA name<>+24(SB)/8, value \
	DATA name<>+32(SB)/8, value \
	DATA name<>+40(SB)/8, value \
	DATA name<>+48(SB)/8, value \
	DATA name<>+56(SB)/8, value \
	GLOBL name<>(SB), RODATA|NOPTR, $64

#include "series.h"

// EXP sets V0 to e^V0, for |V0| ≤ 700, and uses V1 to V4. With x = k ln 2 + r and
// |r| ≤ ½ ln 2, the series to r^12 leaves 2e-16. Its even and odd terms are summed
// side by side. Adding 1.5·2^52 + 1023 rounds k, and leaves 2^k's exponent in the low bits.
#define EXP(V0, V1, V2, V3, V4) \
	VMOVUPD      roundToBiased<>(SB), V1     \
	VFMADD231PD  log2E<>(SB), V0, V1         \
	VSUBPD       roundToBiased<>(SB), V1, V2 \
	VFNMADD231PD ln2Hi<>(SB), V2, V0         \
	VFNMADD231PD ln2Lo<>(SB), V2, V0         \
	VPSLLQ       $52, V1, V1                 \
	VMULPD       V0, V0, V2                  \
	VMOVUPD      exp12<>(SB), V3             \
	VMOVUPD      exp11<>(SB), V4             \
	VFMADD213PD  exp10<>(SB), V2, V3         \
	VFMADD213PD  exp9<>(SB), V2, V4          \
	VFMADD213PD  exp8<>(SB), V2, V3          \
	VFMADD213PD  exp7<>(SB), V2, V4          \
	VFMADD213PD  exp6<>(SB), V2, V3          \
	VFMADD213PD  exp5<>(SB), V2, V4          \
	VFMADD213PD  exp4<>(SB), V2, V3          \
	VFMADD213PD  exp3<>(SB), V2, V4          \
	VFMADD213PD  exp2<>(SB), V2, V3          \
	VFMADD231PD  V4, V0, V3                  \
	VFMADD231PD  V3, V2, V0                  \
	VFMADD213PD  V1, V1, V0

// ATANH2 sets V0 to ln((1 + s)/(1 - s)) for s in V0, |s| ≤ 0.172, and uses V2 to V5.
// The series to s^19 leaves 2e-17.
#define ATANH2(V0, V2, V3, V4, V5) \
	VMULPD      V0, V0, V2          \
	VMULPD      V2, V2, V5          \
	VMOVUPD     log19<>(SB), V3     \
	VMOVUPD     log17<>(SB), V4     \
	VFMADD213PD log15<>(SB), V5, V3 \
	VFMADD213PD log13<>(SB), V5, V4 \
	VFMADD213PD log11<>(SB), V5, V3 \
	VFMADD213PD log9<>(SB), V5, V4  \
	VFMADD213PD log7<>(SB), V5, V3  \
	VFMADD213PD log5<>(SB), V5, V4  \
	VFMADD213PD log3<>(SB), V5, V3  \
	VFMADD213PD log1<>(SB), V5, V4  \
	VFMADD231PD V3, V2, V4          \
	VMULPD      V4, V0, V0

// LOG sets V0 to ln V0, and uses V1 to V5. It splits x into 2^k·m, with m between
// √½ and √2, by integer arithmetic on its bits. Then s = (m - 1)/(m + 1).
#define LOG(V0, V1, V2, V3, V4, V5) \
	VPADDQ      oneLessSqrtHalfBits<>(SB), V0, V0 \
	VPSRLQ      $52, V0, V1                       \
	VORPD       twoTo52Bits<>(SB), V1, V1         \
	VSUBPD      twoTo52Biased<>(SB), V1, V1       \
	VANDPD      fractionBits<>(SB), V0, V0        \
	VPADDQ      sqrtHalfBits<>(SB), V0, V0        \
	VADDPD      one<>(SB), V0, V2                 \
	VSUBPD      one<>(SB), V0, V0                 \
	VDIVPD      V2, V0, V0                        \
	ATANH2(V0, V2, V3, V4, V5)                    \
	VFMADD231PD ln2<>(SB), V1, V0

// func expVector(dst, x *float64, n int)
TEXT ·expVector(SB), NOSPLIT, $0-24
	MOVQ    dst+0(FP), DI
	MOVQ    x+8(FP), SI
	MOVQ    n+16(FP), CX
	XORQ    AX, AX
	VMOVUPD expRange<>(SB), Y14
	VMOVUPD negExpRange<>(SB), Y13
	WIDE(loop)
	VMOVUPD expRange<>(SB), Z14
	VMOVUPD negExpRange<>(SB), Z13

loop8:
	VMINPD  (SI)(AX*8), Z14, Z0
	VCMPPD  $5, Z13, Z0, K1
	VMAXPD  Z0, Z13, Z0
	EXP(Z0, Z1, Z2, Z3, Z4)
	VMOVUPD.Z Z0, K1, Z0
	VMOVUPD Z0, (DI)(AX*8)
	NEXT8(loop8, done)

loop:
	VMINPD  (SI)(AX*8), Y14, Y0 // in this order, a NaN passes
	VCMPPD  $1, Y13, Y0, Y6     // x < -700
	VMAXPD  Y0, Y13, Y0
	EXP(Y0, Y1, Y2, Y3, Y4)
	VANDNPD Y0, Y6, Y0
	VMOVUPD Y0, (DI)(AX*8)
	NEXT(loop)

done:
	VZEROUPPER
	RET

// func logVector(dst, x *float64, n int)
TEXT ·logVector(SB), NOSPLIT, $0-24
	MOVQ dst+0(FP), DI
	MOVQ x+8(FP), SI
	MOVQ n+16(FP), CX
	XORQ AX, AX
	WIDE(loop)

loop8:
	VMOVUPD (SI)(AX*8), Z0
	LOG(Z0, Z1, Z2, Z3, Z4, Z5)
	VMOVUPD Z0, (DI)(AX*8)
	NEXT8(loop8, done)

loop:
	VMOVUPD (SI)(AX*8), Y0
	LOG(Y0, Y1, Y2, Y3, Y4, Y5)
	VMOVUPD Y0, (DI)(AX*8)
	NEXT(loop)

done:
	VZEROUPPER
	RET

// func softplusVector(soft, logistic, y *float64, n int)
// Two short loops run faster than one long one.
TEXT ·softplusVector(SB), NOSPLIT, $0-32
	MOVQ    soft+0(FP), DI
	MOVQ    logistic+8(FP), DX
	MOVQ    y+16(FP), SI
	MOVQ    n+24(FP), CX
	XORQ    AX, AX
	VMOVUPD negExpRange<>(SB), Y13
	VMOVUPD one<>(SB), Y14
	VXORPD  Y12, Y12, Y12
	WIDE(small)
	VMOVUPD negExpRange<>(SB), Z13
	VMOVUPD one<>(SB), Z14
	VXORPD  Z12, Z12, Z12

small8:
	VMOVUPD (SI)(AX*8), Z6
	VORPD   signBit<>(SB), Z6, Z0
	VMAXPD  Z0, Z13, Z0
	EXP(Z0, Z1, Z2, Z3, Z4)
	VMOVUPD Z6, (DI)(AX*8)
	VMOVUPD Z0, (DX)(AX*8)
	NEXT8(small8, again)

small:
	VMOVUPD (SI)(AX*8), Y6
	VORPD   signBit<>(SB), Y6, Y0
	VMAXPD  Y0, Y13, Y0
	EXP(Y0, Y1, Y2, Y3, Y4)
	VMOVUPD Y6, (DI)(AX*8)        // y, which logistic may overwrite
	VMOVUPD Y0, (DX)(AX*8)        // e^-|y|
	NEXT(small)

again:
	XORQ    AX, AX
	WIDE(finish)

finish8:
	VMOVUPD   (DI)(AX*8), Z6
	VMOVUPD   (DX)(AX*8), Z7
	VADDPD    Z14, Z7, Z0
	VPMOVQ2M  Z6, K1
	VBLENDMPD Z7, Z14, K1, Z7
	VDIVPD    Z0, Z7, Z7
	VMOVUPD   Z7, (DX)(AX*8)
	LOG(Z0, Z1, Z2, Z3, Z4, Z5)
	VMAXPD    Z6, Z12, Z6
	VADDPD    Z6, Z0, Z0
	VMOVUPD   Z0, (DI)(AX*8)
	NEXT8(finish8, done)

finish:
	VMOVUPD   (DI)(AX*8), Y6
	VMOVUPD   (DX)(AX*8), Y7
	VADDPD    Y14, Y7, Y0
	VBLENDVPD Y6, Y7, Y14, Y7 // 1, or e^y if y is negative
	VDIVPD    Y0, Y7, Y7
	VMOVUPD   Y7, (DX)(AX*8)
	LOG(Y0, Y1, Y2, Y3, Y4, Y5)
	VMAXPD    Y6, Y12, Y6
	VADDPD    Y6, Y0, Y0
	VMOVUPD   Y0, (DI)(AX*8)
	NEXT(finish)

done:
	VZEROUPPER
	RET
