//go:build !purego

#include "textflag.h"

// FOUR defines a constant with the same value in each lane.
#define FOUR(name, value) \
	DATA name<>+0(SB)/8, value  \
	DATA name<>+8(SB)/8, value  \
	DATA name<>+16(SB)/8, value \
	DATA name<>+24(SB)/8, value \
	GLOBL name<>(SB), RODATA|NOPTR, $32

FOUR(one, $1.0)
FOUR(expRange, $700.0)
FOUR(negExpRange, $(-700.0))
FOUR(log2E, $1.4426950408889634)
FOUR(ln2Hi, $6.93147180369123816490e-01)
FOUR(ln2Lo, $1.90821492927058770002e-10)
FOUR(ln2, $0.6931471805599453)
FOUR(roundToBiased, $6755399441056767.0)
FOUR(sqrtHalfBits, $0x3fe6a09e667f3bcd)
FOUR(oneLessSqrtHalfBits, $0x00095f619980c433)
FOUR(fractionBits, $0x000fffffffffffff)
FOUR(twoTo52Bits, $0x4330000000000000)
FOUR(twoTo52Biased, $4503599627371519.0)
FOUR(signBit, $0x8000000000000000)

// 1/k!, the series of e^r.
FOUR(exp2, $5.00000000000000000e-01)
FOUR(exp3, $1.66666666666666657e-01)
FOUR(exp4, $4.16666666666666644e-02)
FOUR(exp5, $8.33333333333333322e-03)
FOUR(exp6, $1.38888888888888894e-03)
FOUR(exp7, $1.98412698412698413e-04)
FOUR(exp8, $2.48015873015873016e-05)
FOUR(exp9, $2.75573192239858925e-06)
FOUR(exp10, $2.75573192239858883e-07)
FOUR(exp11, $2.50521083854417202e-08)
FOUR(exp12, $2.08767569878681002e-09)

// 2/k, the series of ln((1 + s)/(1 - s)).
FOUR(log1, $2.00000000000000000e+00)
FOUR(log3, $6.66666666666666630e-01)
FOUR(log5, $4.00000000000000022e-01)
FOUR(log7, $2.85714285714285698e-01)
FOUR(log9, $2.22222222222222210e-01)
FOUR(log11, $1.81818181818181823e-01)
FOUR(log13, $1.53846153846153855e-01)
FOUR(log15, $1.33333333333333331e-01)
FOUR(log17, $1.17647058823529410e-01)
FOUR(log19, $1.05263157894736836e-01)

// EXP sets Y0 to e^Y0, for |Y0| ≤ 700, and uses Y1 to Y4. With x = k ln 2 + r and
// |r| ≤ ½ ln 2, the series to r^12 leaves 2e-16. Its even and odd terms are summed
// side by side. Adding 1.5·2^52 + 1023 rounds k, and leaves 2^k's exponent in the low bits.
#define EXP \
	VMOVUPD      roundToBiased<>(SB), Y1     \
	VFMADD231PD  log2E<>(SB), Y0, Y1         \
	VSUBPD       roundToBiased<>(SB), Y1, Y2 \
	VFNMADD231PD ln2Hi<>(SB), Y2, Y0         \
	VFNMADD231PD ln2Lo<>(SB), Y2, Y0         \
	VPSLLQ       $52, Y1, Y1                 \
	VMULPD       Y0, Y0, Y2                  \
	VMOVUPD      exp12<>(SB), Y3             \
	VMOVUPD      exp11<>(SB), Y4             \
	VFMADD213PD  exp10<>(SB), Y2, Y3         \
	VFMADD213PD  exp9<>(SB), Y2, Y4          \
	VFMADD213PD  exp8<>(SB), Y2, Y3          \
	VFMADD213PD  exp7<>(SB), Y2, Y4          \
	VFMADD213PD  exp6<>(SB), Y2, Y3          \
	VFMADD213PD  exp5<>(SB), Y2, Y4          \
	VFMADD213PD  exp4<>(SB), Y2, Y3          \
	VFMADD213PD  exp3<>(SB), Y2, Y4          \
	VFMADD213PD  exp2<>(SB), Y2, Y3          \
	VFMADD231PD  Y4, Y0, Y3                  \
	VFMADD231PD  Y3, Y2, Y0                  \
	VFMADD213PD  Y1, Y1, Y0

