package format

import (
	"bufio"
	"cmp"
	"compress/gzip"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"

	"crmon/internal/input/value"

	"github.com/andybalholm/brotli"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	parquetformat "github.com/parquet-go/parquet-go/format"
)

// Limits on Parquet, beside that on its expansion. Writers make pages of 1 MiB.
const (
	maxParquetPage   = 128 << 20
	maxParquetFooter = 64 << 20
	parquetValueSize = 8 // the bytes that a value counts for, however it is encoded
)

func (r *Reader) startParquet(content seekable, o Options) (err error) {
	defer recoverAs("Parquet", &err)
	tail := make([]byte, 8)
	if n, _ := content.ReadAt(tail, max(content.Size()-8, 0)); n < len(tail) || string(tail[4:]) != "PAR1" {
		return damaged("Parquet", errors.New("it has no footer"))
	}
	if binaryInteger(tail[:4], false, false) > maxParquetFooter {
		return fmt.Errorf("the Parquet footer is larger than the limit of %d MiB", maxParquetFooter>>20)
	}
	packed := r.packedSize(content)
	file, err := parquet.OpenFile(content, content.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return damaged("Parquet", err)
	}
	var rows float64
	for _, group := range file.RowGroups() {
		rows += float64(max(group.NumRows(), 0))
	}
	if rows != float64(file.NumRows()) {
		return damaged("Parquet", fmt.Errorf("it claims %d rows, but its groups have %.0f", file.NumRows(), rows))
	}
	if err := checkExpansion(parquetValueSize*rows, packed); err != nil {
		return fmt.Errorf("it claims %.0f rows: %w", rows, err)
	}
	table := &typedTable{format: "Parquet", advance: countdown(file.NumRows(), func() error { return nil })}
	zoneless, index, err := table.addParquet(file)
	if err != nil {
		return err
	}
	budget := &pageBudget{content: content, packed: packed}
	var last typedTable // the columns that are numbered after those of the usual kinds
	leaves := slices.DeleteFunc(slices.Clone(file.Metadata().Schema[1:]), func(e parquetformat.SchemaElement) bool {
		return !e.Type.Valid
	})
	for _, path := range file.Schema().Columns() {
		leaf, _ := file.Schema().Lookup(path...)
		name, kind := strings.Join(path, "."), leaf.Node.Type()
		if leaf.MaxRepetitionLevel > 0 {
			table.of(path[0]).Unreadable = holdsArrays
			last.addUnreadable(path[0], holdsArrays)
			continue
		}
		c := &parquetColumn{
			file:   file,
			budget: budget,
			index:  leaf.ColumnIndex,
			write:  parquetWriter(kind, zoneless[name]),
		}
		stated, into := table.of(name), table
		switch leaves[leaf.ColumnIndex].LogicalType.Value.(type) { // the library's own types lack Float16
		case *parquetformat.Float16Type:
			stated.Digits, into = halfDigits, &last
			c.write = func(dst []byte, v parquet.Value) []byte {
				return appendFloat(dst, binaryFloat(v.ByteArray(), false), 16)
			}
		case *parquetformat.NullType:
			stated.Aside, into = true, &last
		}
		if kind.Kind() == parquet.Boolean {
			stated.Aside, into = true, &last
		}
		_, isTimestamp := logicalType(kind).(*parquetformat.TimestampType)
		stated.IsTime = stated.IsTime || index[name] && (isTimestamp || kind.Kind() == parquet.Int96)
		into.columns = append(into.columns, typedColumn{name, c.next})
	}
	table.columns = append(table.columns, slices.CompactFunc(last.columns, func(a, b typedColumn) bool {
		return a.label == b.label
	})...)
	return r.startTyped(table, o)
}

func logicalType(t parquet.Type) parquetformat.LogicalTypeValue {
	if t.LogicalType() == nil {
		return nil
	}
	return t.LogicalType().Value
}

