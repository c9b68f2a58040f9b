package vec

// BlockRows is the number of rows that a Band works on at once.
const BlockRows = 8

// lanes is the number of elements that a vector kernel takes at least at a time.
const lanes = 4

// Band is a matrix whose rows are 0 outside a range of columns. The number of
// its columns is a multiple of 4.
type Band struct{ blocks []block }

// block is BlockRows rows, one after the other, over the columns from start to start + width.
type block struct {
	start, width int
	values       []float64
}

// NewBand returns a matrix of zeros, with room in row i for the columns from
// start up to end, as span gives them.
func NewBand(rows int, span func(i int) (start, end int)) *Band {
	b, size := &Band{make([]block, (rows+BlockRows-1)/BlockRows)}, 0
	for k := range b.blocks {
		first, last := span(k * BlockRows)
		for i := k*BlockRows + 1; i < min((k+1)*BlockRows, rows); i++ {
			start, end := span(i)
			first, last = min(first, start), max(last, end)
		}
		first -= first % lanes
		b.blocks[k] = block{start: first, width: (max(last-first, 0) + lanes - 1) / lanes * lanes}
		size += BlockRows * b.blocks[k].width
	}
	values := make([]float64, size)
	for k := range b.blocks {
		size = BlockRows * b.blocks[k].width
		b.blocks[k].values, values = values[:size], values[size:]
	}
	return b
}

// Rows returns the number of rows, rounded up to a multiple of BlockRows.
func (b *Band) Rows() int { return len(b.blocks) * BlockRows }

// Row returns the part of row i that is stored, and its first column.
func (b *Band) Row(i int) (values []float64, start int) {
	in := &b.blocks[i/BlockRows]
	return in.values[i%BlockRows*in.width:][:in.width], in.start
}

// Mul sets each dst, which has Rows elements, to the matrix times its x. Three at once cost about as much as two.
func (b *Band) Mul(dst, x [][]float64) {
	for k := range b.blocks {
		in, c := &b.blocks[k], 0
		to := func(c int) *[BlockRows]float64 { return (*[BlockRows]float64)(dst[c][k*BlockRows:]) }
		from := func(c int) []float64 { return x[c][in.start : in.start+in.width] }
		for ; c+3 <= len(x); c += 3 {
			mulBlock3(to(c), to(c+1), to(c+2), in.values, from(c), from(c+1), from(c+2))
		}
		for ; c < len(x); c++ {
			mulBlock(to(c), in.values, from(c))
		}
	}
}

// MulOne is Mul for one x.
func (b *Band) MulOne(dst, x []float64) { b.Mul([][]float64{dst}, [][]float64{x}) }

// AddTransposed adds to dst the transposed matrix times y, which has Rows elements.
func (b *Band) AddTransposed(dst, y []float64) {
	for k := range b.blocks {
		in := &b.blocks[k]
		addBlock(dst[in.start:in.start+in.width], in.values, (*[BlockRows]float64)(y[k*BlockRows:]))
	}
}

// The plain forms take four rows at a time, so that their sums overlap in the processor.

func plainMulBlock(dst *[BlockRows]float64, values, x []float64) {
	n := len(x)
	for i := 0; i < BlockRows; i += 4 {
		r0, r1, r2, r3 := values[i*n:][:n], values[(i+1)*n:][:n], values[(i+2)*n:][:n], values[(i+3)*n:][:n]
		var s0, s1, s2, s3 float64
		for j, at := range x {
			s0, s1, s2, s3 = s0+r0[j]*at, s1+r1[j]*at, s2+r2[j]*at, s3+r3[j]*at
		}
		dst[i], dst[i+1], dst[i+2], dst[i+3] = s0, s1, s2, s3
	}
}

func plainMulBlock3(dst0, dst1, dst2 *[BlockRows]float64, values, x0, x1, x2 []float64) {
	plainMulBlock(dst0, values, x0)
	plainMulBlock(dst1, values, x1)
	plainMulBlock(dst2, values, x2)
}

func plainAddBlock(dst, values []float64, y *[BlockRows]float64) {
	n := len(dst)
	for i := 0; i < BlockRows; i += 4 {
		r0, r1, r2, r3 := values[i*n:][:n], values[(i+1)*n:][:n], values[(i+2)*n:][:n], values[(i+3)*n:][:n]
		y0, y1, y2, y3 := y[i], y[i+1], y[i+2], y[i+3]
		for j := range dst {
			dst[j] += y0*r0[j] + y1*r1[j] + y2*r2[j] + y3*r3[j]
		}
	}
}