// ATANH2 sets Y0 to ln((1 + s)/(1 - s)) for s in Y0, |s| ≤ 0.172, and uses Y2 to Y5.
// The series to s^19 leaves 2e-17.
#define ATANH2 \
	VMULPD      Y0, Y0, Y2          \
	VMULPD      Y2, Y2, Y5          \
	VMOVUPD     log19<>(SB), Y3     \
	VMOVUPD     log17<>(SB), Y4     \
	VFMADD213PD log15<>(SB), Y5, Y3 \
	VFMADD213PD log13<>(SB), Y5, Y4 \
	VFMADD213PD log11<>(SB), Y5, Y3 \
	VFMADD213PD log9<>(SB), Y5, Y4  \
	VFMADD213PD log7<>(SB), Y5, Y3  \
	VFMADD213PD log5<>(SB), Y5, Y4  \
	VFMADD213PD log3<>(SB), Y5, Y3  \
	VFMADD213PD log1<>(SB), Y5, Y4  \
	VFMADD231PD Y3, Y2, Y4          \
	VMULPD      Y4, Y0, Y0

// LOG sets Y0 to ln Y0, and uses Y1 to Y5. It splits x into 2^k·m, with m between
// √½ and √2, by integer arithmetic on its bits. Then s = (m - 1)/(m + 1).
#define LOG \
	VPADDQ      oneLessSqrtHalfBits<>(SB), Y0, Y0 \
	VPSRLQ      $52, Y0, Y1                       \
	VPOR        twoTo52Bits<>(SB), Y1, Y1         \
	VSUBPD      twoTo52Biased<>(SB), Y1, Y1       \
	VPAND       fractionBits<>(SB), Y0, Y0        \
	VPADDQ      sqrtHalfBits<>(SB), Y0, Y0        \
	VADDPD      one<>(SB), Y0, Y2                 \
	VSUBPD      one<>(SB), Y0, Y0                 \
	VDIVPD      Y2, Y0, Y0                        \
	ATANH2                                        \
	VFMADD231PD ln2<>(SB), Y1, Y0

// NEXT goes on to the next four elements. AX is the index, and CX the length.
#define NEXT(label) \
	ADDQ $4, AX \
	CMPQ AX, CX \
	JLT  label

// func expAVX2(dst, x *float64, n int)
TEXT ·expAVX2(SB), NOSPLIT, $0-24
	MOVQ    dst+0(FP), DI
	MOVQ    x+8(FP), SI
	MOVQ    n+16(FP), CX
	XORQ    AX, AX
	VMOVUPD expRange<>(SB), Y14
	VMOVUPD negExpRange<>(SB), Y13

loop:
	VMINPD  (SI)(AX*8), Y14, Y0 // in this order, a NaN passes
	VCMPPD  $1, Y13, Y0, Y6     // x < -700
	VMAXPD  Y0, Y13, Y0
	EXP
	VANDNPD Y0, Y6, Y0
	VMOVUPD Y0, (DI)(AX*8)
	NEXT(loop)
	VZEROUPPER
	RET

// func logAVX2(dst, x *float64, n int)
TEXT ·logAVX2(SB), NOSPLIT, $0-24
	MOVQ dst+0(FP), DI
	MOVQ x+8(FP), SI
	MOVQ n+16(FP), CX
	XORQ AX, AX

loop:
	VMOVUPD (SI)(AX*8), Y0
	LOG
	VMOVUPD Y0, (DI)(AX*8)
	NEXT(loop)
	VZEROUPPER
	RET