// parquetWriter returns what appends a value of the type as text. An INT96 is in UTC unless it is zoneless.
func parquetWriter(t parquet.Type, zoneless bool) func([]byte, parquet.Value) []byte {
	integer := func(v parquet.Value) int64 {
		if v.Kind() == parquet.Int32 {
			return int64(v.Int32())
		}
		return v.Int64()
	}
	switch l := logicalType(t).(type) {
	case *parquetformat.TimestampType:
		tick := l.Unit.Value.Duration()
		return func(dst []byte, v parquet.Value) []byte {
			return appendTime(dst, timeOfTicks(v.Int64(), tick), l.IsAdjustedToUTC)
		}
	case *parquetformat.DateType:
		return func(dst []byte, v parquet.Value) []byte {
			return timeOfTicks(integer(v), 24*time.Hour).UTC().AppendFormat(dst, time.DateOnly)
		}
	case *parquetformat.TimeType:
		tick := l.Unit.Value.Duration()
		return func(dst []byte, v parquet.Value) []byte { return appendClock(dst, time.Duration(integer(v))*tick) }
	case *parquetformat.DecimalType:
		return func(dst []byte, v parquet.Value) []byte {
			if v.Kind() == parquet.Int32 || v.Kind() == parquet.Int64 {
				return fmt.Appendf(dst, "%de%d", integer(v), -l.Scale)
			}
			return fmt.Appendf(dst, "%de%d", twosComplement(v.ByteArray()), -l.Scale)
		}
	case *parquetformat.UUIDType:
		return func(dst []byte, v parquet.Value) []byte { return hex.AppendEncode(dst, v.ByteArray()) }
	case *parquetformat.IntType:
		if !l.IsSigned && t.Kind() == parquet.Int32 {
			return func(dst []byte, v parquet.Value) []byte { return strconv.AppendUint(dst, uint64(v.Uint32()), 10) }
		} else if !l.IsSigned {
			return func(dst []byte, v parquet.Value) []byte { return strconv.AppendUint(dst, v.Uint64(), 10) }
		}
	case *parquetformat.Float16Type:
		return func(dst []byte, v parquet.Value) []byte {
			return appendFloat(dst, binaryFloat(v.ByteArray(), false), 16)
		}
	}
	switch t.Kind() {
	case parquet.Int32, parquet.Int64:
		return func(dst []byte, v parquet.Value) []byte { return strconv.AppendInt(dst, integer(v), 10) }
	case parquet.Float:
		return func(dst []byte, v parquet.Value) []byte { return appendFloat(dst, float64(v.Float()), 32) }
	case parquet.Double:
		return func(dst []byte, v parquet.Value) []byte { return appendFloat(dst, v.Double(), 64) }
	case parquet.ByteArray, parquet.FixedLenByteArray:
		return func(dst []byte, v parquet.Value) []byte {
			return append(dst, v.ByteArray()[:min(len(v.ByteArray()), maxCellText)]...)
		}
	case parquet.Int96: // Spark's times: the nanoseconds of a day, and its Julian number
		const unixEpochDay = 2440588
		return func(dst []byte, v parquet.Value) []byte {
			n := v.Int96()
			return appendTime(dst,
				time.Unix((int64(n[2])-unixEpochDay)*value.SecondsPerDay, int64(n[1])<<32|int64(n[0])), !zoneless)
		}
	}
	return func(dst []byte, v parquet.Value) []byte { return strconv.AppendBool(dst, v.Boolean()) }
}

func twosComplement(b []byte) *big.Int {
	b = b[:min(len(b), 32)] // the longest decimal that is written
	n := new(big.Int).SetBytes(b)
	if len(b) > 0 && b[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
	}
	return n
}

// parquetColumn reads one column, a page at a time.
type parquetColumn struct {
	file   *parquet.File
	budget *pageBudget
	index  int
	write  func([]byte, parquet.Value) []byte

	group  int // the next one
	pages  parquet.Pages
	page   parquet.Page
	reader parquet.ValueReader
	buffer [256]parquet.Value
	values []parquet.Value
}

func (c *parquetColumn) next(dst []byte) ([]byte, error) {
	for len(c.values) == 0 {
		if err := c.fill(); err != nil {
			return nil, err
		}
	}
	v := c.values[0]
	c.values = c.values[1:]
	if v.IsNull() {
		return dst, nil
	}
	return c.write(dst, v), nil
}

