// The instructions on pairs of float64 that Go's assembler lacks. The arguments are the
// numbers of registers, in Go's order: SUB2(m, n, d) sets Vd to Vn - Vm.
#define PAIRS(code, m, n, d) WORD $(code | (m)<<16 | (n)<<5 | (d))
#define ADD2(m, n, d)      PAIRS(0x4e60d400, m, n, d)
#define SUB2(m, n, d)      PAIRS(0x4ee0d400, m, n, d)
#define MUL2(m, n, d)      PAIRS(0x6e60dc00, m, n, d)
#define DIV2(m, n, d)      PAIRS(0x6e60fc00, m, n, d)
#define MAX2(m, n, d)      PAIRS(0x4e60f400, m, n, d)
#define MIN2(m, n, d)      PAIRS(0x4ee0f400, m, n, d)
#define GREATER2(m, n, d)  PAIRS(0x6ee0e400, m, n, d) // all bits set where Vn > Vm
#define ADDLANES2(m, n, d) PAIRS(0x6e60d400, m, n, d) // the sum of Vn's lanes, then that of Vm's

// ZERO clears a register.
#define ZERO(v) VEOR v.B16, v.B16, v.B16

// NEXT goes on to label while R9, less the elements that were just done, is not 0.
#define NEXT(done, label) \
	SUBS $done, R9 \
	BNE  label