// func softplusAVX2(soft, logistic, y *float64, n int)
// Two short loops run faster than one long one.
TEXT ·softplusAVX2(SB), NOSPLIT, $0-32
	MOVQ    soft+0(FP), DI
	MOVQ    logistic+8(FP), DX
	MOVQ    y+16(FP), SI
	MOVQ    n+24(FP), CX
	XORQ    AX, AX
	VMOVUPD negExpRange<>(SB), Y13
	VMOVUPD one<>(SB), Y14
	VXORPD  Y12, Y12, Y12

small:
	VMOVUPD (SI)(AX*8), Y6
	VORPD   signBit<>(SB), Y6, Y0
	VMAXPD  Y0, Y13, Y0
	EXP
	VMOVUPD Y6, (DI)(AX*8)        // y, which logistic may overwrite
	VMOVUPD Y0, (DX)(AX*8)        // e^-|y|
	NEXT(small)
	XORQ    AX, AX

finish:
	VMOVUPD   (DI)(AX*8), Y6
	VMOVUPD   (DX)(AX*8), Y7
	VADDPD    Y14, Y7, Y0
	VBLENDVPD Y6, Y7, Y14, Y7 // 1, or e^y if y is negative
	VDIVPD    Y0, Y7, Y7
	VMOVUPD   Y7, (DX)(AX*8)
	LOG
	VMAXPD    Y6, Y12, Y6
	VADDPD    Y6, Y0, Y0
	VMOVUPD   Y0, (DI)(AX*8)
	NEXT(finish)
	VZEROUPPER
	RET

// func mulAVX2(dst, a, b *float64, n int)
TEXT ·mulAVX2(SB), NOSPLIT, $0-32
	MOVQ dst+0(FP), DI
	MOVQ a+8(FP), SI
	MOVQ b+16(FP), DX
	MOVQ n+24(FP), CX
	XORQ AX, AX

loop:
	VMOVUPD (SI)(AX*8), Y0
	VMULPD  (DX)(AX*8), Y0, Y0
	VMOVUPD Y0, (DI)(AX*8)
	NEXT(loop)
	VZEROUPPER
	RET

// func linearAVX2(dst, x *float64, n int, slope, intercept float64)
TEXT ·linearAVX2(SB), NOSPLIT, $0-40
	MOVQ         dst+0(FP), DI
	MOVQ         x+8(FP), SI
	MOVQ         n+16(FP), CX
	VBROADCASTSD slope+24(FP), Y1
	VBROADCASTSD intercept+32(FP), Y2
	XORQ         AX, AX

loop:
	VMOVUPD     (SI)(AX*8), Y0
	VFMADD213PD Y2, Y1, Y0
	VMOVUPD     Y0, (DI)(AX*8)
	NEXT(loop)
	VZEROUPPER
	RET

// func rampAVX2(dst, x *float64, n int, from float64)
TEXT ·rampAVX2(SB), NOSPLIT, $0-32
	MOVQ         dst+0(FP), DI
	MOVQ         x+8(FP), SI
	MOVQ         n+16(FP), CX
	VBROADCASTSD from+24(FP), Y1
	VXORPD       Y2, Y2, Y2
	XORQ         AX, AX

loop:
	VMOVUPD (SI)(AX*8), Y0
	VSUBPD  Y1, Y0, Y0
	VMAXPD  Y0, Y2, Y0
	VMOVUPD Y0, (DI)(AX*8)
	NEXT(loop)
	VZEROUPPER
	RET

// func addScaledAVX2(dst, a, b *float64, n int, scale float64)
TEXT ·addScaledAVX2(SB), NOSPLIT, $0-40
	MOVQ         dst+0(FP), DI
	MOVQ         a+8(FP), SI
	MOVQ         b+16(FP), DX
	MOVQ         n+24(FP), CX
	VBROADCASTSD scale+32(FP), Y1
	XORQ         AX, AX

loop:
	VMOVUPD     (SI)(AX*8), Y0
	VFMADD231PD (DX)(AX*8), Y1, Y0
	VMOVUPD     Y0, (DI)(AX*8)
	NEXT(loop)
	VZEROUPPER
	RET

