package stream

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
)

// Errors of stored checkpoints.
var (
	ErrDamaged = errors.New("damaged")
	ErrTooNew  = errors.New("written by a newer crmon")
)

// A manifest is the one message that makes a checkpoint exist: the magic, a
// 2-byte version, JSON, and the CRC-32C of all that. Numbers are big-endian. New
// JSON fields that an older crmon may ignore need no new version.
const (
	manifestMagic   = "crmon-checkpoint"
	manifestVersion = 1
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

type manifest struct {
	Writer     string `json:"writer"`
	Head       blob   `json:"head"`
	FirstChunk int64  `json:"first_chunk"`
	Chunks     []blob `json:"chunks"`
}

// blob refers to bytes that were stored as one or more messages.
type blob struct {
	Parts []uint64 `json:"parts"` // their sequences
	CRC   uint32   `json:"crc"`
}

func (m manifest) encode() []byte {
	body, _ := json.Marshal(m) // nothing in it can fail
	b := append(binary.BigEndian.AppendUint16([]byte(manifestMagic), manifestVersion), body...)
	return binary.BigEndian.AppendUint32(b, crc32.Checksum(b, castagnoli))
}

func decodeManifest(data []byte) (m manifest, err error) {
	const header = len(manifestMagic) + 2
	end := len(data) - 4
	if end < header || !bytes.HasPrefix(data, []byte(manifestMagic)) ||
		binary.BigEndian.Uint32(data[end:]) != crc32.Checksum(data[:end], castagnoli) {
		return m, fmt.Errorf("its manifest is %w", ErrDamaged)
	}
	if version := binary.BigEndian.Uint16(data[header-2:]); version > manifestVersion {
		return m, fmt.Errorf("it has format %d, %w", version, ErrTooNew)
	}
	if err := json.Unmarshal(data[header:end], &m); err != nil {
		return m, fmt.Errorf("its manifest is %w: %w", ErrDamaged, err)
	}
	return m, nil
}
