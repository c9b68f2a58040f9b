// A kernel goes through its arrays with the index AX, up to the length CX, which is a multiple of 4.
// With AVX-512 it takes eight elements at a time while it can. Each lane does the same
// arithmetic in either width, so the results are the same to the last bit.

// WIDE goes to narrow unless there are AVX-512 and eight elements. R13 is then where the last eight end.
#define WIDE(narrow) \
	CMPB ·hasAVX512(SB), $0 \
	JEQ  narrow             \
	MOVQ CX, R13            \
	ANDQ $-8, R13           \
	JZ   narrow

// NEXT8 goes on to the next eight elements, or to done, or falls through for the last four.
#define NEXT8(label, done) \
	ADDQ $8, AX  \
	CMPQ AX, R13 \
	JLT  label   \
	CMPQ AX, CX  \
	JEQ  done

// NEXT goes on to the next four elements.
#define NEXT(label) \
	ADDQ $4, AX \
	CMPQ AX, CX \
	JLT  label