// func dotAVX2(a, b *float64, n int) float64
// Four sums overlap while 16 elements are left.
TEXT ·dotAVX2(SB), NOSPLIT, $0-32
	MOVQ   a+0(FP), SI
	MOVQ   b+8(FP), DX
	MOVQ   n+16(FP), CX
	XORQ   AX, AX
	VXORPD Y0, Y0, Y0
	VXORPD Y1, Y1, Y1
	VXORPD Y2, Y2, Y2
	VXORPD Y3, Y3, Y3
	MOVQ   CX, BX
	ANDQ   $-16, BX
	JZ     four

sixteen:
	VMOVUPD     0(SI)(AX*8), Y4
	VFMADD231PD 0(DX)(AX*8), Y4, Y0
	VMOVUPD     32(SI)(AX*8), Y4
	VFMADD231PD 32(DX)(AX*8), Y4, Y1
	VMOVUPD     64(SI)(AX*8), Y4
	VFMADD231PD 64(DX)(AX*8), Y4, Y2
	VMOVUPD     96(SI)(AX*8), Y4
	VFMADD231PD 96(DX)(AX*8), Y4, Y3
	ADDQ        $16, AX
	CMPQ        AX, BX
	JLT         sixteen
	CMPQ        AX, CX
	JEQ         sum

four:
	VMOVUPD     (SI)(AX*8), Y4
	VFMADD231PD (DX)(AX*8), Y4, Y0
	NEXT(four)

sum:
	VADDPD       Y1, Y0, Y0
	VADDPD       Y3, Y2, Y2
	VADDPD       Y2, Y0, Y0
	VEXTRACTF128 $1, Y0, X1
	VADDPD       X1, X0, X0
	VHADDPD      X0, X0, X0
	VZEROUPPER
	MOVSD        X0, ret+24(FP)
	RET

// ROWS makes (SI), (SI)(BX*1), (SI)(BX*2) and (SI)(R9*1) the first four rows of
// a block that is CX wide, and the same from R8 the last four.
#define ROWS \
	LEAQ (CX*8), BX     \
	LEAQ (BX)(BX*2), R9 \
	LEAQ (SI)(BX*4), R8

// SUMS stores the sums of the lanes of four registers.
#define SUMS(a, b, c, d, to) \
	VHADDPD    b, a, a        \
	VHADDPD    d, c, c        \
	VPERM2F128 $0x21, c, a, b \
	VBLENDPD   $0xc, c, a, a  \
	VADDPD     b, a, a        \
	VMOVUPD    a, to

// func mulBlockAVX2(dst, values, x *float64, n int)
TEXT ·mulBlockAVX2(SB), NOSPLIT, $0-32
	MOVQ   dst+0(FP), DI
	MOVQ   values+8(FP), SI
	MOVQ   x+16(FP), DX
	MOVQ   n+24(FP), CX
	XORQ   AX, AX
	ROWS
	VXORPD Y0, Y0, Y0
	VXORPD Y1, Y1, Y1
	VXORPD Y2, Y2, Y2
	VXORPD Y3, Y3, Y3
	VXORPD Y4, Y4, Y4
	VXORPD Y5, Y5, Y5
	VXORPD Y6, Y6, Y6
	VXORPD Y7, Y7, Y7

loop:
	VMOVUPD     (DX)(AX*8), Y8
	VFMADD231PD (SI), Y8, Y0
	VFMADD231PD (SI)(BX*1), Y8, Y1
	VFMADD231PD (SI)(BX*2), Y8, Y2
	VFMADD231PD (SI)(R9*1), Y8, Y3
	VFMADD231PD (R8), Y8, Y4
	VFMADD231PD (R8)(BX*1), Y8, Y5
	VFMADD231PD (R8)(BX*2), Y8, Y6
	VFMADD231PD (R8)(R9*1), Y8, Y7
	ADDQ        $32, SI
	ADDQ        $32, R8
	NEXT(loop)
	SUMS(Y0, Y1, Y2, Y3, (DI))
	SUMS(Y4, Y5, Y6, Y7, 32(DI))
	VZEROUPPER
	RET

