//go:build !purego

#include "textflag.h"
#include "loops_amd64.h"

// func mulVector(dst, a, b *float64, n int)
TEXT ·mulVector(SB), NOSPLIT, $0-32
	MOVQ dst+0(FP), DI
	MOVQ a+8(FP), SI
	MOVQ b+16(FP), DX
	MOVQ n+24(FP), CX
	XORQ AX, AX
	WIDE(loop)

loop8:
	VMOVUPD (SI)(AX*8), Z0
	VMULPD  (DX)(AX*8), Z0, Z0
	VMOVUPD Z0, (DI)(AX*8)
	NEXT8(loop8, done)

loop:
	VMOVUPD (SI)(AX*8), Y0
	VMULPD  (DX)(AX*8), Y0, Y0
	VMOVUPD Y0, (DI)(AX*8)
	NEXT(loop)

done:
	VZEROUPPER
	RET

// func linearVector(dst, x *float64, n int, slope, intercept float64)
TEXT ·linearVector(SB), NOSPLIT, $0-40
	MOVQ         dst+0(FP), DI
	MOVQ         x+8(FP), SI
	MOVQ         n+16(FP), CX
	VBROADCASTSD slope+24(FP), Y1
	VBROADCASTSD intercept+32(FP), Y2
	XORQ         AX, AX
	WIDE(loop)
	VBROADCASTSD slope+24(FP), Z1
	VBROADCASTSD intercept+32(FP), Z2

loop8:
	VMOVUPD     (SI)(AX*8), Z0
	VFMADD213PD Z2, Z1, Z0
	VMOVUPD     Z0, (DI)(AX*8)
	NEXT8(loop8, done)

loop:
	VMOVUPD     (SI)(AX*8), Y0
	VFMADD213PD Y2, Y1, Y0
	VMOVUPD     Y0, (DI)(AX*8)
	NEXT(loop)

done:
	VZEROUPPER
	RET

// func rampVector(dst, x *float64, n int, from float64)
TEXT ·rampVector(SB), NOSPLIT, $0-32
	MOVQ         dst+0(FP), DI
	MOVQ         x+8(FP), SI
	MOVQ         n+16(FP), CX
	VBROADCASTSD from+24(FP), Y1
	VXORPD       Y2, Y2, Y2
	XORQ         AX, AX
	WIDE(loop)
	VBROADCASTSD from+24(FP), Z1
	VXORPD       Z2, Z2, Z2

loop8:
	VMOVUPD (SI)(AX*8), Z0
	VSUBPD  Z1, Z0, Z0
	VMAXPD  Z0, Z2, Z0
	VMOVUPD Z0, (DI)(AX*8)
	NEXT8(loop8, done)

loop:
	VMOVUPD (SI)(AX*8), Y0
	VSUBPD  Y1, Y0, Y0
	VMAXPD  Y0, Y2, Y0
	VMOVUPD Y0, (DI)(AX*8)
	NEXT(loop)

done:
	VZEROUPPER
	RET

// func addScaledVector(dst, a, b *float64, n int, scale float64)
TEXT ·addScaledVector(SB), NOSPLIT, $0-40
	MOVQ         dst+0(FP), DI
	MOVQ         a+8(FP), SI
	MOVQ         b+16(FP), DX
	MOVQ         n+24(FP), CX
	VBROADCASTSD scale+32(FP), Y1
	XORQ         AX, AX
	WIDE(loop)
	VBROADCASTSD scale+32(FP), Z1

loop8:
	VMOVUPD     (SI)(AX*8), Z0
	VFMADD231PD (DX)(AX*8), Z1, Z0
	VMOVUPD     Z0, (DI)(AX*8)
	NEXT8(loop8, done)

loop:
	VMOVUPD     (SI)(AX*8), Y0
	VFMADD231PD (DX)(AX*8), Y1, Y0
	VMOVUPD     Y0, (DI)(AX*8)
	NEXT(loop)

done:
	VZEROUPPER
	RET

// func dotVector(a, b *float64, n int) float64
// Four sums overlap while 16 elements are left.
TEXT ·dotVector(SB), NOSPLIT, $0-32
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
	CMPB   ·hasAVX512(SB), $0
	JEQ    sixteen

wide:
	VMOVUPD       0(SI)(AX*8), Z4
	VFMADD231PD   0(DX)(AX*8), Z4, Z0
	VMOVUPD       64(SI)(AX*8), Z4
	VFMADD231PD   64(DX)(AX*8), Z4, Z2
	ADDQ          $16, AX
	CMPQ          AX, BX
	JLT           wide
	VEXTRACTF64X4 $1, Z0, Y1
	VEXTRACTF64X4 $1, Z2, Y3
	JMP           rest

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

rest:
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
