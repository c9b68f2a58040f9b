//go:build !purego

#include "textflag.h"
#include "loops_amd64.h"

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

// func mulBlockVector(dst, values, x *float64, n int)
TEXT ·mulBlockVector(SB), NOSPLIT, $0-32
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

// func mulRows3Vector(dst0, dst1, dst2, values, x0, x1, x2 *float64, n int)
// Four rows times three vectors: 12 sums for 7 loads.
TEXT ·mulRows3Vector(SB), NOSPLIT, $0-64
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

// PAIR adds two rows times three vectors, in Z12 to Z14, to three sums.
#define PAIR(low, high, a, b, c) \
	VMOVUPD      low, Y15           \
	VINSERTF64X4 $1, high, Z15, Z15 \
	VFMADD231PD  Z15, Z12, a        \
	VFMADD231PD  Z15, Z13, b        \
	VFMADD231PD  Z15, Z14, c

// SUMS8 is SUMS for the pairs of rows (0, 2), (1, 3), (4, 6) and (5, 7).
#define SUMS8(a, b, c, d, to) \
	VUNPCKLPD  b, a, Z12      \
	VUNPCKHPD  b, a, a        \
	VADDPD     Z12, a, a      \
	VUNPCKLPD  d, c, Z12      \
	VUNPCKHPD  d, c, c        \
	VADDPD     Z12, c, c      \
	VSHUFF64X2 $0x88, c, a, b \
	VSHUFF64X2 $0xdd, c, a, a \
	VADDPD     b, a, a        \
	VMOVUPD    a, to

// func mulBlock3AVX512(dst0, dst1, dst2, values, x0, x1, x2 *float64, n int)
// A register holds four columns of two rows, so each sum is that of mulRows3Vector.
TEXT ·mulBlock3AVX512(SB), NOSPLIT, $0-64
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
	VBROADCASTF64X4 (R10)(AX*8), Z12
	VBROADCASTF64X4 (R11)(AX*8), Z13
	VBROADCASTF64X4 (R12)(AX*8), Z14
	PAIR((SI), (SI)(BX*2), Z0, Z4, Z8)
	PAIR((SI)(BX*1), (SI)(R9*1), Z1, Z5, Z9)
	PAIR((R8), (R8)(BX*2), Z2, Z6, Z10)
	PAIR((R8)(BX*1), (R8)(R9*1), Z3, Z7, Z11)
	ADDQ            $32, SI
	ADDQ            $32, R8
	NEXT(loop)
	MOVQ            dst0+0(FP), DI
	SUMS8(Z0, Z1, Z2, Z3, (DI))
	MOVQ            dst1+8(FP), DI
	SUMS8(Z4, Z5, Z6, Z7, (DI))
	MOVQ            dst2+16(FP), DI
	SUMS8(Z8, Z9, Z10, Z11, (DI))
	VZEROUPPER
	RET

// func addBlockVector(dst, values, y *float64, n int)
TEXT ·addBlockVector(SB), NOSPLIT, $0-32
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
	WIDE(loop)
	VBROADCASTSD 0(DX), Z0
	VBROADCASTSD 8(DX), Z1
	VBROADCASTSD 16(DX), Z2
	VBROADCASTSD 24(DX), Z3
	VBROADCASTSD 32(DX), Z4
	VBROADCASTSD 40(DX), Z5
	VBROADCASTSD 48(DX), Z6
	VBROADCASTSD 56(DX), Z7

loop8:
	VMOVUPD     (DI)(AX*8), Z8
	VFMADD231PD (SI), Z0, Z8
	VFMADD231PD (SI)(BX*1), Z1, Z8
	VFMADD231PD (SI)(BX*2), Z2, Z8
	VFMADD231PD (SI)(R9*1), Z3, Z8
	VMULPD      (R8), Z4, Z9
	VFMADD231PD (R8)(BX*1), Z5, Z9
	VFMADD231PD (R8)(BX*2), Z6, Z9
	VFMADD231PD (R8)(R9*1), Z7, Z9
	VADDPD      Z9, Z8, Z8
	VMOVUPD     Z8, (DI)(AX*8)
	ADDQ        $64, SI
	ADDQ        $64, R8
	NEXT8(loop8, done)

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

done:
	VZEROUPPER
	RET