// func mulRows3AVX2(dst0, dst1, dst2, values, x0, x1, x2 *float64, n int)
// Four rows times three vectors: 12 sums for 7 loads.
TEXT ·mulRows3AVX2(SB), NOSPLIT, $0-64
	MOVQ   values+24(FP), SI
	MOVQ   x0+32(FP), R10
	MOVQ   x1+40(FP), R11
	MOVQ   x2+48(FP), R12
	MOVQ   n+56(FP), CX
	XORQ   AX, AX
	ROWS
	VXORPD Y0, Y0, Y0
	VXORPD Y1, Y1, Y1
	VXORPD Y2, Y2, Y2
	VXORPD Y3, Y3, Y3
	VXORPD Y4, Y4, Y4
	VXORPD Y5, Y5, Y5
	VXORPD Y6, Y6, Y6
	VXORPD Y7, Y7, Y7
	VXORPD Y8, Y8, Y8
	VXORPD Y9, Y9, Y9
	VXORPD Y10, Y10, Y10
	VXORPD Y11, Y11, Y11

loop:
	VMOVUPD     (R10)(AX*8), Y12
	VMOVUPD     (R11)(AX*8), Y13
	VMOVUPD     (R12)(AX*8), Y14
	VMOVUPD     (SI), Y15
	VFMADD231PD Y15, Y12, Y0
	VFMADD231PD Y15, Y13, Y4
	VFMADD231PD Y15, Y14, Y8
	VMOVUPD     (SI)(BX*1), Y15
	VFMADD231PD Y15, Y12, Y1
	VFMADD231PD Y15, Y13, Y5
	VFMADD231PD Y15, Y14, Y9
	VMOVUPD     (SI)(BX*2), Y15
	VFMADD231PD Y15, Y12, Y2
	VFMADD231PD Y15, Y13, Y6
	VFMADD231PD Y15, Y14, Y10
	VMOVUPD     (SI)(R9*1), Y15
	VFMADD231PD Y15, Y12, Y3
	VFMADD231PD Y15, Y13, Y7
	VFMADD231PD Y15, Y14, Y11
	ADDQ        $32, SI
	NEXT(loop)
	MOVQ        dst0+0(FP), DI
	SUMS(Y0, Y1, Y2, Y3, (DI))
	MOVQ        dst1+8(FP), DI
	SUMS(Y4, Y5, Y6, Y7, (DI))
	MOVQ        dst2+16(FP), DI
	SUMS(Y8, Y9, Y10, Y11, (DI))
	VZEROUPPER
	RET

// func addBlockAVX2(dst, values, y *float64, n int)
TEXT ·addBlockAVX2(SB), NOSPLIT, $0-32
	MOVQ         dst+0(FP), DI
	MOVQ         values+8(FP), SI
	MOVQ         y+16(FP), DX
	MOVQ         n+24(FP), CX
	XORQ         AX, AX
	ROWS
	VBROADCASTSD 0(DX), Y0
	VBROADCASTSD 8(DX), Y1
	VBROADCASTSD 16(DX), Y2
	VBROADCASTSD 24(DX), Y3
	VBROADCASTSD 32(DX), Y4
	VBROADCASTSD 40(DX), Y5
	VBROADCASTSD 48(DX), Y6
	VBROADCASTSD 56(DX), Y7

loop:
	VMOVUPD     (DI)(AX*8), Y8
	VFMADD231PD (SI), Y0, Y8
	VFMADD231PD (SI)(BX*1), Y1, Y8
	VFMADD231PD (SI)(BX*2), Y2, Y8
	VFMADD231PD (SI)(R9*1), Y3, Y8
	VMULPD      (R8), Y4, Y9
	VFMADD231PD (R8)(BX*1), Y5, Y9
	VFMADD231PD (R8)(BX*2), Y6, Y9
	VFMADD231PD (R8)(R9*1), Y7, Y9
	VADDPD      Y9, Y8, Y8
	VMOVUPD     Y8, (DI)(AX*8)
	ADDQ        $32, SI
	ADDQ        $32, R8
	NEXT(loop)
	VZEROUPPER
	RET