// fill takes one step towards more values: it reads some, or opens a page or a group of rows.
func (c *parquetColumn) fill() (err error) {
	defer recoverAs("Parquet", &err)
	switch {
	case c.reader != nil:
		var n int
		n, err = c.reader.ReadValues(c.buffer[:])
		if n == 0 {
			parquet.Release(c.page)
			c.reader = nil
		}
		c.values = c.buffer[:n]
	case c.pages != nil:
		c.page, err = c.pages.ReadPage()
		if err == nil {
			c.reader = c.page.Values()
		} else {
			c.pages.Close()
			c.pages = nil
		}
	case c.group < len(c.file.RowGroups()):
		group := c.file.Metadata().RowGroups[c.group]
		if err := c.budget.check(&group.Columns[c.index].MetaData, group.NumRows); err != nil {
			return err
		}
		c.pages = c.file.RowGroups()[c.group].ColumnChunks()[c.index].Pages()
		c.group = c.group + 1
	default:
		err = io.ErrUnexpectedEOF
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return damaged("Parquet", err)
	}
	return nil
}

// pageBudget checks the sizes of pages, for which the library would allocate whatever they claim.
type pageBudget struct {
	content  seekable
	packed   int64
	unpacked float64
}

func (b *pageBudget) check(chunk *parquetformat.ColumnMetaData, rows int64) error {
	if chunk.Codec == parquetformat.Lz4 || chunk.Codec == parquetformat.LZO {
		return fmt.Errorf("the Parquet file is packed with the older codec %s, which crmon does not read; "+
			"write it again with Snappy or zstd, as pyarrow does with write_table(read_table(OLD), NEW)", chunk.Codec)
	}
	r := bufio.NewReader(io.NewSectionReader(b.content, cmp.Or(chunk.DictionaryPageOffset, chunk.DataPageOffset),
		chunk.TotalCompressedSize))
	decoder := thrift.NewDecoder(new(thrift.CompactProtocol).NewReader(r))
	var values int64
	for _, err := r.Peek(1); err == nil; _, err = r.Peek(1) {
		var h parquetformat.PageHeader
		if err := decoder.Decode(&h); err != nil {
			return damaged("Parquet", err)
		}
		count := int64(max(h.DataPageHeader.V.NumValues, h.DataPageHeaderV2.V.NumValues))
		size := max(int64(h.UncompressedPageSize), int64(h.CompressedPageSize),
			parquetValueSize*max(count, int64(h.DictionaryPageHeader.V.NumValues)))
		values += count
		if size > maxParquetPage {
			return fmt.Errorf("a Parquet page is larger than the limit of %d MiB; "+
				"write the file with smaller row groups", maxParquetPage>>20)
		}
		b.unpacked += float64(h.UncompressedPageSize)
		if err := checkExpansion(b.unpacked, b.packed); err != nil {
			return err
		}
		if err := checkPage(&io.LimitedReader{R: r, N: int64(h.CompressedPageSize)}, &h, chunk.Codec); err != nil {
			return err
		}
	}
	if values != rows {
		return damaged("Parquet", fmt.Errorf("a column has %d values for %d rows", values, rows))
	}
	return nil
}

// checkPage reads past a page, and makes sure that it unpacks to no more than it says.
func checkPage(page *io.LimitedReader, h *parquetformat.PageHeader, codec parquetformat.CompressionCodec) error {
	v2 := h.DataPageHeaderV2.V
	_, err := io.CopyN(io.Discard, page, int64(v2.DefinitionLevelsByteLength)+int64(v2.RepetitionLevelsByteLength))
	var content io.Reader
	var size int64
	switch {
	case err != nil || page.N == 0 || v2.IsCompressed.Valid && !v2.IsCompressed.V:
	case codec == parquetformat.Snappy: // it begins with its length
		var length uint64
		length, err = binary.ReadUvarint(bufio.NewReaderSize(page, 16))
		size = int64(min(length, math.MaxInt64))
	case codec == parquetformat.Gzip:
		content, err = gzip.NewReader(page)
	case codec == parquetformat.Zstd:
		content, err = openZstd(page)
	case codec == parquetformat.Brotli:
		content = brotli.NewReader(page)
	}
	if content != nil && err == nil {
		size, err = io.Copy(io.Discard, io.LimitReader(content, int64(h.UncompressedPageSize)+1))
	}
	if err == nil && size > int64(h.UncompressedPageSize) {
		err = errors.New("a page is larger than it says")
	}
	if err == nil {
		_, err = io.CopyN(io.Discard, page, page.N)
	}
	if err != nil {
		return damaged("Parquet", err)
	}
	return nil
}
